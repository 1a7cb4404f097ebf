"""The steps that every machine has."""
