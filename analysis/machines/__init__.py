"""Machine descriptions. They are kept here because a log is analysed by its machine's description."""
