"""Bringing a stand to its safe state."""
