"""Means, noise, fits and uncertainty, for any signal."""
