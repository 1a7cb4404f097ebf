"""TOML documents, checked with errors that name the place."""
