"""Listed phases and transitions must fit the order that is contracted at each temperature."""

from dataclasses import replace
from pathlib import Path

import pytest

import mc.result
import tn.engine
from compare.checks import phases
from compare.evidence import Evidence
from compare.verdict import judge
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from tn.result import Phase, Transition
from tn.settings import TnSettings

WINDOW, ONE_CELL, CHECKERBOARD = (1, 5), [[1, 0], [0, 1]], [[2, 0], [1, 1]]


def contracted(wavevectors=(), **model):
    model = Model(lattice="square", **model)
    measure = Measure(temperatures=[1.5, 4], wavevectors=wavevectors, ground_state=False)
    return Evidence(
        Path(), model.compiled, tn.engine.solve(model, TnSettings(chi=8), measure=measure), None
    )


@pytest.fixture(scope="module")
def ferromagnet():
    return contracted(J=[-1])


@pytest.fixture(scope="module")
def antiferromagnet_in_a_field():
    return contracted([[0, 0]], J=[1], h=1)


def phase(low, high, q=None, cell=ONE_CELL):
    peaks = [{"wavevector": q, "order_parameter": Estimate.of(0.9, 1e-3)}] if q else []
    return Phase(low=low, high=high, T=low, copies=1 + len(peaks), cell=cell, bragg_peaks=peaks)


def listing(result, kind, temperatures, **more):
    found = [kind(T=Estimate.of(T, 1e-3), kind="continuous") for T in temperatures]
    asked = result.measure.model_copy(update={"transitions": WINDOW})
    return result.model_copy(update={"measure": asked, "transitions": found} | more)


def verdict(evidence, temperatures=(), **more):
    claimed = replace(evidence, tn=listing(evidence.tn, Transition, temperatures, **more))
    return judge("", [phases.against_order(claimed)], 30).checks[0].verdict


@pytest.mark.parametrize(
    ("temperatures", "more", "expected"),
    [
        ([2.269], {"phases": [phase(1, 2.269, (0, 0)), phase(2.269, 5)]}, "pass"),
        ([2.269], {}, "pass"),
        ([], {}, "fail"),
        ([1.2], {}, "fail"),
        ([], {"transitions_reason": "no gap was seen"}, "skipped"),
        ([], {"transitions_reason": "no gap was seen", "phases": [phase(1, 2)]}, "fail"),
        ([], {"transitions_reason": "no gap was seen", "phases": [phase(3, 5, (0, 0))]}, "fail"),
        ([1.48], {"phases": [phase(1, 1.48, (0, 0)), phase(1.48, 5)]}, "pass"),
    ],
)
def test_a_magnetisation_that_vanishes_needs_its_transition(
    ferromagnet, temperatures, more, expected
):
    assert verdict(ferromagnet, temperatures, **more) == expected


def test_the_samplers_claim_of_none_is_held_to_the_same_order(ferromagnet, stored_job):
    def verdict_with(*found):
        sampled = listing(Evidence.read(stored_job).mc, mc.result.Transition, found)
        return verdict(replace(ferromagnet, mc=sampled), [2.269])

    assert (verdict_with(2.27), verdict_with()) == ("pass", "fail")


@pytest.mark.slow
def test_a_bragg_peak_counts_in_a_field_and_the_uniform_moment_does_not(antiferromagnet_in_a_field):
    evidence, neel = antiferromagnet_in_a_field, ("1/2", "1/2")
    assert evidence.tn.thermal[1].absolute_magnetisation.value > 0.08
    assert (
        verdict(evidence, [2.2], phases=[phase(1, 2.2, neel, CHECKERBOARD), phase(2.2, 5)])
        == "pass"
    )
    assert verdict(evidence, phases=[phase(1, 5)]) == "fail"
    stripes = phase(1, 2.2, ("1/2", 0), [[2, 0], [0, 1]])
    assert verdict(evidence, [2.2], phases=[stripes, phase(2.2, 5)]) == "fail"


@pytest.mark.slow
@pytest.mark.parametrize("model", [{"J": [-1], "h": 0.5}, {"J": [-1], "h": -2, "values": [0, 1]}])
def test_a_moment_or_a_density_that_no_symmetry_forbids_raises_no_alarm(model):
    evidence = contracted(**model)
    assert all(point.absolute_magnetisation.value > 0.2 for point in evidence.tn.thermal)
    assert verdict(evidence, phases=[phase(1, 5)]) == "skipped"
