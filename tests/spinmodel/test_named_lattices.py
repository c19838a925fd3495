"""Each named lattice is the one that its name says, by counting and by its exact solution."""

import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from mc.updates.planar import planar_graph
from spinmodel.geometry.symmetry import bond_classes
from spinmodel.input.lattice import TypedLattice
from spinmodel.input.misreadings import separate_pieces
from spinmodel.input.model import Model
from spinmodel.input.named_lattices import LATTICES
from spinmodel.torus import Torus
from tests import kac_ward

# Of one cell: {neighbours: sites}, {corners: faces}, and the edges in each class.
COUNTS = {
    "square": ({4: 1}, {4: 1}, [2]),
    "triangular": ({6: 1}, {3: 2}, [3]),
    "honeycomb": ({3: 2}, {6: 1}, [3]),
    "kagome": ({4: 3}, {3: 2, 6: 1}, [6]),
    "star": ({3: 6}, {3: 2, 12: 1}, [6, 3]),
    "maple-leaf": ({5: 6}, {3: 8, 6: 1}, [6, 6, 3]),
    "ruby": ({4: 6}, {3: 2, 4: 3, 6: 1}, [6, 6]),
    "shastry-sutherland": ({5: 4}, {3: 4, 4: 2}, [8, 2]),
    "trellis": ({5: 2}, {3: 2, 4: 1}, [2, 2, 1]),
    "square-octagon": ({3: 4}, {4: 1, 8: 1}, [4, 2]),
    "cross": ({3: 12}, {4: 3, 6: 2, 12: 1}, [6, 6, 6]),
    "checkerboard": ({6: 2}, None, [4, 2]),
    "dice": ({6: 1, 3: 2}, {4: 3}, [6]),
    "cairo": ({4: 2, 3: 4}, {5: 4}, [8, 2]),
    "union-jack": ({8: 1, 4: 1}, {3: 4}, [4, 2]),
    "lieb": ({4: 1, 2: 2}, {8: 1}, [4]),
    "square-kagome": ({4: 6}, {3: 4, 4: 1, 8: 1}, [8, 4]),
    "cubic": ({6: 1}, None, [3]),
    "bcc": ({8: 1}, None, [4]),
    "fcc": ({12: 1}, None, [6]),
    "diamond": ({4: 2}, None, [4]),
    "pyrochlore": ({6: 4}, None, [12]),
    "hyperkagome": ({4: 12}, None, [24]),
    "stacked-triangular": ({8: 1}, None, [3, 1]),
}
# Of the ferromagnets: Codello, J. Phys. A 43, 385002 (2010). Lieb's has tanh² K = √2 − 1.
CURIE_TEMPERATURES = {
    "square": 2.2692,
    "triangular": 3.6410,
    "honeycomb": 1.5186,
    "kagome": 2.1433,
    "star": 1.2315,
    "maple-leaf": 2.7858,
    "ruby": 2.1433,
    "shastry-sutherland": 2.9263,
    "trellis": 2.8854,
    "square-octagon": 1.4387,
    "cross": 1.3898,
    "dice": 2.4055,
    "cairo": 1.7992,
    "union-jack": 3.9310,
    "lieb": 1 / np.arctanh(np.sqrt(np.sqrt(2) - 1)),
}


@pytest.mark.parametrize("name", LATTICES)
def test_a_named_lattice_has_the_written_out_coordination_faces_and_classes(name):
    lattice, (coordination, faces, classes) = TypedLattice.model_validate(name), COUNTS[name]
    (edges,) = lattice.shells(1)
    assert Counter(Counter(site[-1] for bond in edges for site in bond).values()) == coordination
    assert [len(bonds) for bonds in bond_classes(lattice, 1)] == classes
    if faces:
        graph = planar_graph(lattice)
        assert sorted(graph.edges) == sorted(edges)
        assert Counter(map(len, graph.faces)) == faces


@pytest.mark.parametrize("name", CURIE_TEMPERATURES)
def test_the_pfaffian_of_a_named_ferromagnet_vanishes_at_its_curie_temperature(name):
    model = Model(lattice=name, J=[-1])
    found = minimize_scalar(lambda T: kac_ward.determinants(model, T, [(0, 0)])[0], bounds=(1.1, 4))
    assert found.fun < 1e-7
    assert found.x == pytest.approx(CURIE_TEMPERATURES[name], abs=1e-4)


@pytest.mark.parametrize("name", LATTICES)
def test_after_the_edges_every_pair_follows_once_by_distance(name):
    lattice = TypedLattice.model_validate(name)
    _, *shells = every = lattice.shells(8)
    assert len({bond for shell in every for bond in shell}) == sum(map(len, every))
    lengths = [[lattice.length(bond) for bond in shell] for shell in shells]
    assert max(map(np.ptp, lengths)) < 1e-9
    assert np.diff([shell[0] for shell in lengths]).min() > 1e-4


