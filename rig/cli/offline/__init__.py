"""The commands that need no stand."""
