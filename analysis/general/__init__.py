"""The analysis of a machine that has none of its own: the mean of each channel and signal, point by point."""
