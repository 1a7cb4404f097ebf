"""The simulated cam stand."""
