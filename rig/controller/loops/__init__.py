"""Control loops: each holds a channel at a set point by driving an output."""
