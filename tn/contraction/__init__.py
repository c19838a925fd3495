"""Contraction of a tile network on the infinite lattice."""
