"""The entropy, the fluctuations and the two-point function, against enumeration."""

import math
from fractions import Fraction

import numpy as np
import pytest

from mc.analysis.stored import reweighted
from mc.engine import solve
from mc.settings import McSettings
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.store import read_hdf5, write_hdf5
from spinmodel.structure import holds, spin_components
from tests.mc.enumerated import FALSE_ALARM, TRIANGULAR, enumerated, score, slow_except

WAVEVECTORS = [(0, 0), ("1/2", 0), ("1/3", "2/3"), (1, "1/2"), (0, "4/3"), ("1/5", "2/5")]
MEASURE = Measure(wavevectors=WAVEVECTORS)


def drawn(kind, seed):
    random = np.random.default_rng(seed)
    J, h, D = random.normal(size=2).round(2).tolist(), *random.normal(size=2).round(2).tolist()
    return {
        "ising": (Model(lattice="kagome", J=J, h=h), 2),
        "skew": (Model(lattice="honeycomb", J=J, h=h), ((2, 1), (-1, 2))),
        "spin 1": (Model(lattice="triangular", J=J, h=h, D=D, values=[-1, 0, 1]), 3),
        "potts": (Model(lattice="square", J=J, h=h, interaction="potts", states=3), (2, 3)),
    }[kind]


def boltzmann(exact, temperature):
    excess = exact.energies - exact.lowest
    weights = np.exp(-excess / temperature) if temperature else exact.is_ground * 1.0
    return weights / weights.sum()


def structure_factors(exact, size):
    """S(q) of every state, for each wavevector that the torus holds."""
    torus, model = exact.torus, exact.torus.model
    places = (
        torus.coordinates[:, :2] + np.array(model.lattice.basis, float)[torus.coordinates[:, 2]]
    )
    spins = spin_components(model)[:, exact.states]
    return [
        (abs(spins @ np.exp(2j * np.pi * places @ np.array(q, float))) ** 2).sum(0) / torus.sites
        if holds(size, q)
        else None
        for q in MEASURE.wavevectors
    ]


def scores(model, size, folder, seed=1):
    """How many errors each trusted estimate is off, by name; None for those not trusted."""
    settings = McSettings(sizes=[size], steps=6000, thermalization=500, seed=seed)
    (result,) = solve(model, settings, measure=MEASURE, folder=folder).sizes
    exact, sites = enumerated(model, size), result.sites
    factors, moment = structure_factors(exact, size), model.shape(1)[exact.states].sum(axis=1)
    order = (spin_components(model)[:, exact.states].sum(axis=2) ** 2).sum(axis=0)
    between = [
        math.sqrt(a.T * b.T) for a, b in zip(result.thermal, result.thermal[1:], strict=False)
    ]
    pairs = [("ground", result.magnetisation, boltzmann(exact, 0) @ moment / sites)]
    for point in [result, *result.thermal, *reweighted(folder, size, between[::3])]:
        weights = boltzmann(exact, temperature := getattr(point, "T", 0))
        assert [e is None for e in point.structure_factor] == [f is None for f in factors]
        held = [(e, f) for e, f in zip(point.structure_factor, factors, strict=True) if e]
        pairs += [("S(q)", estimate, weights @ factor) for estimate, factor in held]
        if temperature:
            entropy = -weights[weights > 0] @ np.log(weights[weights > 0]) / sites
            variance = weights @ (moment - weights @ moment) ** 2
            pairs += [
                ("entropy", point.entropy, entropy),
                ("susceptibility", point.susceptibility, variance / sites / temperature),
                ("binder", point.binder, 1 - weights @ order**2 / (3 * (weights @ order) ** 2)),
            ]
        if point.structure:
            bonds = np.concatenate([exact.torus.placements(b) for b in model.lattice.shells(1)[0]])
            spins = spin_components(model)[:, exact.states]
            nearest = (spins[..., bonds[:, 0]] * spins[..., bonds[:, 1]]).sum(0).mean(1)
            pairs.append(("pair", point.structure.by_distance[0].correlation, weights @ nearest))
            for q, factor in zip(MEASURE.wavevectors, factors, strict=True):
                if factor is not None:
                    truth, mapped = weights @ factor, point.structure.map.at(model, [q])[0]
                    assert mapped == pytest.approx(truth, rel=0.2, abs=0.05)
    found = {}
    for name, estimate, truth in pairs:
        found.setdefault(name, []).append(score(estimate, truth) if estimate.ok else None)
    return found


