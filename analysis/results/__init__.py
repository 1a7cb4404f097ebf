"""What the result of every machine is made of."""
