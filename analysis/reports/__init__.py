"""The HTML report, and the drawing that all figures share."""
