"""The analysis of a run on a pin-on-disk or reciprocating rig, whose protocol says what each stretch is."""
