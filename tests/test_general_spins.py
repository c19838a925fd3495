"""Spins with any values, and any tables: every part of both engines against enumeration."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from compare.enumeration import spectrum
from mc.couplings import Couplings, scale_gap
from mc.tempering.coupling_ladder import scaled_energies
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.series import cumulants, heat_capacity
from spinmodel.torus import Torus
from tests.mc.enumerated import FALSE_ALARM, assert_thermal, enumerated, sample, score
from tests.random_tables import SPINS, random_model, typed_energies
from tn.engine import solve
from tn.exact.averages import thermal_points
from tn.exact.tori import default_temperatures
from tn.settings import TnSettings
from tn.tiles.search import find_tiles
from tn.tiles.symmetry import lattice_symmetries, spin_symmetries

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]
SIZE = ((3, 0), (1, 2))
BONDS = ([[0, 0, 0], [1, 0, 0]], [[0, 0, 0], [0, 1, 0]])


def on_bonds(table, **keys):
    return Model(lattice="square", terms=[{"sites": s, "table": table} for s in BONDS], **keys)


SPELT_POTTS = on_bonds(np.eye(3), values=[-1, 0, 1])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("spins", SPINS)
class TestRandomTables:
    def test_the_hamiltonian_is_what_was_typed(self, spins, seed):
        model = random_model(spins, seed)
        exact = enumerated(model, SIZE)
        assert exact.energies == pytest.approx(typed_energies(model, SIZE, exact.states))
        assert exact.torus.exact_energy(exact.states[-7]) == pytest.approx(exact.energies[-7])
        assert float(model.mean_energy) == pytest.approx(exact.energies.mean() / 6)
        assert Model.model_validate_json(model.model_dump_json()) == model
        levels = spectrum(exact.torus)
        assert levels.counts.tolist() == exact.degeneracies.tolist()
        assert levels.lowest_energy == pytest.approx(exact.lowest / 6)

    def test_the_series_agrees_with_enumeration(self, spins, seed):
        exact = enumerated(random_model(spins, seed), SIZE)
        expected = (exact.cumulants(0)[0] + [exact.lowest, 0, 0, 0]) / 6
        found = cumulants(exact.torus)
        assert len(found) >= 3
        assert found == pytest.approx(expected[: len(found)], abs=1e-9)
        value, omitted = heat_capacity(exact.torus, 500)
        assert abs(value - exact.thermal(500)[1]) <= omitted < value

    def test_the_exact_sums_agree_with_enumeration(self, spins, seed):
        model = random_model(spins, seed)
        exact = enumerated(model, SIZE)
        points = thermal_points(model, SIZE, [0.2, 3], Monitor())
        assert len(points) == 2
        for point in points:
            found = [e.value for e in (point.energy, point.heat_capacity, *point.correlations)]
            assert found == pytest.approx(
                [*exact.thermal(point.T), *exact.observables(point.T)[2:]]
            )

    def test_the_sampler_agrees_with_enumeration(self, spins, seed):
        model = random_model(spins, seed)
        exact = enumerated(model, SIZE)
        result = sample(model, SIZE, steps=6000, temperatures=[8, 4, 2, 1.4, 1])
        assert_thermal(result.thermal, exact)
        assert result.lowest_energy == pytest.approx(exact.lowest / 6)

    def test_the_tiles_are_the_ground_states_of_every_torus_that_they_fit(self, spins, seed):
        model = random_model(spins, seed, levels=1)
        sizes = [2, (3, 2), SIZE, (2, 3), 3]
        result = solve(model, TnSettings(tori=sizes, max_cluster_spins=9), contract=False)
        assert result.energy.certified
        for torus in result.tori:
            levels = spectrum(Torus.of(model, torus.size))
            assert levels.lowest_energy >= Fraction(result.energy.lower)
            fits = levels.lowest_energy == Fraction(result.energy.lower)
            assert torus.tilings == fits * levels.ground_states

    @pytest.mark.slow
    def test_the_hot_contraction_is_the_limit_of_the_exact_sums(self, spins, seed):
        model = random_model(spins, seed, levels=1)
        settings = TnSettings(chi=16, temperatures=[20], tori=[4], max_cluster_spins=9)
        (plane,) = solve(model, settings).thermal
        (torus,) = thermal_points(model, 4, [20], Monitor(), budget=1e9)
        assert plane.ln_z.ok
        assert plane.ln_z.value == pytest.approx(torus.ln_z.value, abs=1e-4)
        assert plane.energy.value == pytest.approx(torus.energy.value, abs=3e-3)


def test_the_fourth_cumulant_of_a_chiral_table_agrees_with_enumeration():
    model = on_bonds([[0, 1, 5], [3, 0, 1], [1, 2, -1]], values=[0, 1, 2], h=1)
    exact = enumerated(model, 3)
    assert cumulants(exact.torus)[1:] == pytest.approx(exact.cumulants(0)[0][1:] / 9)


@pytest.mark.parametrize(
    "keys",
    [
        {"values": [-0.5, 0.5], "J": [4, 1], "h": 1},
        {"values": [0, 1], "J": [2], "h": 1},
        {"J": [1], "D": 3},
        {"values": [-1, 0, 1], "J": [1], "D": math.pi / 10, "h": math.e / 10},
        {
            "interaction": "clock",
            "states": 5,
            "J": [1],
            "terms": [{"sites": [[0, 0, 0]], "table": [0, 0.3, 1, 0, 0.5]}],
        },
    ],
    ids=["spin-half", "lattice-gas", "constant", "rounded", "irrational"],
)
def test_the_sampler_finds_the_averages_and_entropy_of_other_spins(keys):
    model = Model(lattice="triangular", **keys)
    exact, result = enumerated(model, (3, 2)), sample(model, (3, 2), steps=6000)
    assert_thermal(result.thermal[:6], exact)
    assert result.lowest_energy == pytest.approx(exact.lowest / 6)
    assert abs(score(result.entropy.reweighting, exact.entropy)) < FALSE_ALARM
    assert float(find_tiles(model, TnSettings(max_cluster_spins=7), Monitor()).lower) <= (
        exact.lowest / 6 + 1e-12
    )


@pytest.mark.parametrize(
    "model",
    [
        Model(lattice="triangular", values=[-0.5, 0.5], J=[40, 4]),
        Model(lattice="triangular", values=[-1, 0, 1], J=[10], D=0.7),
        random_model("three values", 0),
    ],
    ids=["spin-half", "blume-capel", "random"],
)
def test_the_coupling_ladder_has_the_models_own_energies_in_whole_units(model):
    exact = enumerated(model, SIZE)
    couplings = Couplings.of(exact.torus)
    found = scaled_energies(exact.torus, couplings, exact.states, 1.0)
    assert np.array_equal(found, np.rint(exact.energies / float(couplings.unit)))


def test_replica_exchange_in_the_couplings_keeps_the_averages_of_tables():
    model = Model(lattice="triangular", values=[-1, 0, 1], J=[10], D=-1)
    exact, result = enumerated(model, 3), sample(model, 3, steps=6000)
    assert "detour" in result.updates
    assert_thermal(result.thermal[-8:], exact)
    assert abs(score(result.entropy.reweighting, exact.entropy)) < FALSE_ALARM


def test_a_constant_in_a_table_neither_makes_nor_hides_a_scale():
    weak = on_bonds([[100, 101], [101, 100]], h=5)
    assert scale_gap(weak)[1] == 10
    assert scale_gap(Model(lattice="square", J=[1], D=50))[1] == 1
    assert default_temperatures(weak)[0] < 1


def test_larger_values_scale_every_correlation_and_its_error_and_change_no_status():
    small, large = (
        Model(lattice="square", values=[-size, 0, size], J=[Fraction(1, size**2)])
        for size in (1, 64)
    )
    settings = TnSettings(chi=8, temperatures=[4], tori=[])
    for run in (lambda model: sample(model, 3), lambda model: solve(model, settings)):
        for ours, theirs in zip(run(small).thermal, run(large).thermal, strict=True):
            for one, other in zip(ours.correlations, theirs.correlations, strict=True):
                assert one.status == other.status
                assert [other.value, other.error] == pytest.approx(
                    [64**2 * one.value, 64**2 * one.error]
                )


def group(generators, states):
    found = [tuple(range(states))]
    for element in found:
        found += {tuple(g[s] for s in element) for g in generators} - set(found)
    return set(found)


@pytest.mark.parametrize(
    ("model", "of_lattice", "of_spins"),
    [
        (SPELT_POTTS, 8, 6),
        (Model(lattice="square", values=[0, -1, 1], J=[1], D=1), 8, 2),
        (Model(lattice="square", values=[-1, 0, 1], J=[1], h=1), 8, 1),
        (on_bonds([[0, 1, 2], [2, 0, 1], [1, 2, 0]], values=[0, 1, 2]), 2, 3),
        (on_bonds([[a ^ b for a in range(4)] for b in range(4)], values=range(4)), 8, 4),
        (random_model("three values", 0), 1, 1),
    ],
    ids=["potts", "blume-capel", "field", "chiral-clock", "ashkin-teller", "random"],
)
def test_symmetries_are_found_from_the_tables(model, of_lattice, of_spins):
    torus = Torus.of(model, 4)
    states = np.random.default_rng(0).integers(model.states, size=(20, torus.sites))
    energies = torus.energy(states)
    keeping = {
        p
        for p in itertools.permutations(range(model.states))
        if np.allclose(torus.energy(np.array(p)[states]), energies)
    }
    assert group(spin_symmetries(model), model.states) == keeping
    assert (len(lattice_symmetries(model)), len(keeping)) == (of_lattice, of_spins)
    for symmetry in lattice_symmetries(model):
        moved = torus.index([symmetry(site) for site in map(tuple, torus.coordinates.tolist())])
        assert torus.energy(states[:, moved]) == pytest.approx(energies)


def test_correlations_are_right_where_the_tables_have_more_symmetry_than_the_values():
    (point,) = thermal_points(SPELT_POTTS, 3, [0.7], Monitor())
    expected = enumerated(SPELT_POTTS, 3).observables(0.7)[2:]
    assert [c.value for c in point.correlations] == pytest.approx(expected)


def test_a_table_that_spells_out_the_usual_shape_is_that_model():
    potts = {"interaction": "potts", "states": 3}
    assert on_bonds(2 * np.eye(3), **potts).same_physics(Model(lattice="square", J=[2], **potts))
    ising = Model(lattice="square", J=[-1])
    assert on_bonds([[-1, 1], [1, -1]]).same_physics(ising)
    assert Model(lattice="square", J=[-1], values=[1, -1]).same_physics(ising)
    assert not on_bonds(np.eye(3), values=[0, 1, 2]).same_physics(SPELT_POTTS)


def same(ours, theirs, shift=0):
    assert ours.ok, ours.reason
    assert theirs.ok, theirs.reason
    return abs(ours.value + shift - theirs.value) <= ours.error + theirs.error + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "reduced", "shift"),
    [
        (SPELT_POTTS, Model(lattice="square", J=[1], interaction="potts", states=3), 0),
        (
            Model(lattice="triangular", values=[-1, 0, 1], J=[1], D=-60),
            Model(lattice="triangular", J=[1]),
            60,
        ),
    ],
    ids=["potts-table", "blume-capel"],
)
def test_a_general_model_gives_the_numbers_of_the_one_that_it_reduces_to(model, reduced, shift):
    settings = TnSettings(chi=32, temperatures=[2], tori=[3])
    ours, theirs = solve(model, settings), solve(reduced, settings)
    assert Fraction(ours.energy.lower) + shift == Fraction(theirs.energy.lower)
    assert ours.tori[0].tilings == theirs.tori[0].tilings
    assert same(ours.entropy, theirs.entropy)
    assert same(ours.thermal[0].energy, theirs.thermal[0].energy, shift)
    assert same(ours.thermal[0].ln_z, theirs.thermal[0].ln_z, -shift / 2)
    sampled = sample(model, 3, steps=20000).entropy.reweighting
    assert abs(score(sampled, enumerated(reduced, 3).entropy)) < FALSE_ALARM
