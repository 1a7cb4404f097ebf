"""The state of each bus, instrument, channel and output."""
