"""Writing a run's journal, and turning it into the log."""
