"""Tiles, tori and the contraction in three dimensions."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from spinmodel.errors import InputError, Stopped
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.monitor import Monitor
from spinmodel.store import read_hdf5, write_hdf5
from spinmodel.torus import Torus
from tests.tn.models import enumerated_energies, tiles_of
from tn.cost import estimate_cost
from tn.engine import solve
from tn.exact.counting import count_tilings
from tn.exact.patches import contract_patch
from tn.exact.tori import fitting_sizes, torus_results
from tn.execution.budget import Work
from tn.ground.space import is_determined
from tn.network.sparse import SparseTensor
from tn.peps.quotient import Stack
from tn.settings import TnSettings
from tn.tiles.cluster import bonds_of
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


def test_the_bonds_tie_the_copies_of_a_spin_by_a_tree():
    cube = tuple((*cell, 0) for cell in np.ndindex(2, 2, 2))
    ties = [tie for shared in bonds_of(cube) for tie in zip(*shared, strict=True)]
    graph = coo_array((np.ones(len(ties)), np.transpose(ties)), shape=(8, 8))
    assert (len(ties), connected_components(graph, directed=False)[0]) == (7, 1)


def test_patches_are_refused():
    with pytest.raises(InputError, match="only in two dimensions"):
        contract_patch(tiles_of(FCC, **SMALL), 2)


def covers(estimate, value, uncertainty=0.0):
    return estimate.ok and abs(estimate.value - value) <= estimate.error + uncertainty


def at(model, temperature, **settings):
    measure = Measure(temperatures=[temperature], ground_state=False)
    return solve(model, TnSettings(**SMALL | settings), measure=measure).thermal[0]


def along(lattice, ends, J):
    return Model(lattice=lattice, terms=[{"sites": [[0] * 4, [*end, 0]], "J": J} for end in ends])


def test_a_stack_acts_in_every_view_as_the_product_of_its_layers():
    rng = np.random.default_rng(0)
    lower, upper = rng.normal(size=(1, 2, 3, 2, 3, 4)), rng.normal(size=(4, 2, 1, 2, 1, 1))
    dense = np.einsum("xabcds,sefghy->aebfcgdh", lower, upper).reshape(4, 3, 4, 3)
    labels = np.indices(dense.shape).reshape(4, -1).T
    stack, whole = Stack((lower, upper)), SparseTensor(labels, dense.ravel(), labels, dense.shape)
    for _ in range(4):
        left, top, right, bottom = (rng.normal(size=(size, 5, 5)) for size in stack.shape)
        assert stack.quadrant(left, top) == pytest.approx(whole.quadrant(left, top))
        applied = (tensor.apply_mpo(left, right, Work())(top) for tensor in (stack, whole))
        assert next(applied) == pytest.approx(next(applied))
        ring = left, top, right, bottom
        assert stack.shares(*ring).sum() == pytest.approx(whole.shares(*ring).sum())
        stack, whole = stack.turned(), whole.turned()


def test_ice_has_its_entropy_after_a_stop_and_says_what_it_cannot_give(tmp_path):
    class StopAtThree(Monitor):
        stop = False

        def progress(self, task, done, total, note=""):
            self.stop |= note == "D = 3"

        def should_stop(self):
            return self.stop

    settings = TnSettings(chi=12, **SMALL)
    measure = Measure(wavevectors=[[0, 0, 1]], transitions=[1, 2])
    with pytest.raises(Stopped):
        solve(ICE, settings, measure=measure, folder=tmp_path, monitor=StopAtThree())
    result = solve(ICE, settings, measure=measure, folder=tmp_path)
    assert covers(result.entropy, 0.20521)  # Nagle's series gives W = 1.5075 for a tetrahedron
    assert result.entropy.error < 3e-4
    assert covers(result.correlations[0], -1 / 3)
    assert "only in two dimensions" in result.structure_factor[0].reason
    assert "only in two dimensions" in result.transitions_reason


def test_only_a_proof_gives_an_entropy_with_no_error():
    entropy = solve(FCC, TnSettings(**SMALL)).entropy
    assert (entropy.value, entropy.error, entropy.ok) == (0, 0, True)


def test_a_bond_dimension_beyond_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr("tn.engine.available_memory", lambda: 2 * 10**9)
    settings = TnSettings(chi=2048, **SMALL)
    assert estimate_cost(ICE.compiled, settings, True)[1] > 2e9
    with pytest.raises(InputError, match=r"tn\.chi"):
        solve(ICE, settings)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [-1, 1])
def test_the_hot_cubic_lattice_follows_its_high_temperature_series(sign):
    def series(beta):
        t = np.tanh(beta)
        loops = np.polyval([319170, 24044, 1980, 187.5, 22, 3, 0, 0], t**2)
        return np.log(2 * np.cosh(beta) ** 3) + loops

    point = at(Model(lattice="cubic", J=[sign]), 20 / 3)
    colder, here, hotter = series(0.15 + np.array([1e-4, 0, -1e-4]))
    assert covers(point.ln_z, here)
    assert point.ln_z.error < 1e-5
    assert covers(point.energy, (hotter - colder) / 2e-4)
    assert covers(point.heat_capacity, (hotter + colder - 2 * here) * (0.15 / 1e-4) ** 2)
    assert covers(point.absolute_magnetisation, 0)
    assert not point.susceptibility.ok


@pytest.mark.slow
def test_the_neel_phase_is_the_ferromagnet_on_a_larger_cell():
    ferro, neel = (at(Model(lattice="cubic", J=[sign]), 3.5) for sign in (-1, 1))
    assert covers(neel.ln_z, ferro.ln_z.value)
    assert covers(neel.energy, ferro.energy.value)
    assert covers(neel.absolute_magnetisation, 0)
    assert ferro.absolute_magnetisation.ok
    assert ferro.absolute_magnetisation.value > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("temperature", [4.5115, 4.7])
def test_the_critical_point_and_the_false_order_above_it_are_flagged(temperature):
    point = at(Model(lattice="cubic", J=[-1]), temperature, chi=12)
    for each in (point.ln_z, point.energy, point.heat_capacity, point.absolute_magnetisation):
        assert "critical point" in each.reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "entropy", "uncertainty"),
    [
        (Model(lattice="pyrochlore", J=[1], h=4), 0.1332, 1e-4),  # dimers on the diamond lattice
        # Pauling's estimate, and 3⁻ⁿ for each ring of n ≤ 18 triangles: 1, 1, 7 and 47/3 a site.
        (Model(lattice="hyperkagome", J=[1]), 0.50137648, 2e-8),
        (along("stacked-triangular", [(1, 0, 0), (0, 1, 0), (1, -1, 0)], 1), 0.32306595, 0),
    ],
)
def test_known_entropies_lie_within_the_error(model, entropy, uncertainty):
    assert covers(solve(model, TnSettings()).entropy, entropy, uncertainty)


@pytest.mark.slow
def test_the_allowed_states_of_the_ice_rule_have_the_entropy_of_ice():
    model = Model(lattice="pyrochlore", J=["inf"], h=1)
    result = solve(model, TnSettings(chi=12, temperatures=[1], **SMALL))
    assert covers(result.allowed_entropy, 0.20521)
    assert covers(result.thermal[0].ln_z, 0.20521)


@pytest.mark.slow
@pytest.mark.parametrize(("temperature", "energy"), [(3, -0.9735), (1.5, -1.934)])
def test_the_fcc_antiferromagnet_has_the_energy_of_a_plain_metropolis_run(temperature, energy):
    assert covers(at(FCC, temperature).energy, energy, 2e-3)  # on 12³ sites
