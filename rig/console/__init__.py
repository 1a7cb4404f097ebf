"""The operator's console. `worker` runs the stand in a thread; the pages show it and send requests."""
