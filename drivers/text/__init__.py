"""Instruments that answer a text request with text."""
