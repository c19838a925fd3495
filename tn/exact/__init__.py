"""Exact results on small tori: tiling counts and thermal averages."""
