"""The simulated grinder."""
