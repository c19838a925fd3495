"""The geometry in one, two and three dimensions, against brute force and known lattices."""

import pickle
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

from spinmodel.geometry.distances import pairs_by_distance
from spinmodel.geometry.lattice import Lattice, anchored
from spinmodel.geometry.periods import hermite_form, shortest_basis
from spinmodel.geometry.shells import nearest_shells
from spinmodel.geometry.symmetry import bond_classes, geometric_symmetries
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input.model import Model
from spinmodel.pieces import connected_pieces
from spinmodel.sample import Sample
from spinmodel.series import cumulants
from spinmodel.spins import Spins
from spinmodel.terms import Term
from spinmodel.torus import Torus

FCC = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
LATTICES = {
    "chain": Lattice.of([[1]], [[0]]),
    "dimerised chain": Lattice.of([[1]], [[0], ["1/3"]]),
    "cubic": Lattice.of(np.eye(3), [[0, 0, 0]]),
    "fcc": Lattice.of(FCC, [[0, 0, 0]]),
    "diamond": Lattice.of(FCC, [[0, 0, 0], [0.25, 0.25, 0.25]]),
    "pyrochlore": Lattice.of(FCC, [[0, 0, 0], *np.eye(3) / 2]),
}


def antiferromagnet(name, shell=1):
    bonds = nearest_shells(LATTICES[name], shell)[-1]
    return Hamiltonian.of(LATTICES[name], Spins(), (Term(anchored(b), Fraction(1)) for b in bonds))


def box(dimension, reach):
    return np.array(list(product(range(-reach, reach + 1), repeat=dimension)))


def random_periods(dimension, seed):
    rng = np.random.default_rng(seed)
    while not round(np.linalg.det(rows := rng.integers(-4, 5, (dimension, dimension)))):
        pass
    return rows


def is_period(rows, cells):
    turns = np.asarray(cells) @ np.linalg.inv(rows)
    return np.abs(turns - turns.round()).max(axis=-1) < 1e-9


def all_states(sites):
    return np.array(list(product((0, 1), repeat=sites)))


@pytest.mark.parametrize(
    ("name", "neighbours", "symmetries", "classes"),
    [
        ("chain", [2, 2, 2], 2, [1, 1, 1]),
        ("dimerised chain", [1, 1, 2], 2, [1, 1, 1]),
        ("cubic", [6, 12, 8], 48, [1, 1, 1]),
        ("fcc", [12, 6, 24], 48, [1, 1, 1]),
        ("diamond", [4, 12, 12], 48, [1, 1, 1]),
        ("pyrochlore", [6, 12, 12], 48, [1, 1, 2]),
    ],
)
def test_known_lattices_have_their_neighbours_and_symmetries(name, neighbours, symmetries, classes):
    lattice = LATTICES[name]
    assert [2 * len(s) / len(lattice.basis) for s in nearest_shells(lattice, 3)] == neighbours
    assert len(geometric_symmetries(lattice)) == symmetries
    assert [len(bond_classes(lattice, shell)) for shell in (1, 2, 3)] == classes


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_pairs_within_a_radius_are_those_of_a_large_block(dimension, seed):
    rng = np.random.default_rng(seed)
    cell = np.eye(dimension) + rng.uniform(-0.3, 0.3, (dimension, dimension))
    basis = rng.uniform(-1, 1, (2, dimension))
    expected = {
        ((*[0] * dimension, a), (*step, b))
        for a, b in product(range(2), repeat=2)
        for steps in [box(dimension, 9)]
        for lengths in [np.linalg.norm((steps + basis[b] - basis[a]) @ cell, axis=1)]
        for step in steps[(lengths > 1e-12) & (lengths <= 1.9)].tolist()
    }
    lattice = Lattice.of(cell, basis)
    pairs, lengths = lattice.pairs_within(1.9)
    assert sorted(tuple(map(tuple, pair)) for pair in pairs.tolist()) == sorted(expected)
    assert list(lengths) == sorted(lengths) and lattice.shortest_distance == lengths[0]
    bonds = lattice.bonds_within(1.9)
    assert len(set(map(anchored, bonds))) == len(bonds) == len(expected) / 2


def test_the_distances_of_the_cubic_lattice_are_the_sums_of_three_squares():
    squares, counts = np.unique((box(3, 4) ** 2).sum(axis=1), return_counts=True)
    near = (squares > 0) & (squares <= 16)
    pairs = pairs_by_distance(LATTICES["cubic"], 4, 99)
    assert pairs.distances**2 == pytest.approx(squares[near])
    assert np.bincount(pairs.shell).tolist() == counts[near].tolist()
    assert len(pairs_by_distance(LATTICES["cubic"], 4, 5).distances) == 5
    assert pairs_by_distance(LATTICES["cubic"], 0.5, 5).distances.tolist() == [1]


def test_rounded_coordinates_do_not_split_a_distance():
    exact, rounded = (
        pairs_by_distance(Lattice.of([[1, 0], [0.5, height]], [[0, 0]]), 12, 99)
        for height in (3**0.5 / 2, 0.866)
    )
    assert np.array_equal(np.bincount(exact.shell), np.bincount(rounded.shell))


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_the_normal_form_depends_on_the_periods_alone(dimension, seed):
    rows = random_periods(dimension, seed)
    form = np.array(hermite_form(rows))
    assert is_period(rows, form).all() and is_period(form, rows).all()
    assert not np.triu(form, 1).any() and (form >= 0).all()
    assert (np.tril(form, -1) < np.diag(form)).all()
    more = random_periods(dimension, seed + 100) @ rows
    assert hermite_form([*more, *-rows[::-1]]) == hermite_form(rows)


