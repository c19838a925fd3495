"""One Hamiltonian has one entropy, in whichever cell and on whichever cluster it is contracted."""

import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.census.rewriting import retyped, rewritten
from spinmodel.input.model import Model
from tests.tn.models import ENERGIES, KAGOME, tiles_of
from tests.tn.tensors import ENTROPIES
from tn.doubts import Doubt, Kind
from tn.engine import solve
from tn.execution.context import Context
from tn.ground import attempts, entropy
from tn.scaling.interval import Interval, Judged
from tn.settings import TnSettings

HONEYCOMB = Model(lattice="honeycomb", J=[4, 1, 1], h=10)
S_HONEYCOMB = 0.0912  # exact cylinders, to 1e-4
SHEARED = retyped(HONEYCOMB, [[1, 0], [1, 1]])


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        pytest.param("kagome", [[2, 0], [0, 1]], marks=pytest.mark.slow),
        ("hard hexagons", [[1, 0], [3, 2]]),
    ],
)
def test_an_enlarged_cell_has_the_entropy_of_the_primitive_one(name, steps, tmp_path):
    model, settings = retyped(ENERGIES[name][0], steps), TnSettings(chi=16, tori=[2])
    result = solve(model, settings, folder=tmp_path)
    assert result.ok and abs(result.entropy.value - ENTROPIES[name]) <= result.entropy.error + 1e-12
    assert result.tori[0].sites == 4 * model.cell_sites and result.cluster == tiles_of(model).sites
    assert solve(model, settings, folder=tmp_path) == result
    for limit in result.cylinder_limits:
        assert abs(limit.entropy.value - ENTROPIES[name]) <= limit.entropy.error
    shortest = np.array(result.cylinder_limits[0].direction, dtype=float) @ model.lattice.cell
    assert np.linalg.norm(shortest) == pytest.approx(1)


@pytest.mark.slow
def test_a_sheared_cell_keeps_its_shells_and_classes():
    plain, sheared = (
        solve(model, TnSettings(chi=12)) for model in (KAGOME, retyped(KAGOME, [[1, 0], [2, 1]]))
    )
    assert sheared.attempts[0].vectors != plain.attempts[0].vectors
    for result in plain, sheared:  # two of a triangle's three bonds are satisfied
        assert result.correlations[0].value == pytest.approx(-1 / 3)
        assert result.class_correlations[0] == result.correlations[:1]


def test_a_distrusted_cluster_gives_way_to_another_and_both_are_listed(monkeypatch):
    planted = Doubt(Kind.FAULTY_REDUCTION, ("divided", 2, 2))
    first, honest = len(tiles_of(KAGOME).tiles), entropy.reduction_doubt
    monkeypatch.setattr(
        entropy,
        "reduction_doubt",
        lambda network: planted if len(network.tensor.weights) == first else honest(network),
    )
    result = solve(KAGOME, TnSettings(chi=12))
    assert result.entropy.ok and result.entropy.value == pytest.approx(ENTROPIES["kagome"])
    assert [attempt.entropy.ok for attempt in result.attempts] == [False, True]
    assert not result.sectors[0].tile_probabilities


def test_no_later_cluster_is_trusted_below_the_lower_bound_of_the_first(monkeypatch):
    first, honest = tiles_of(KAGOME).sites, attempts.ground_state

    def richer_at_first(model, tiles, *arguments, **keys):
        if tiles.sites == first:
            return entropy.GroundState(Judged(Interval(0.51, 1e-6), Doubt(Kind.INCOMPLETE)))
        return honest(model, tiles, *arguments, **keys)

    monkeypatch.setattr(attempts, "ground_state", richer_at_first)
    monkeypatch.setattr(attempts, "FURTHER_ATTEMPTS", 1)
    result = solve(KAGOME, TnSettings(chi=12))
    assert not result.entropy.ok and result.attempts[1].entropy.reason == Kind.POORER.value


def test_a_cluster_that_the_job_names_is_the_only_one_tried():
    result = solve(KAGOME, TnSettings(chi=2, cluster=tiles_of(KAGOME).sites))
    assert not result.entropy.ok and len(result.attempts) == 1


@pytest.mark.slow
def test_a_sheared_cell_is_right_or_inconclusive_even_as_it_was_typed():
    found = solve(SHEARED, TnSettings(chi=32, cluster=tiles_of(SHEARED).sites)).entropy
    assert not found.ok or abs(found.value - S_HONEYCOMB) < 1e-4 + found.error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "exact", "last_digit"),
    [
        (SHEARED, S_HONEYCOMB, 1e-4),
        (Model(lattice="shastry-sutherland", J=[[1, 2]]), 0.458777720906, 1e-12),  # Kac-Ward
        (Model(lattice="dice", J=[1], interaction="potts", states=3), 0.47383905, 1e-8),  # strips
    ],
)
def test_models_whose_first_network_misleads_come_out_right(model, exact, last_digit):
    found = solve(model, TnSettings()).entropy
    assert found.ok and abs(found.value - exact) <= found.error + last_digit


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        ("hard hexagons", 1),
        pytest.param("hard squares", 2, marks=pytest.mark.slow),
        pytest.param("kagome", 0, marks=pytest.mark.slow),
    ],
)
def test_a_sheared_doubled_and_flipped_model_keeps_its_entropy(name, seed):
    found = solve(rewritten(ENERGIES[name][0], random.Random(seed)), TnSettings(chi=16)).entropy
    assert found.ok and abs(found.value - ENTROPIES[name]) <= found.error + 1e-11


