"""Holds the stored results of the two engines against each other."""
