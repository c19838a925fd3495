"""The sectors of the ground states, and the choice of the one that the infinite lattice takes.

A sector is a set of tilings that local rearrangements do not leave. Contracting all tiles at once
gives a mixture of sectors, which can converge to a wrong value, so they are told apart first.

    survey         runs the search until the exact cylinders are explained, and stores it
    search         proposes sectors and tries each; this is where a sector is dropped
    closure        completes a proposal with the tiles that local rearrangements bring in
    opening        a contraction of every tile, which shows what no hole can
    zero_entropy   proves that a set of tiles has no entropy
    trial          contracts a proposal cheaply
    families       groups the sectors that a symmetry relates
    dominant       contracts the sectors found, and picks the largest entropy
    completeness   checks that the cylinders show no entropy beyond theirs
"""
