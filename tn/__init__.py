"""The tensor-network engine: the exact ground-state energy, and the infinite lattice's entropy.

`engine.py` is the entry point. The folders are the steps of the method, and each imports only
those listed before it:

    execution/  work budgets, the checkpoint, and tasks that other ranks may take
    tiles/      a linear program proves the energy and finds the tiles of all ground states
    network/    the tiles become a tensor network, which is blocked and divided by its symmetry
    exact/      tori, cylinders and patches of that network, with no truncation
    boundary/   VUMPS and CTMRG contract the infinite network at one bond dimension χ
    scaling/    the sweep in χ, and its extrapolation: the error bar is made here
    sectors/    the search for ground-state sectors, and the choice of the dominant one
    response/   two-point functions of a contraction, by linear response
    peps/       in three dimensions, boundary PEPS take the place of the last three steps
    ground/     these steps put together, for the entropy and the structure of the ground states
    thermal/    the same contraction with Boltzmann weights

`thresholds.py` holds the tuning numbers, each with its reason.
`doubts.py` lists every reason to distrust a number, and `archive.py` lays out `tn.h5`.
"""
