import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from spinmodel.errors import InputError
from spinmodel.input.model import Model
from spinmodel.store import read_hdf5, write_hdf5
from spinmodel.torus import Torus
from tests.tn.models import ENERGIES, PAPER, STAR, tiles_of
from tn.tiles.tables import Rationals, Tables
from tn.tiles.tileset import TileSet


def cluster_energy(tables, values, states):
    """The slow, obvious sum."""
    total = 0
    for scope, start in zip(tables.scopes, tables.offsets, strict=False):
        entry = 0
        for position in scope:
            entry = entry * tables.states + int(states[position])
        total += values.numerators[start + entry]
    return Fraction(total, values.denominator)


@pytest.mark.parametrize("name", ["paper", "potts", "villain", "hard hexagons"])
def test_the_certificate_proves_its_bound_in_plain_fractions(name):
    model, found = ENERGIES[name][0], tiles_of(ENERGIES[name][0])
    tables, values = found.certificate.tables, found.certificate.values
    energies = {
        states: cluster_energy(tables, values, states)
        for states in product(range(model.states), repeat=len(found.sites))
    }
    assert min(energies.values()) == found.lower * model.cell_sites
    lowest = {states for states, energy in energies.items() if energy == found.certificate.floor}
    assert lowest == set(map(tuple, found.tiles.tolist()))
    torus = Torus.of(model, ((5, 1), (-1, 4)))
    for state in np.random.default_rng(1).integers(model.states, size=(5, torus.sites)):
        clusters = state[torus.placements(found.sites)].tolist()
        assert sum(energies[tuple(states)] for states in clusters) == torus.exact_energy(state)


@pytest.mark.parametrize("bits", [10, 60, 300, 2000])
def test_signs_and_ties_are_exact_however_long_the_integers(bits):
    rng = random.Random(bits)
    tables = Tables(3, 5, ((0, 3), (4, 1, 2), (2,), (1, 0), (3, 4)))
    large = rng.getrandbits(bits)
    entries = [rng.randint(-1, 1) * large + rng.randint(-1, 1) for _ in range(tables.offsets[-1])]
    values = Rationals(np.array(entries, dtype=object), large + 2)
    floor = Fraction(large, large + 2)
    exact = [cluster_energy(tables, values, s) - floor for s in product(range(3), repeat=5)]
    excess = tables.excess(values, floor)
    assert np.sign(excess).tolist() == [(e > 0) - (e < 0) for e in exact]
    assert 0 in exact
    assert excess == pytest.approx([float(e) for e in exact], rel=1e-12, abs=1e-200)


def test_a_false_certificate_is_rejected():
    true = tiles_of(PAPER, STAR).certificate
    assert true.holds_for(PAPER)
    assert not replace(true, floor=true.floor + Fraction(1, 10**40)).holds_for(PAPER)
    raised = replace(true.values, numerators=true.values.numerators + 1)
    assert not replace(true, values=raised).holds_for(PAPER)
    assert not true.holds_for(Model(lattice="kagome", J=[-1, 10, 11]))
    assert not true.holds_for(Model(lattice="kagome", J=[-1, 10, 10], h=1))


def test_stored_tiles_come_back_with_their_proofs(tmp_path):
    model = Model(lattice="kagome", J=["1e30", "1/3", 0.1])
    found = tiles_of(model)
    write_hdf5(tmp_path / "tn.h5", {"tiles": found.to_tree()})
    tree = read_hdf5(tmp_path / "tn.h5", "tiles")
    back = TileSet.from_tree(tree)
    assert (back.sites, back.lower, back.upper) == (found.sites, found.lower, found.upper)
    assert np.array_equal(back.tiles, found.tiles) and np.array_equal(back.classes, found.classes)
    assert back.bounds_hold_for(model) and not back.bounds_hold_for(PAPER)
    del tree["certificate"]
    with pytest.raises(InputError, match="damaged"):
        TileSet.from_tree(tree)


def test_reading_tiles_imports_no_solver():
    script = "import sys, tn.network.tile_tensor as _\n"
    script += "print({'numba', 'scipy', 'highspy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
