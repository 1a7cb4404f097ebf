"""The figure of the grinder's design calculations, which are in `analysis.drive.design`."""