@pytest.mark.parametrize("kind", slow_except(["ising", "skew", "spin 1", "potts"], "skew"))
def test_entropy_fluctuations_and_structure_factor_equal_enumeration(kind, tmp_path):
    for name, found in scores(*drawn(kind, 1), tmp_path).items():
        trusted = [each for each in found if each is not None]
        assert len(trusted) >= (0.5 if name == "binder" else 0.9) * len(found), name
        assert max(map(abs, trusted)) < FALSE_ALARM, name


def test_a_wavevector_in_a_far_zone_has_the_structure_factor_of_its_image():
    """The basis of this lattice is in thirds, so S(q) repeats after three zones."""
    model, size = Model(lattice="honeycomb", J=[1, 1]), (1, 10)
    near, far = (1, Fraction(1, 10)), (10**15, Fraction(1, 10))
    settings = McSettings(sizes=[size], steps=2000, thermalization=200, temperatures=[3])
    measure = Measure(wavevectors=[near, far, (10**15 + 1, far[1])])
    image, found, other = (
        solve(model, settings, measure=measure).sizes[0].thermal[0].structure_factor
    )
    assert abs(score(found, image.value)) < 1e-9 < 1 < abs(score(other, image.value))


def test_samples_without_the_powers_of_m_go_on_and_say_what_those_rest_on(tmp_path):
    def run(steps):
        settings = McSettings(sizes=[3], steps=steps, thermalization=200, temperatures=[2, 4, 8])
        return solve(TRIANGULAR, settings, folder=tmp_path).sizes[0]

    first, tree = run(1000), read_hdf5(tmp_path / "mc.h5")
    for stored in tree["sizes"]["3x3+0"]["runs"].values():
        del stored["powers"]
    write_hdf5(tmp_path / "mc.h5", tree)
    point = run(1000).thermal[0]
    assert (point.energy, point.susceptibility.value) == (first.thermal[0].energy, None)
    assert "raise mc.steps" in point.binder.reason
    longer, exact = run(3000), enumerated(TRIANGULAR, 3)
    assert "last 8000 steps" in longer.notes[-1]
    truth = boltzmann(exact, 2) @ (1.0 - 2 * exact.states).sum(axis=1) ** 2 / (9 * 2)
    assert abs(score(longer.thermal[0].susceptibility, truth)) < FALSE_ALARM


def ground_structure(model, sizes):
    settings = McSettings(sizes=sizes, steps=5000, thermalization=2000, runs=2)
    return solve(model, settings, measure=MEASURE).sizes[-1].structure


@pytest.mark.slow
def test_an_antiferromagnet_has_a_bragg_peak_and_a_critical_one_has_none():
    (peak,) = ground_structure(Model(lattice="square", J=[1]), [6, 12]).bragg_peaks
    assert peak.wavevector == (Fraction(1, 2), Fraction(1, 2))
    assert abs(score(peak.order_parameter, 1)) < FALSE_ALARM
    assert ground_structure(TRIANGULAR, [6, 12]).bragg_peaks == ()


def test_wavevectors_can_be_added_and_changed_and_no_sample_is_lost(tmp_path):
    def run(steps, wavevectors, folder=tmp_path):
        settings = McSettings(sizes=[3], steps=steps, thermalization=200, runs=2)
        measure = Measure(wavevectors=wavevectors)
        return solve(TRIANGULAR, settings, measure=measure, folder=folder).sizes[0]

    plain, asked = run(1000, []), run(1000, [(0, 0)])
    assert asked.entropy == plain.entropy
    assert "raise mc.steps" in asked.structure_factor[0].reason
    longer = run(3000, [(0, 0)])
    assert longer.structure_factor[0].ok
    assert "4000 steps" in longer.notes[-1]
    assert run(3000, []).entropy == longer.entropy == run(3000, [], None).entropy
    changed = run(3000, [("1/3", "2/3"), (0, 0)])
    assert changed.structure_factor[1].value == pytest.approx(longer.structure_factor[0].value)
    assert changed.structure_factor[0].ok
