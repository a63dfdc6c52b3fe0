"""A reader for each published format. Each returns None for a file that is not its own."""
