"""Lattices, their shells, symmetries and periods, in any number of dimensions."""
