"""`triborig tune`: a small step of a loop's output, and the gains that follow from the answer."""
