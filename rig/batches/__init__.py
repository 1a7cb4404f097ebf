"""Analysing many files on several cores or computers."""
