"""Exact results, with no truncation. The contraction and the sampler are both held against them.

transfer     the row-to-row transfer matrix of a cylinder
cylinders    its irreducible blocks and their entropies, which also propose the sectors
frontier     the number of tilings of a patch or torus of any shape, spin by spin
counting     the number of tilings of a torus, by the transfer matrix or else the frontier
patch_tiles  which tiles can occur on a patch, which the sector search asks
averages     thermal averages on a torus, with `elimination` to plan the sum over its spins
orders       the orders in which a torus can be covered with a short frontier
tori         all of this for the tori of a job, and the choice of default tori
patches      the network as users get it: for quimb, or a patch contracted exactly
"""
