"""Lattices, Hamiltonians, tori and the result store: all that the two engines share."""
