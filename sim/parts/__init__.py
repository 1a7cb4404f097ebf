"""The instruments and sensors that simulated machines are built from."""
