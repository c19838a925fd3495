"""Lattices, Hamiltonians, samples and the result store: all that the two engines share."""

VERSION = "0.3.0"
"""The release, as the package, `tileworm --version` and every stored result state it."""
