"""Both engines give the allowed states of infinite couplings, and nothing of the penalty."""

import json
import math
import random
from collections import Counter
from fractions import Fraction
from math import inf

import numba
import numpy as np
import pytest
from scipy.integrate import quad

import mc.engine
import tileworm
import tn.engine
from compare.enumeration import spectrum
from mc.analysis.ensemble import Ensemble
from mc.analysis.pool import Pool
from mc.analysis.stored import finished_samples
from mc.couplings import Couplings
from mc.settings import McSettings
from mc.updates.cliques import cliques
from mc.updates.loop import build_loops, run_loops
from spinmodel.errors import InputError
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.torus import Torus
from tests.commandline import tileworm as command
from tests.constrained import (
    DIMERS,
    F_MODEL,
    HARD_HEXAGONS,
    HARD_SQUARES,
    KASTELEYN,
    SKEWED,
    TRIANGULAR,
)
from tests.tn.tensors import ENTROPIES
from tileworm.job import Job
from tn.settings import TnSettings

slow = pytest.mark.slow
FALSE_ALARM = 4.5
QUICK = {"steps": 6000, "thermalization": 600, "runs": 2}


def allowed_states(model, size):
    """List the states of least H∞ with their H₀, from the two parts alone and with no penalty."""
    hard, soft = (Torus.of(part, size) for part in (model.infinite, model.finite))
    states = np.indices((model.states,) * hard.sites, np.uint8).reshape(hard.sites, -1).T
    states = states[np.isclose(violation := hard.energy(states), violation.min())]
    return states, soft.energy(states) + np.zeros(len(states))


def boltzmann(energies, T):
    weights = np.exp(-(energies - energies.min()) / T)
    return weights / weights.sum()


def agrees(estimate, exact, errors=1.0, slack=1e-9):
    return estimate.ok and abs(estimate.value - exact) <= errors * estimate.error + slack


@pytest.mark.parametrize(
    ("model", "size"),
    [
        (KASTELEYN, 4),
        (F_MODEL, (2, 4)),
        pytest.param(DIMERS, (2, 4), marks=slow),
        pytest.param(HARD_HEXAGONS, 3, marks=slow),
        pytest.param(TRIANGULAR, 4, marks=slow),
    ],
)
def test_counts_sums_and_samples_on_a_torus_are_those_of_its_allowed_states(model, size):
    states, energies = allowed_states(model, size)
    sites, lowest = states.shape[1], np.isclose(energies, energies.min())
    [exact] = tn.engine.solve(model, TnSettings(tori=[size]), contract=False).tori
    [sampled] = mc.engine.solve(model, McSettings(sizes=[size], **QUICK)).sizes
    levels = spectrum(Torus.of(model.compiled, size))
    assert exact.allowed_states == levels.allowed_states == len(states)
    assert exact.ground_states == levels.ground_states == lowest.sum()
    assert Fraction(exact.lowest_energy) == levels.lowest_energy
    assert sampled.lowest_energy == float(levels.lowest_energy) == energies.min() / sites
    assert agrees(sampled.allowed_entropy, math.log(len(states)) / sites, FALSE_ALARM)
    assert agrees(sampled.entropy.reweighting, math.log(lowest.sum()) / sites, FALSE_ALARM)
    assert exact.thermal and sampled.thermal
    for points, errors in ((exact.thermal, 1), (sampled.thermal, FALSE_ALARM)):
        for point in points:
            energy = boltzmann(energies, point.T) @ energies / sites
            assert agrees(point.energy, energy, errors)
            assert levels.thermal(point.T)["energy"] == pytest.approx(energy, abs=1e-12)


def flux_of_edges(torus, states):
    """Add up the arrows or dimers that cross two cuts, with signs that take turns."""
    x, y, basis = torus.coordinates.T
    cuts = (x == 0) * (basis == 0) * (-1) ** y, (y == 0) * (basis == 1) * (-1) ** x
    return states @ np.transpose(cuts)


def frustrated_by_direction(torus, states):
    pairs = (torus.placements(term.sites).T for term in torus.model.infinite.cell_terms)
    return np.transpose([(states[:, a] == states[:, b]).sum(axis=1) for a, b in pairs])


