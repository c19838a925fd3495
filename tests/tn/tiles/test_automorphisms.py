from itertools import permutations

import numpy as np
import pytest

from spinmodel.input.model import Model
from tn.tiles.automorphisms import automorphisms
from tn.tiles.symmetry import orbits, spin_symmetries


def generated(generators):
    group = {tuple(range(generators.shape[1]))}
    new = set(group)
    while new := {tuple(g[list(element)]) for element in new for g in generators} - group:
        group |= new
    return group


@pytest.mark.parametrize("seed", range(24))
def test_the_generators_give_the_group_that_trying_every_permutation_finds(seed):
    rng = np.random.default_rng(seed)
    planted = np.array([rng.permutation(6) for _ in range(seed % 3)], dtype=int).reshape(-1, 6)
    colours = orbits(np.vstack([planted, np.arange(6)])) % 2 * (seed % 2)
    rows = {
        (*np.array(element)[row], kind % 2)
        for kind, row in enumerate(rng.integers(6, size=(rng.integers(1, 4), rng.integers(2, 5))))
        for element in generated(planted)
    }
    expected = {
        p
        for p in permutations(range(6))
        if (colours[list(p)] == colours).all()
        and all((*(p[point] for point in row[:-1]), row[-1]) in rows for row in rows)
    }
    table = np.array(sorted(rows))
    assert generated(automorphisms(colours, table[:, :-1], table[:, -1])) == expected


@pytest.mark.parametrize(
    ("steps", "order"),
    [
        ({(0, 1), (0, 2), (0, 3), (1, 0), (2, 0), (3, 0)}, 1152),  # a rook's moves
        ({(0, 1), (0, 3), (1, 0), (3, 0), (1, 1), (3, 3)}, 192),  # Shrikhande's graph
    ],
)
def test_graphs_whose_points_all_look_alike_get_their_known_groups(steps, order):
    cells = list(np.ndindex(4, 4))
    edges = [(4 * x + y, 4 * ((x + a) % 4) + (y + b) % 4) for x, y in cells for a, b in steps]
    found = automorphisms(np.zeros(16, int), np.array(edges), np.zeros(len(edges), int))
    assert len(generated(found)) == order


@pytest.mark.parametrize(
    ("sites", "flips"),
    [pytest.param(16, ((1, 0),), marks=pytest.mark.slow), (8, ((1, 0),)), (3, ())],
)
def test_a_parity_table_has_the_spin_flip_if_its_sites_are_even_in_number(sites, flips):
    term = {
        "sites": [[k % 4, k // 4, 0] for k in range(sites)],
        "table": np.indices((2,) * sites).sum(axis=0) % 2,
    }
    assert spin_symmetries(Model(lattice="square", terms=[term])) == flips
