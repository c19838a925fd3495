"""Every check fails on an error in one engine alone, from just the size that its result states."""

import re
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import pytest

import mc.result
import tn.result
from compare import catalogue
from compare.catalogue import assess
from compare.expect import Expect
from compare.verdict import judge
from spinmodel.estimate import Estimate
from spinmodel.measure import Measure
from spinmodel.structure import StructureMap
from tests.compare.planting import planted

MARGIN = 1.02


class Fault(NamedTuple):
    """The numbers at a path of a result appear in these rows, which must catch `size` at least."""

    path: str
    rows: str
    size: float
    signs: tuple[int, ...] = (1, -1)


OF_TRIANGULAR = {
    "certificate": Fault("tn.energy.lower", "lower bound", 0),
    "entropy-vs-limit": Fault("tn.entropy", "window", 3e-3),
    "entropy-vs-cylinder-limits": Fault("tn.entropy", "most", 2e-3, (1,)),
    "confirmed-window": Fault("mc.limit.entropy", "windows", 3e-3, (-1,)),
    "energy-bound": Fault("tn.energy.lower", "lowest", 1e-8, (1,)),
    "ground-energy": Fault("mc.sizes.0.lowest_energy", "4×4", 1e-8),
    "entropy-vs-count": Fault("mc.sizes.0.entropy.reweighting", "reweighting", 0.02),
    "expect-energy": Fault("tn.energy.lower", "ground-state", 0),
    "expect-entropy": Fault("tn.entropy", "infinite", 1e-3),
    "expect-entropy-at-least": Fault("tn.entropy", "infinite", 1e-3, (-1,)),
    "sum-rule": Fault("mc.sizes.0.integrals.heat_capacity", "∫c dT", 0.1),
    "limit-integrals": Fault("mc.limit.sizes.1.integrals.heat_capacity", "15×15 ∫c dT", 0.1),
    "high-temperature-tail": Fault("mc.sizes.0.integrals.entropy_tail", "above", 1e-3),
    "thermal-on-torus": Fault("tn.tori.0.thermal.*.energy", " e at", 0.03),
    "thermal-infinite": Fault("tn.thermal.0.energy", " e at", 0.05),
    "enumeration": Fault("mc.sizes.0.thermal.*.energy", " e at", 0.08),
    "enumeration-tn": Fault("tn.tori.0.thermal.*.ln_z", "ln Z", 1e-7),
    "transitions": Fault("mc.transitions.0.T", "T of", 0.03),
    "phases": Fault("tn.thermal.0.absolute_magnetisation", "forbids", 0.11, (1,)),
    "central-charge": Fault("tn.central_charge", "c from", 0.4),
    "baseline": Fault("tn.entropy", "^entropy$", 1e-3),
}
OF_DIMERS = {"allowed-states": Fault("mc.sizes.0.allowed_entropy", "4×4 entropy", 0.02)}
OF_HARD_SQUARES = {
    "entropy-curve": Fault("tn.thermal.0.entropy", "plane", 0.05),
    "magnetisation": Fault("tn.thermal.0.magnetisation", "plane", 0.03),
    "absolute-magnetisation": Fault("tn.thermal.0.absolute_magnetisation", "plane", 0.08),
    "susceptibility": Fault("tn.thermal.0.susceptibility", "plane", 0.08),
    "binder-ratio": Fault("mc.sizes.0.thermal.*.binder", "enumerated", 0.05),
    "ground-magnetisation": Fault("tn.magnetisation", "plane", 0.1),
    "structure-factor": Fault("tn.thermal.0.structure_factor.2", r"plane S\(1/4", 0.4),
    "ground-structure-factor": Fault("tn.structure_factor.2", r"plane S\(1/4", 0.4),
    "structure-map": Fault("tn.thermal.0.structure.map", "T = 3", 0.4),
    "correlations-by-distance": Fault(
        "tn.thermal.0.structure.by_distance.1.correlation", "1.414 at T", 0.1
    ),
    "order": Fault("tn.thermal.0.structure.bragg_peaks.0", r"N and plane m² at \(0, 0\) at T", 0.1),
}


def without_a_tile(sound):
    evidence, whole = replace(sound), sound.tile_set
    vars(evidence)["tile_set"] = replace(whole, tiles=whole.tiles[1:], classes=whole.classes[1:])
    return evidence


def falsely_zero(sound):
    return changed(sound, "tn.entropy", lambda _: Estimate.of(0, 0))


def doubting(path):
    return lambda sound: changed(sound, path, lambda estimate: estimate.doubted("planted"))


WITHOUT_A_SIZE = {
    "ground-state-tiles": (without_a_tile, "fail"),
    "zero-entropy": (falsely_zero, "fail"),
    "tn-status": (doubting("tn.entropy"), "inconclusive"),
    "mc-status": (doubting("mc.sizes.0.entropy.energy"), "inconclusive"),
    "expect-confirmed-within": (falsely_zero, "inconclusive"),
    "coverage": (lambda e: changed(e, "mc.sizes", lambda _: e.limit.sizes), "inconclusive"),
}
"""The first two count states. The others are conditions, which can only be left open."""


def changed(evidence, path, change):
    engine, *steps = (... if s == "*" else int(s) if s.isdigit() else s for s in path.split("."))
    return planted(evidence, engine, steps, change)


