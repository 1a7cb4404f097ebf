"""The board of our own: its frames, its commands and its firmware."""
