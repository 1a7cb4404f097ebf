"""From a protocol's text to a checked plan, and from a plan to what is left of it."""
