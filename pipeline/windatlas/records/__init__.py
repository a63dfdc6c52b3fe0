"""Reading station files: records, speed classes, mean speeds and station tables."""