def test_periods_along_one_line_have_one_row():
    assert hermite_form([(4, -6, 0), (-6, 9, 0), (0, 0, 0)]) == ((-2, 3, 0),)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_the_shortest_basis_reaches_the_successive_minima(dimension, seed):
    rows = np.array(hermite_form(random_periods(dimension, seed)))
    cell = np.eye(dimension) + np.random.default_rng(seed).uniform(-0.2, 0.2, rows.shape)
    cells = box(dimension, 12)
    cells = cells[is_period(rows, cells)] @ cell
    minima = []
    for vector in sorted(cells, key=np.linalg.norm):
        if len(minima) < dimension and np.linalg.matrix_rank([*minima, vector]) > len(minima):
            minima.append(vector)
    found = shortest_basis(rows, cell @ cell.T)
    assert hermite_form(found) == hermite_form(rows)
    assert np.linalg.norm(found @ cell, axis=1) == pytest.approx(np.linalg.norm(minima, axis=1))


@pytest.mark.parametrize("name", ["dimerised chain", "diamond"])
@pytest.mark.parametrize("seed", range(4))
def test_sites_of_a_torus_share_a_number_exactly_if_a_period_parts_them(name, seed):
    model = antiferromagnet(name)
    rows = random_periods(model.dimension, seed)
    torus = Torus.of(model, tuple(map(tuple, rows.tolist())))
    assert torus.cells == abs(round(np.linalg.det(rows)))
    assert torus.index(torus.coordinates).tolist() == list(range(torus.sites))
    sites = np.array([(*cell, b) for cell in box(model.dimension, 2) for b in range(2)])
    apart, numbers = sites[:, None] - sites, torus.index(sites)
    same = is_period(rows, apart[..., :-1]) & (apart[..., -1] == 0)
    assert np.array_equal(numbers[:, None] == numbers, same)
    listed = Sample.on(model, [*torus.coordinates.tolist(), *sites.tolist()], rows)
    states = np.random.default_rng(seed).integers(2, size=(5, torus.sites))
    assert listed.sites == torus.sites
    assert np.array_equal(listed.energy(states), torus.energy(states))


def test_rings_and_open_chains_have_isings_partition_functions():
    model, even, odd = antiferromagnet("chain"), 2 * np.cosh(1), -2 * np.sinh(1)
    ring, line = Torus.of(model, 7), Sample.on(model, [(x, 0) for x in range(7)])
    assert np.exp(-ring.energy(all_states(7))).sum() == pytest.approx(even**7 + odd**7)
    assert np.exp(-line.energy(all_states(7))).sum() == pytest.approx(2 * even**6)


def test_a_cluster_holds_the_bonds_between_its_sites():
    model = antiferromagnet("pyrochlore")
    sites = [(*cell, b) for cell in product(range(2), repeat=3) for b in range(4)][3:]
    states = np.random.default_rng(0).integers(2, size=len(sites))
    expected = sum(
        (-1) ** (states[i] + states[j])
        for i, j in combinations(range(len(sites)), 2)
        if model.lattice.length((sites[i], sites[j])) < 0.8
    )
    assert Sample.on(model, sites).exact_energy(states) == expected


def test_a_cylinder_is_closed_one_way_and_open_the_other():
    model = Model(lattice="square", J=[-1]).compiled
    cylinder = Sample.on(model, product(range(9), range(3), [0]), ((4, 0),))
    assert cylinder.sites == 12 and cylinder.energy(np.zeros(12, int)) == -(4 * 3 + 4 * 2)


def test_a_mask_of_hard_rods_leaves_a_ring_its_lucas_number_of_states():
    rods = Term(((0, 0), (1, 0)), Fraction(1), mask=(True, True, True, False))
    ring = Torus.of(Hamiltonian(LATTICES["chain"], Spins(), (rods,)), 7)
    assert ring.allows(all_states(7)).sum() == 29
    assert Torus.of(antiferromagnet("chain"), 7).allows(all_states(7)).all()


def test_second_neighbours_part_the_cubic_lattice_in_two():
    [(_, periods)] = connected_pieces(antiferromagnet("cubic", 2))
    assert round(np.linalg.det(hermite_form(periods))) == 2


def test_the_series_of_the_cubic_lattice_counts_its_bonds_and_squares():
    # A cell has three bonds, and three squares whose bonds come in 4! orders.
    assert cumulants(antiferromagnet("cubic"))[:4] == pytest.approx([0, 3, 0, 3 * 24 - 3 * 2])


def test_a_term_on_other_sites_is_the_term_that_would_be_typed_there():
    def typed(sites, sign):
        term = {"sites": sites, "J": sign, "table": np.arange(-13, 14).reshape(3, 3, 3).tolist()}
        return Model(lattice="square", values=[-1, 0, 1], terms=[term]).compiled

    here, there = [(0, 0, 0), (0, 1, 0), (1, 0, 0)], [(3, 1, 0), (2, 5, 0), (2, 4, 0)]
    model, other = typed(here, 1), typed(there, -1)
    [term] = model.cell_terms
    moved = model.with_terms([term.on(there, -1)])
    assert moved == other == pickle.loads(pickle.dumps(other)) and hash(moved) == hash(other)
    masked = term._replace(mask=tuple((model.table(term) > 2).flat)).on(there, -1)
    assert np.array_equal(model.allowed(masked), model.table(masked) < -2)


def test_the_text_of_a_term_that_names_checkpoints_stays_as_it_is():
    assert repr(Model(lattice="square", h=2).compiled.cell_terms) == (
        "(Term(sites=((0, 0, 0),), coupling=Fraction(-2, 1), own_shape=None),)"
    )