def test_the_checkerboard_is_made_of_tetrahedra():
    model = Model(lattice="checkerboard", J=[1])
    corners = [(0, 0, 0), (1, 0, 0), (0, 0, 1), (0, -1, 1)]
    terms = [{"sites": [a, b], "J": 1} for a in corners for b in corners if a < b]
    assert Model(lattice="checkerboard", terms=terms).same_physics(model)


@pytest.mark.parametrize(
    ("other", "name"),
    [
        ("bounce", "ruby"),
        ("Diced", "dice"),
        ("shuriken", "square-kagome"),
        ("snub square", "shastry-sutherland"),
        ("Shastry–Sutherland", "shastry-sutherland"),
        ("hexagonal", "honeycomb"),
        ("union_jack", "union-jack"),
        ("(4.6.12)", "cross"),
    ],
)
def test_a_lattice_answers_to_its_other_names_and_is_stored_under_one(other, name):
    model = Model(lattice=other, J=[1])
    assert model.model_dump(mode="json")["lattice"] == name
    for same in (pickle.loads(pickle.dumps(model)), model.model_copy(update={"h": 0})):
        assert same == Model(lattice=name, J=[1])


def test_the_sites_of_a_named_lattice_typed_as_a_table_keep_their_shells_by_distance():
    dice = TypedLattice.model_validate("dice")
    typed = TypedLattice(vectors=dice.vectors, basis=dice.basis)
    assert (typed.name, len(typed.shells(1)[0]), len(dice.shells(1)[0])) == (None, 9, 6)
    assert not Model(lattice=typed, J=[1]).same_physics(Model(lattice=dice, J=[1]))


def test_kagome_has_its_chains_before_the_diagonals_of_its_hexagons():
    chains = [(0, 1, 0), (0, 0, 1), (1, 1, 0), (1, -1, 1), (2, 0, 1), (2, -1, 1)]
    terms = [{"sites": [[0, 0, b], [x, y, b]], "J": "1/5"} for b, x, y in chains]
    by_class = Model(lattice="kagome", J=[1, 0, [0.2, 0]])
    assert by_class.same_physics(Model(lattice="kagome", J=[1], terms=terms))
    assert Model(lattice="kagome", J=[1, 0, [2, 2]]).same_physics(
        Model(lattice="kagome", J=[1, 0, 2])
    )


def test_classes_of_equal_size_keep_their_order():
    """Stored jobs rest on it. Each class is named here by its first bond's far end."""
    firsts = {
        name: [bonds[0][1] for bonds in bond_classes(TypedLattice.model_validate(name), 1)]
        for name in ("maple-leaf", "ruby", "trellis", "cross")
    }
    assert firsts == {
        "maple-leaf": [(0, 0, 1), (0, 1, 4), (1, 0, 3)],
        "ruby": [(0, 0, 1), (0, 1, 4)],
        "trellis": [(1, 0, 0), (-1, 1, 0), (0, 0, 1)],
        "cross": [(0, 0, 1), (0, 0, 11), (1, 0, 5)],
    }


def test_a_typed_lattice_has_classes_too():
    rounded = {"vectors": [[1, 0], [0.5, 0.866]], "basis": [[0, 0], [0.5, 0], [0, 0.5]]}
    couplings = [1, 0, [2, 3]]
    typed, named = (Model(lattice=lattice, J=couplings) for lattice in (rounded, "kagome"))
    assert typed.hamiltonian == named.hamiltonian
    assert Counter(term.coupling for term in typed.hamiltonian)[Fraction(3)] == 3


@pytest.mark.parametrize(
    ("name", "neighbours", "triangles"),
    [
        ("cubic", [6, 12, 8], 0),
        ("bcc", [8, 6, 12], 0),
        ("fcc", [12, 6, 24], 8),
        ("diamond", [4, 12, 12], 0),
        ("pyrochlore", [6, 12, 12], 8),
        ("hyperkagome", [4, 10, 8], 8),
    ],
)
def test_a_solid_has_the_neighbours_and_triangles_of_its_crystal(name, neighbours, triangles):
    model = Model(lattice=name, J=[1])
    assert [2 * len(shell) / model.cell_sites for shell in model.lattice.shells(3)] == neighbours
    torus = Torus.of(model.compiled, 4)
    joined = np.zeros((torus.sites, torus.sites))
    for term in model.hamiltonian:
        joined[tuple(torus.placements(term.sites).T)] = 1
    assert np.trace(np.linalg.matrix_power(joined + joined.T, 3)) / 6 == triangles * torus.cells


def test_a_typed_solid_is_the_named_one_and_may_have_a_long_cell():
    rounded = {"vectors": [[1, 0, 0], [0.5, 0.866, 0], [0, 0, 1]]}
    typed, named = (Model(lattice=each, J=[[1, -2]]) for each in (rounded, "stacked-triangular"))
    assert typed.hamiltonian == named.hamiltonian
    layered = Model(lattice={"vectors": [[1, 0, 0], [0, 1, 0], [0, 0, 12]]}, J=[1])
    assert "(layers)" in next(separate_pieces(layered.compiled))
