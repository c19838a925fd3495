"""Ice rules and dimer rules hold on *cliques*: groups of sites that share only their corners.

The tetrahedra of the pyrochlore lattice are such, and so are the edges round each vertex of any
lattice. They are read off the terms, so no lattice needs to be known by name.
"""

from functools import lru_cache
from itertools import combinations, permutations

import numpy as np

from spinmodel.geometry.lattice import Site, anchored
from spinmodel.hamiltonian import Hamiltonian


@lru_cache(maxsize=16)
def cliques(model: Hamiltonian) -> tuple[tuple[Site, ...], ...]:
    """List one cell's cliques of the strongest terms, or none unless each site is in two."""
    part = model.infinite if model.constraint else model
    terms = [term for term in part.cell_terms if term.sites[1:]]
    strengths = [0] if model.constraint else sorted({abs(t.coupling) for t in terms}, reverse=True)
    for weakest in strengths:
        ruling = (term for term in terms if abs(term.coupling) >= weakest)
        joined = {anchored(pair) for term in ruling for pair in combinations(term.sites, 2)}
        found = [_cliques_at(model.lattice.home(b), joined) for b in range(model.cell_sites)]
        if all(map(_meet_in_a_corner, found)):
            return tuple(sorted({anchored(clique) for each in found for clique in each}))
    return ()


def _cliques_at(site: Site, joined: set[tuple[Site, ...]]) -> set[frozenset[Site]]:
    """Put each neighbour of a site together with the site and their common neighbours."""
    near = set()
    for start, end in (ends for pair in joined for ends in permutations(pair)):
        if start[-1] == site[-1]:
            near.add((*np.subtract(end[:-1], start[:-1]).tolist(), end[-1]))
    return {
        frozenset([site, one, *(other for other in near if anchored((one, other)) in joined)])
        for one in near
    }


def _meet_in_a_corner(found: set[frozenset[Site]]) -> bool:
    return len(found) == 2 and min(map(len, found)) > 2 and len(frozenset.intersection(*found)) == 1
