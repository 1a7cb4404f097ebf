"""Numbers and units as people write them, turned into SI."""
