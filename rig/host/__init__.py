"""This computer's processes, signals, locks and sleep."""
