"""From a model to its tiles, with a proof of the ground-state energy.

The method extends that of Vanhecke, Colbois, Vanderstraeten, Verstraete and Mila, Phys. Rev.
Research 3, 013041 (2021). `search.py` runs it, and the other files are its steps:

    cluster, proposals      the overlapping clusters among which the Hamiltonian is split
    splitting, program      the ways to split it, and the linear program for the best lower bound
    certificate             that bound, verified in exact arithmetic
    pruning, neighbours     dropping the tiles that no ground state needs
    periodic, backtracking  a periodic state made of tiles, which meets the bound from above
    smoothing               a stronger splitting, for when no bound is met
    allowed                 all this under infinite couplings
    tileset                 the result
    magnetisation           the bounds on the magnetisation that the tiles prove

A model may be easier to solve than it looks as typed:

    graph                   its terms in a drawing and a numbering that do not depend on the typing
    simplest_cell, gauge    the same model in a primitive cell with no shear, and with all symmetry
    lifting                 its tiles, carried back to the cell as typed
    pieces                  one model for each kind of decoupled sublattice

They rest on `symmetry` and `automorphisms`, on `terms` and `tables` for exact energies, and on
`linear` for HiGHS.
"""
