"""The controller in a process of its own, and its claim on the ports."""
