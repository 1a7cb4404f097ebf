"""The magnetic drive of the SIW-3B grinder."""