@pytest.mark.slow
def test_decoupled_lattices_and_free_spins_add_their_entropies():
    lattice = {"vectors": [[1, 0], [0.5, 0.8]], "basis": [[0, 0], [0.5, 0], [0.5, 0.5]]}
    steps = (1, 0), (0, 1), (1, -1)
    terms = [{"sites": [[0, 0, b], [x, y, b]], "J": b + 1} for b in (0, 1) for x, y in steps]
    model = Model(lattice=lattice, terms=terms)
    [(total, _)] = attempts._of_simpler_models(model.compiled, Context(TnSettings(chi=16)))
    found, exact = total.estimate, (2 * ENTROPIES["triangular"] + np.log(2)) / 3
    assert found.ok and abs(found.value - exact) <= found.error < 1e-3


@pytest.mark.slow
def test_second_neighbours_alone_have_the_entropy_of_nearest_ones():
    found = solve(Model(lattice="triangular", J=[0, 1]), TnSettings(chi=24)).entropy
    assert found.ok and abs(found.value - ENTROPIES["triangular"]) <= found.error < 1e-5


@pytest.mark.slow
def test_a_second_opinion_overrules_a_search_that_missed_the_richest_sector(monkeypatch):
    model, honest = Model(lattice="kagome", J=[-1, 10, 10]), attempts.ground_state
    agreed = solve(model, TnSettings(chi=24))
    assert agreed.entropy.ok and agreed.attempts[-1].entropy.reason == Kind.OPINION_AGREES.value

    def poorer_at_first(model, tiles, *arguments, **keys):
        found = honest(model, tiles, *arguments, **keys)
        poorer = replace(found, entropy=Judged(Interval(0.1, 1e-7)))
        return poorer if tiles.sites == agreed.cluster else found

    monkeypatch.setattr(attempts, "ground_state", poorer_at_first)
    result = solve(model, TnSettings(chi=24))
    assert result.attempts[0].entropy.reason == Kind.POORER.value
    assert result.entropy.value == pytest.approx(ENTROPIES["triangular"] / 3, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "low", "high"),
    [  # a sampled torus lies above the plane, by up to 5/N
        (Model(lattice="kagome", J=[2, 2, 1]), 0.1385 - 5 / 432, 0.1385),
        (Model(lattice="triangular", J=[3, 1, 1], h=6), 0.2176 - 5 / 576, 0.2176 + 1e-3),
        (Model(lattice="kagome", J=[3, 2, 2]), 0.1076886, 0.1076887),
    ],
)
def test_sectors_that_leak_or_tie_are_settled(model, low, high):
    found = solve(model, TnSettings(chi=48)).entropy
    assert found.ok and low - found.error <= found.value <= high + found.error


@pytest.mark.slow
@pytest.mark.parametrize(("J", "h", "period"), [([3, 1, 0], 3, 3), ([1, 1, 1], 4, 2)])
def test_walls_that_close_round_a_narrow_cylinder_are_not_taken_for_a_sector(J, h, period):
    result = solve(Model(lattice="honeycomb", J=J, h=h), TnSettings(chi=24, tori=[]))
    *_, before, widest = (c.entropy for c in result.cylinders if c.circumference % period == 0)
    assert result.entropy.ok
    assert widest - (before - widest) < result.entropy.value < widest


@pytest.mark.parametrize("shortfall", [0.003, 0])
def test_a_poorer_sector_of_the_typed_gauge_gives_neither_entropy_nor_correlations(
    shortfall, monkeypatch
):
    model, honest = rewritten(ENERGIES["hard hexagons"][0], random.Random(1)), attempts.ground_state
    exact, calls = ENTROPIES["hard hexagons"], []

    def precise_at_first(written, *arguments):
        calls.append(written)
        planted = (
            Interval(exact - shortfall, 1e-9) if written is calls[0] else Interval(exact, 0.01)
        )
        return replace(honest(written, *arguments), entropy=Judged(planted))

    monkeypatch.setattr(attempts, "ground_state", precise_at_first)
    result = solve(model, TnSettings(chi=12))
    assert result.entropy.ok and result.entropy.value == pytest.approx(exact)
    assert result.correlations[0].ok == result.magnetisation.ok == (not shortfall)


@pytest.mark.slow
def test_a_cross_check_whose_points_scatter_confirms_nothing():
    """On this cluster VUMPS rests 2.4e-5 too low, and no point of CTMRG comes near."""
    model, block = Model(lattice="square", J=[4, 1, 1], h=4), np.mgrid[:3, :3, :1].reshape(3, -1).T
    right = solve(model, TnSettings(chi=48)).entropy
    found = solve(model, TnSettings(chi=48, cluster=block.tolist())).entropy
    assert right.ok and not (
        found.ok and abs(found.value - right.value) > found.error + right.error
    )
