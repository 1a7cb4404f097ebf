"""The steps that tribometers have beyond the common ones."""
