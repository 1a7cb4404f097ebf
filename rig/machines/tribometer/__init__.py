"""The live code of the pin-on-disk and reciprocating rigs."""
