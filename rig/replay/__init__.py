"""A log played through the live path: its raw readings meet the interlocks and a journal again."""

PREFIX = "replay:"
ENDED = "replay_ended"
"""This derived value shows that the replay has ended."""
