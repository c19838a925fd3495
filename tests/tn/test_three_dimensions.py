"""Tiles, tori and the contraction in three dimensions."""

from fractions import Fraction

import numpy as np
import pytest

from spinmodel.errors import InputError
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import read_hdf5, write_hdf5
from spinmodel.torus import Torus
from tests.tn.models import enumerated_energies, tiles_of
from tn.engine import solve
from tn.exact.counting import count_tilings
from tn.exact.patches import contract_patch
from tn.exact.tori import fitting_sizes, torus_results
from tn.ground.space import is_determined
from tn.settings import TnSettings
from tn.tiles.periodic import distinct_tori
from tn.tiles.tileset import TileSet

ICE = Model(lattice="pyrochlore", J=[1])
FCC = Model(lattice="fcc", J=[1])
SMALL = {"max_cluster_spins": 7}
SKEW = ((2, 0, 0), (1, 2, 0), (1, 1, 3))


@pytest.mark.parametrize(
    ("model", "energy", "size"),
    [
        (ICE, "-1", ((1, 1, -1), (1, -1, 1), (-1, 1, 1))),
        (Model(lattice="pyrochlore", J=[1], h=4), "-2", (1, 2, 2)),
        (FCC, "-2", SKEW),
    ],
)
def test_tilings_and_thermal_sums_of_a_torus_are_those_of_enumeration(model, energy, size):
    found, energies = tiles_of(model, **SMALL), enumerated_energies(model.compiled, size)
    assert found.certified
    assert found.lower == Fraction(energy)
    [torus] = torus_results(model.compiled, found, [size], [1.3], Monitor())
    assert torus.tilings == np.sum(energies == float(found.lower) * torus.sites)
    assert torus.ground_states == np.sum(energies == energies.min())
    [point] = [point for point in torus.thermal if point.T == 1.3]
    weights = np.exp(-energies / 1.3)
    assert point.ln_z.value * torus.sites == pytest.approx(np.log(weights.sum()))
    assert point.energy.value * torus.sites == pytest.approx(np.average(energies, weights=weights))


def test_the_cubic_cell_of_ice_has_ninety_states_and_default_tori_fit_the_tiles():
    found = tiles_of(ICE, **SMALL)
    assert count_tilings(found, ((1, 1, -1), (1, -1, 1), (-1, 1, 1))) == 90
    sizes = fitting_sizes(ICE.compiled, found)
    assert len(sizes) > 1
    assert all(count_tilings(found, size) for size in sizes)


def test_without_symmetry_every_small_torus_is_tried_once():
    bonds = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]
    terms = [{"sites": [[0, 0, 0, 0], end], "J": k + 1} for k, end in enumerate(bonds)]
    lattice = {"vectors": [[1, 0, 0], [0.2, 1.1, 0], [0.3, 0.4, 1.2]], "basis": [[0, 0, 0]]}
    cells = [
        torus.cells for torus in distinct_tori(Model(lattice=lattice, terms=terms).compiled, 4)
    ]
    assert np.bincount(cells).tolist() == [0, 1, 7, 13, 35]  # the sublattices of ℤ³


def test_stored_tiles_keep_their_proofs_and_their_skew_period(tmp_path):
    model = Model(lattice="cubic", J=[1])
    write_hdf5(
        tmp_path / "tiles.h5", {"tiles": (found := tiles_of(model, **SMALL)).to_tree()}, None
    )
    read = TileSet.from_tree(read_hdf5(tmp_path / "tiles.h5")["tiles"])
    assert read.periodic.vectors == found.periodic.vectors == ((2, 0, 0), (1, 1, 0), (1, 0, 1))
    assert read.bounds_hold_for(model.compiled)
    torus = Torus.of(model.compiled, 2)
    assert torus.exact_energy(read.periodic.at(*torus.coordinates.T)) == -3 * 8


def test_the_ice_rule_as_a_constraint_leaves_the_energy_of_the_field():
    model = Model(lattice="pyrochlore", J=["inf"], h=1)
    result = solve(model, TnSettings(tori=[(1, 2, 2)], **SMALL), contract=False)
    assert (result.energy.lower, result.energy.certified) == ("0", True)
    energies = enumerated_energies(ICE.compiled, (1, 2, 2))
    assert result.tori[0].allowed_states == np.sum(energies == -16)


def test_zero_entropy_is_proved_where_planes_flip_and_not_for_ice():
    assert is_determined(tiles_of(FCC, **SMALL))
    assert not is_determined(tiles_of(ICE, **SMALL))


def test_patches_are_refused():
    with pytest.raises(InputError, match="only in two dimensions"):
        contract_patch(tiles_of(FCC, **SMALL), 2)
