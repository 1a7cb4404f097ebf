"""The commands that set up and check a stand's instruments before its first run."""
