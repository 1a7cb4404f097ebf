"""A protocol at a terminal: checked, queued, run and summarised."""
