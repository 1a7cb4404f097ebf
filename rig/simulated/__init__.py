"""The live side's access to a simulated stand: in a process of its own, or in virtual time."""
