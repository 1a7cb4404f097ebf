"""The cam friction stand."""
