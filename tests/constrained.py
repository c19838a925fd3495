"""Models with infinite couplings whose answers are known."""

from itertools import product
from math import inf

from spinmodel.input.model import Model

TRIANGULAR = Model(lattice="triangular", J=[inf])
KASTELEYN = Model(lattice="triangular", J=[inf], terms=[{"sites": [[0, 0, 0], [1, 0, 0]], "J": -1}])
SKEWED = Model(
    lattice="triangular",
    J=[inf],
    terms=[
        {"sites": [[0, 0, 0], [1, 0, 0]], "J": 0.2},
        {"sites": [[1, 0, 0], [0, 1, 0]], "J": -0.1},
    ],
)
HARD_SQUARES = Model(lattice="square", values=[0, 1], J=[inf], h=1)
HARD_HEXAGONS = Model(lattice="triangular", values=[0, 1], J=[inf], h=1)

EDGES = {"vectors": [[1, 0], [0, 1]], "basis": [[0.5, 0], [0, 0.5]]}
VERTEX = [[0, 0, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 1]]
"""These edges of the square lattice meet at a vertex, listed counterclockwise."""


def table(energy, spins=4, states=2):
    entries = [energy(*each) for each in product(range(states), repeat=spins)]
    for _ in range(spins - 1):
        entries = [entries[k : k + states] for k in range(0, len(entries), states)]
    return entries


def _f_vertex(*arrows):
    return inf if sum(arrows) != 2 else int(arrows[0] != arrows[2])


F_MODEL = Model(lattice=EDGES, terms=[{"sites": VERTEX, "table": table(_f_vertex)}])
"""An arrow is 1 if it points from the even sublattice to the odd one. There are two sites to a
vertex."""

DIMERS = Model(
    lattice=EDGES,
    values=[0, 1],
    terms=[
        {"sites": VERTEX, "table": table(lambda *edges: 0 if sum(edges) == 1 else inf)},
        {"sites": [[0, 0, 0], [0, 1, 0]], "J": -1},
        {"sites": [[0, 0, 1], [1, 0, 1]], "J": -1},
    ],
)