@pytest.mark.parametrize(
    ("model", "size", "sector"),
    [
        pytest.param(F_MODEL, (2, 4), flux_of_edges, marks=slow),
        (DIMERS, (2, 4), flux_of_edges),
        pytest.param(SKEWED, 4, frustrated_by_direction, marks=slow),
    ],
)
def test_each_winding_sector_is_sampled_with_its_weight(model, size, sector, tmp_path):
    settings, measure = McSettings(sizes=[size], **QUICK), Measure(wavevectors=[[0, 0]])
    mc.engine.solve(model, settings, measure=measure, folder=tmp_path)
    pool = Pool(Ensemble(*finished_samples(tmp_path, size)))
    states, energies = allowed_states(model, size)
    labels = sector(pool.torus, states)
    sectors = np.unique(labels, axis=0)
    assert len(sectors) > 4
    for T in (1.5, 100):
        weighed = pool.at(T)
        seen = sector(pool.torus, np.vstack(list(pool.spins(weighed.states))))
        for each in sectors:
            share = pool.average(weighed, (seen == each).all(axis=1).astype(float))
            exact = boltzmann(energies, T) @ (labels == each).all(axis=1)
            assert abs(share.value - exact) < FALSE_ALARM * max(share.error, 1e-3)


@slow
@pytest.mark.parametrize("states", [2, 3])
def test_loops_alone_keep_the_boltzmann_distribution_of_what_they_reach(states):
    rng = np.random.default_rng(states)
    soft = [
        {"sites": [[0, 0, b], [1, b % 2, 0]], "table": rng.random((states,) * 2).round(1)}
        for b in range(3)
    ]
    model = Model(lattice="kagome", interaction="potts", states=states, J=[inf], terms=soft)
    torus = Torus.of(model.compiled, 2)
    couplings = Couplings.of(torus)
    strengths = np.array(couplings.values) * float(couplings.unit)

    @numba.njit
    def visit(loops, spins, stream, score, seen):
        for row in seen:
            run_loops(loops, spins, strengths, 40, stream, score)
            row[:] = spins

    spins, seen = allowed_states(model, 2)[0][5].copy(), np.zeros((40_000, torus.sites), np.uint8)
    visit(build_loops(torus, couplings), spins, np.ones(1, np.uint64), np.zeros(3, np.int64), seen)
    reached, counts = np.unique(seen, axis=0, return_counts=True)
    expected = len(seen) * boltzmann(Torus.of(model.finite, 2).energy(reached), 1.0)
    assert len(reached) > 5 and expected.max() > 3 * expected.min()
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < FALSE_ALARM


def test_cliques_are_found_from_the_terms_alone():
    def sizes(model):
        return Counter(map(len, cliques(model.compiled)))

    assert sizes(Model(lattice="kagome", J=[3, 1])) == {3: 2}
    assert sizes(DIMERS) == sizes(F_MODEL) == {4: 1}
    assert not (sizes(HARD_SQUARES) or sizes(HARD_HEXAGONS))


def kasteleyn(T):
    """Return ln Z and the energy of `KASTELEYN`, whose lines are free fermions."""
    weight = 2 * math.exp(-2 / T)
    filled = 2 * math.acos(min(1, 1 / weight))
    gain = quad(lambda k: math.log(weight * math.cos(k / 2)), 0, filled)[0] / math.pi
    return 1 / T + gain, 2 * filled / math.pi - 1


@pytest.mark.parametrize(
    ("model", "T", "ln_z", "allowed"),
    [
        pytest.param(KASTELEYN, 4, 0.29997217, ENTROPIES["triangular"], marks=slow),
        pytest.param(KASTELEYN, 2.5, 0.4, ENTROPIES["triangular"], marks=slow),
        pytest.param(SKEWED, 1, 0.40420046, ENTROPIES["triangular"], marks=slow),
        pytest.param(F_MODEL, 2, 0.16471196 / 2, 0.75 * math.log(4 / 3), marks=slow),  # Lieb
        pytest.param(F_MODEL, 3, 0.24320286 / 2, 0.75 * math.log(4 / 3), marks=slow),
        (HARD_SQUARES, 1e9, ENTROPIES["hard squares"], ENTROPIES["hard squares"]),
    ],
)
def test_the_contraction_has_the_exact_free_energy(model, T, ln_z, allowed):
    found = tn.engine.solve(model, TnSettings(chi=16, temperatures=[T]))
    assert agrees(found.thermal[0].ln_z, ln_z, slack=1e-8)
    assert agrees(found.allowed_entropy, allowed)


