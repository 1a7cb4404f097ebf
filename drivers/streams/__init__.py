"""Instruments that send their readings unasked."""