def shifted(number, error):
    """A map moves at every wavevector, and a Bragg peak in its square, which is what is judged."""
    match number:
        case str():
            return str(Fraction(number) + Fraction(error))
        case float():
            return number + error
        case Estimate():
            return number.model_copy(update={"value": number.value + error})
        case StructureMap():
            return number.model_copy(update={"pairs": (number.pairs[0] + error, *number.pairs[1:])})
    order = number.order_parameter
    moved = shifted(order, (order.value**2 + error) ** 0.5 - order.value)
    return number.model_copy(update={"order_parameter": moved})


@pytest.fixture(scope="module")
def claimed(triangular):
    """It also has claims, a baseline, and a transition that both engines are made to find."""

    def searched(result, kind, error):
        found = kind(T=Estimate.of(2.0, error), kind="continuous")
        asked = Measure(transitions=[1, 4])
        return result.model_copy(update={"measure": asked, "transitions": (found,)})

    hot = tn.result.Phase(low=2, high=4, T=4, copies=1, cell=[[1, 0], [0, 1]])
    contracted = searched(triangular.tn, tn.result.Transition, 3e-4)
    return replace(
        triangular,
        tn=contracted.model_copy(update={"phases": [hot]}),
        mc=searched(triangular.mc, mc.result.Transition, 5e-3),
        expect=Expect(energy=-1, entropy="S_TLIAF", entropy_at_least="S_TLIAF", confirmed_within=1),
    )


def judged(evidence, name):
    bare = replace(evidence, tn=None, mc=None, baseline=None)
    check = next(check for check in catalogue.CHECKS if check(bare).name == name)
    return judge("", [check(evidence)], 30).checks[0]


def assert_caught_from_the_stated_size(sound, name, fault):
    check = judged(sound, name)
    rows = [row for row in check.rows if row.catches is not None]
    row = max((row for row in rows if re.search(fault.rows, row.label)), key=lambda r: r.catches)
    assert check.verdict == "pass" and "would have caught" in check.detail
    assert row.catches <= min(fault.size, check.catches)

    def outcome(error):
        after = judged(changed(sound, fault.path, lambda number: shifted(number, error)), name)
        return after.verdict, next(each.outcome for each in after.rows if each.label == row.label)

    for sign in fault.signs:
        assert outcome(sign * (MARGIN * row.catches or 1e-30)) == ("fail", "differs")
    assert any(outcome(sign * row.catches / MARGIN)[1] != "differs" for sign in fault.signs)


def test_no_check_is_without_a_planted_error(claimed):
    report = assess(replace(claimed, tn=None, mc=None))
    own = {check.name for check in report.checks if not check.part_of}
    assert own == {*OF_TRIANGULAR, *OF_DIMERS, *OF_HARD_SQUARES, *WITHOUT_A_SIZE}


@pytest.mark.parametrize("name", OF_TRIANGULAR)
def test_an_error_of_the_stated_size_fails_its_check(claimed, name):
    sound = replace(claimed, baseline=claimed) if name == "baseline" else claimed
    assert_caught_from_the_stated_size(sound, name, OF_TRIANGULAR[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", OF_HARD_SQUARES)
def test_an_error_of_the_stated_size_fails_the_check_of_its_observable(hard_squares, name):
    assert_caught_from_the_stated_size(hard_squares, name, OF_HARD_SQUARES[name])


@pytest.mark.parametrize("name", OF_DIMERS)
def test_an_error_of_the_stated_size_fails_the_check_of_a_constraint(dimers, name):
    assert_caught_from_the_stated_size(dimers, name, OF_DIMERS[name])


@pytest.fixture(scope="module")
def sound_verdicts(claimed):
    return {check.name: check.verdict for check in assess(claimed).checks}


@pytest.mark.parametrize("name", WITHOUT_A_SIZE)
def test_a_fault_that_has_no_size_shows_in_its_check(claimed, sound_verdicts, name):
    plant, verdict = WITHOUT_A_SIZE[name]
    assert sound_verdicts[name] in ("pass", "skipped")
    assert next(c.verdict for c in assess(plant(claimed)).checks if c.name == name) == verdict


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("entropy-vs-cylinders", "tn.entropy"),
        ("entropy-integral", "mc.sizes.0.entropy.heat_capacity"),
        ("entropy-three-ways", "mc.sizes.0.entropy.energy"),
    ],
)
def test_a_folded_name_still_fails_on_its_old_faults(claimed, sound_verdicts, name, path):
    report = assess(changed(claimed, path, lambda number: shifted(number, 0.1)))
    check = next(check for check in report.checks if check.name == name)
    assert (sound_verdicts[name], check.verdict) == ("pass", "fail")
    assert name not in report.summary


def test_the_integrals_of_a_torus_without_a_count_must_still_agree(claimed):
    uncounted = changed(claimed, "tn.tori", lambda _: ())
    fault = Fault("mc.sizes.0.entropy.heat_capacity", "reweighting", 0.05)
    assert_caught_from_the_stated_size(uncounted, "sum-rule", fault)


def test_cylinders_give_the_triangular_antiferromagnet_a_central_charge_of_one(claimed):
    [row] = judged(claimed, "central-charge").rows
    assert abs(row.reference.value - 1) < min(0.05, row.reference.error)
    half = changed(claimed, "tn.central_charge", lambda _: Estimate.of(0.5, 0.06))
    assert judged(half, "central-charge").verdict == "fail"
    turned = changed(half, "tn.sectors", lambda sectors: 3 * tuple(sectors))
    assert judged(turned, "central-charge").verdict == "skipped"
