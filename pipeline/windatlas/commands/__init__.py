"""One module per command, each with a thin ``command`` function over the library."""
