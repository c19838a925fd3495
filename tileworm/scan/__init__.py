"""Sweeps of one or two couplings: the grid, the sweep over ranks, the phase diagram."""