@slow
@pytest.mark.parametrize("T", [2.89, 2.92, 3.0, 3.2])
def test_a_frozen_boundary_is_not_trusted_once_lines_would_enter(T):
    [point] = tn.engine.solve(KASTELEYN, TnSettings(chi=16, temperatures=[T])).thermal
    for found, exact in zip((point.ln_z, point.energy), kasteleyn(T), strict=True):
        assert agrees(found, exact) or not found.ok


@slow
def test_hard_hexagons_order_at_baxters_activity():
    result = tn.engine.solve(HARD_HEXAGONS, TnSettings(), measure=Measure(transitions=[0.25, 0.8]))
    [found] = result.transitions
    assert agrees(found.T, 1 / math.log((11 + 5 * math.sqrt(5)) / 2))
    assert found.kind == "continuous" and agrees(found.central_charge, 0.8)
    assert all(part.denominator == 3 for part in found.wavevector)


def drawn(seed):
    """Draw a constraint with finite couplings on top, as a function of the large coupling K."""
    rng = random.Random(seed)
    lattice = rng.choice(["square", "triangular", "honeycomb", "kagome"])
    spins = rng.choice([{}, {"values": [0, 1]}, {"interaction": "potts", "states": 3}])
    bond = rng.choice(Model(lattice=lattice, J=[1]).hamiltonian).sites
    terms = [{"sites": bond, "J": round(rng.uniform(-0.6, 0.6), 1)}]
    h = round(rng.uniform(0.1, 0.6), 1)
    return lambda K: Model(lattice=lattice, J=[K], h=h, terms=terms, **spins)


@slow
@pytest.mark.parametrize("seed", range(30))
def test_a_growing_coupling_converges_to_the_infinite_one(seed):
    def solved(K):
        """A critical phase needs the larger χ."""
        for chi in (12, 24):
            only_warm = Measure(temperatures=[2], ground_state=False)
            result = tn.engine.solve(drawn(seed)(K), TnSettings(chi=chi), measure=only_warm)
            if result.thermal[0].ln_z.error < 0.005:
                break
        return result

    weak, strong, hard = map(solved, (2, 32, inf))
    least, limit = float(Fraction(hard.energy.constraint_energy)), hard.thermal[0].ln_z
    gaps = [
        (found.value + K * least / 2 - limit.value, found.error + limit.error)
        for K, found in ((2, weak.thermal[0].ln_z), (32, strong.thermal[0].ln_z))
    ]
    assert gaps[0][0] > gaps[0][1] and abs(gaps[1][0]) < gaps[1][1] + 1e-5 < 0.01


def test_a_model_with_no_allowed_state_is_refused_by_every_command(tmp_path):
    steps, opposite = ([1, 0, 0], [0, 1, 0], [1, -1, 0]), [[inf, 0], [0, inf]]
    terms = [{"sites": [[0, 0, 0], step], "table": opposite} for step in steps]
    job = Job(model=Model(lattice="triangular", terms=terms), mc={"sizes": [3]})
    for solve in (tileworm.run, tileworm.run_tn, tileworm.run_mc):
        with pytest.raises(InputError, match=r"no allowed state.*J = inf"):
            solve(job, tmp_path / solve.__name__)


@slow
def test_a_torus_that_holds_no_allowed_state_is_named_and_not_judged(tmp_path):
    sampling = {"sizes": [3, 4], "limit_sizes": [], "steps": 20000}
    job = Job(model=DIMERS, tn={"chi": 12}, mc=sampling)
    with pytest.warns(UserWarning, match="3×3 holds no allowed state"):
        odd, even = tileworm.run_mc(job, tmp_path).sizes
    assert even.ok and all("no allowed state" in each.reason for each in odd.doubted)
    assert not (odd.thermal[0].energy.ok or odd.allowed_entropy.ok)
    report = tileworm.run(job, tmp_path)
    [check] = (check for check in report.checks if check.verdict in ("fail", "inconclusive"))
    assert report.verdict == "inconclusive" and "3×3 holds no allowed state" in check.detail
    assert "Infinity" not in "".join(path.read_text() for path in tmp_path.glob("*.json"))


@slow
def test_a_scan_proves_the_boundaries_of_a_hard_core_gas(tmp_path):
    couplings = "--set", "model.J=[inf, 1]", "--vary", "h=-1:6:3"
    assert command("scan", "hard-square-gas", *couplings, "--out", tmp_path).returncode == 0
    stored = (tmp_path / "scan.json").read_text()
    assert json.loads(stored)["boundaries"] == ["0", "4"]
