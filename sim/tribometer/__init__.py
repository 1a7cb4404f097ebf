"""The simulated pin-on-disk and reciprocating rigs."""
