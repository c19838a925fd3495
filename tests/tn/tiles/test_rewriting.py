"""A model that is typed in an unlucky cell or gauge, or in pieces, keeps its ground states."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from benchmarks.census.rewriting import rewritten
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus
from tests.tn.models import enumerated_energies
from tn.exact.tori import torus_results
from tn.settings import TnSettings
from tn.tiles.gauge import flipped, symmetric_gauge
from tn.tiles.pieces import separate_pieces
from tn.tiles.search import find_tiles
from tn.tiles.simplest_cell import in_simplest_cell
from tn.tiles.symmetry import lattice_symmetries
from tn.tiles.tileset import TileSet

MODELS = [
    Model(lattice="triangular", J=[2, 1], h=2),
    Model(lattice="honeycomb", J=[4, 1, 1], h=10),
    Model(lattice="square", J=[2, 1], h=1),
]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", [*MODELS, Model(lattice="kagome", J=[1, 2])])
def test_the_gauge_that_hid_a_cell_and_its_rotations_is_undone(model, seed):
    typed = rewritten(model, random.Random(seed))
    simplest = in_simplest_cell(flipped(typed, symmetric_gauge(typed)))
    assert simplest.cell_sites == model.cell_sites
    if any(len(term.sites) == 1 for term in model.cell_terms):  # the field fixes the gauge
        assert len(lattice_symmetries(simplest)) == len(lattice_symmetries(model))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", MODELS)
def test_tiles_carried_over_from_the_simplest_cell_count_the_ground_states(model, seed):
    typed, plain = rewritten(model, random.Random(seed)), find_tiles(model, TnSettings(), Monitor())
    too_few = TnSettings(max_cluster_spins=len(plain.sites))
    tiles = TileSet.from_tree(find_tiles(typed, too_few, Monitor()).to_tree())
    assert tiles.certified and tiles.lower == plain.lower and tiles.bounds_hold_for(typed)
    assert tiles.certificate.parts == 2
    for size in (2, 2), (3, 1), (1, 3):
        energies = enumerated_energies(typed, size)
        exact = np.isclose(energies, float(tiles.lower) * Torus.of(typed, size).sites).sum()
        assert torus_results(typed, tiles, [size], (), Monitor())[0].tilings == exact
    raised = replace(tiles.certificate, floor=tiles.certificate.floor + Fraction(1, 1000))
    assert not raised.holds_for(typed)


@pytest.mark.parametrize(
    ("lattice", "couplings", "parts"),
    [
        ("triangular", [0, 1], ["triangular"]),
        ("honeycomb", [0, 1], ["triangular"] * 2),
        ("kagome", [0, 1], ["kagome"]),
        ("square", [0, 0, 1], ["square"]),
        ("square", [1, 1], []),
    ],
)
def test_further_neighbours_alone_make_simpler_lattices(lattice, couplings, parts):
    pieces = separate_pieces(Model(lattice=lattice, J=couplings))
    assert [share for share, _ in pieces] == [Fraction(1, len(parts)) for _ in parts]
    for (_, piece), part in zip(pieces, parts, strict=True):
        levels = (np.sort(enumerated_energies(m, 2)) for m in (piece, Model(lattice=part, J=[1])))
        assert np.array_equal(*levels)


@pytest.mark.slow
def test_a_stronger_splitting_certifies_what_no_small_cluster_does():
    model = Model(lattice="honeycomb", J=[4, 1, 0], h=2)
    tiles = find_tiles(model, TnSettings(max_cluster_spins=16), Monitor())
    assert tiles.certified and tiles.lower == Fraction(-13, 4) and tiles.bounds_hold_for(model)
