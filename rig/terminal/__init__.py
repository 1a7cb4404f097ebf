"""A run at a plain terminal, for the command line and the library alike."""
