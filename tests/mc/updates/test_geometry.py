"""The planar graph and the dual lattice."""

import numpy as np
import pytest

from mc.couplings import Couplings
from mc.updates.dual import EDGE, TERMS, TWIN, build_dual
from mc.updates.planar import planar_graph
from spinmodel.input.lattice import TypedLattice
from spinmodel.input.model import Model
from spinmodel.torus import Torus


@pytest.mark.parametrize(
    ("name", "faces"),
    [("square", [4]), ("triangular", [3, 3]), ("honeycomb", [6]), ("kagome", [3, 3, 6])],
)
def test_the_named_lattices_have_their_faces(name, faces):
    assert sorted(map(len, planar_graph(TypedLattice.model_validate(name)).faces)) == faces


@pytest.mark.parametrize("seed", range(12))
def test_on_any_lattice_the_edges_of_a_term_multiply_to_its_spins(seed):
    random = np.random.default_rng(seed)
    basis = [[f"{n // 7}/7", f"{n % 7}/7"] for n in random.permutation(49)[: 1 + seed % 4]]
    lattice = {"vectors": [[1, 0], [round(random.uniform(-1, 1), 1), 1.3]], "basis": basis}
    torus = Torus.of(Model(lattice=lattice, J=[1, 2, 3, 4]), ((1 + seed % 3, 0), (seed % 2, 2)))
    graph = planar_graph(torus.model.lattice)
    dual = build_dual(torus, Couplings.of(torus), graph)
    assert np.array_equal(dual.ports[dual.ports[:, TWIN], EDGE], dual.ports[:, EDGE])
    assert len(dual.tree) == torus.sites - 1

    spins = random.choice([-1, 1], torus.sites)
    ends = np.stack([torus.placements(bond) for bond in graph.edges], axis=1).reshape(-1, 2)
    products = np.ones(dual.even_terms + dual.ports.shape[1])
    for port in dual.ports[np.unique(dual.ports[:, EDGE], return_index=True)[1]]:
        products[port[TERMS:]] *= spins[ends[port[EDGE]]].prod()
    assert np.array_equal(products[: dual.even_terms], spins[dual.sites].prod(axis=0))
