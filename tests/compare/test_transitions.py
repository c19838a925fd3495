from dataclasses import replace
from functools import partial

import pytest

import mc.result
import tn.result
from compare.checks import regression, transitions
from compare.evidence import Evidence
from compare.report import criticality
from compare.report.answer import answer
from compare.report.tables import tables
from compare.verdict import judge
from spinmodel.estimate import Estimate
from spinmodel.measure import Measure
from tests.compare.planting import planted

ISING, POTTS = (2.269, "continuous"), (2.269, "first-order", 1.5)


def searched(result, kind, error, found):
    """`found` lists (T, kind, latent heat), and may end with a reason."""
    listed = [
        kind(
            T=Estimate.of(T, error),
            kind=name,
            latent_heat=Estimate.of(heat[0], 0.03) if heat else None,
        )
        for T, name, *heat in (each for each in found if not isinstance(each, str))
    ]
    reason = next((each for each in found if isinstance(each, str)), None)
    update = {"measure": Measure(transitions=[1, 4]), "transitions_reason": reason}
    return result.model_copy(update=update | {"transitions": tuple(listed)})


@pytest.fixture(scope="module")
def having_found(stored_job):
    evidence = Evidence.read(stored_job)
    return lambda contracted, sampled: replace(
        evidence,
        tn=searched(evidence.tn, tn.result.Transition, 3e-4, contracted),
        mc=searched(evidence.mc, mc.result.Transition, 5e-3, sampled),
    )


def verdict(check, evidence):
    return judge("", [check(evidence)], 30).checks[0].verdict


@pytest.mark.parametrize(
    ("contracted", "sampled", "expected"),
    [
        ([], [], "pass"),
        ([ISING], [(2.275, "continuous")], "pass"),
        ([ISING], [(2.275, "unknown")], "pass"),
        ([POTTS], [POTTS], "pass"),
        ([(3.97, "continuous")], [], "pass"),
        ([ISING], [(2.32, "continuous")], "fail"),
        ([ISING], [(3.2, "continuous")], "fail"),
        ([ISING], [], "fail"),
        ([], [ISING], "fail"),
        ([ISING, (3.2, "continuous")], [ISING], "fail"),
        ([POTTS], [ISING], "fail"),
        ([ISING], [POTTS], "fail"),
        ([POTTS], [(2.269, "first-order", 1.2)], "fail"),
        ([(2.269, "first-order", 0.1)], [ISING], "inconclusive"),
        ([(2.269, "unknown")], [], "inconclusive"),
        ([ISING], ["the replicas stopped"], "inconclusive"),
        (["a phase may be critical"], [], "inconclusive"),
        ([ISING, "a phase may be critical"], [(3.2, "continuous"), "stopped"], "inconclusive"),
        ([ISING, (2.4, "continuous")], [(2.33, "continuous")], "inconclusive"),
    ],
)
def test_the_engines_must_find_the_same_transitions(having_found, contracted, sampled, expected):
    assert verdict(transitions.agree, having_found(contracted, sampled)) == expected


def test_a_transition_that_moved_or_vanished_since_the_baseline_fails(having_found):
    old = having_found([ISING], [ISING])
    today = [old, having_found([(2.28, "continuous")], [ISING]), having_found([ISING], [])]
    found = [verdict(regression.baseline, replace(each, baseline=old)) for each in today]
    assert found == ["pass", "fail", "fail"]


def test_the_answer_names_each_transition_and_an_incomplete_search(having_found):
    evidence = having_found([POTTS], ["the replicas stopped"])
    contracted, sampled = answer(evidence)[0].lines
    assert contracted.text == "T = 2.26900 ± 0.0003, first-order, latent heat 1.500 ± 0.03"
    assert sampled.doubted
    assert sampled.text.endswith("the replicas stopped")
    assert transitions.Search.of(evidence.mc).doubt


@pytest.mark.parametrize(
    ("contracted", "sampled", "alone"),
    [
        ([ISING], [ISING], None),
        ([ISING], [(2.269, "unknown")], "the tensor network"),
        (["no gap was seen"], [ISING], "the sampler"),
    ],
)
def test_the_summary_names_a_kind_that_only_one_engine_shows(
    having_found, contracted, sampled, alone
):
    summary = judge("", [transitions.agree(having_found(contracted, sampled))], 30).summary
    said = f"Only {alone} shows that the transition at T = 2.269 is continuous."
    assert said in summary if alone else "Only" not in summary


def test_the_evidence_of_both_searches_is_drawn_and_tabulated(having_found):
    def torus(size, ratio):
        curves = dict.fromkeys(criticality.CURVES, Estimate.of(ratio, 0.01))
        histogram = {"T": 2.3, "low": -2, "high": -1, "density": [0, 2, 0]}
        points = [{"T": T} | curves for T in (2.2, 2.4)]
        crossing = Estimate.of(2.27, 0.01) if size > 6 else None
        return mc.result.ScalingTorus(
            size=size, sites=size**2, points=points, histogram=histogram, crossing=crossing
        )

    evidence = having_found([ISING], [ISING])
    assert not (criticality.finite_size_scaling(evidence) or criticality.entanglement(evidence))
    exponents = {"nu": Estimate.of(1, 0.05), "eta": Estimate.of(0.25, 0.03), "wavevector": (0, 0)}
    readings = [{"T": T, "entanglement": 0.3, "length": 9} for T in (2.2, 2.3)]
    for engine, more in (
        ("mc", exponents | {"tori": [torus(6, 0.8), torus(12, 0.9)]}),
        ("tn", {"readings": readings}),
    ):
        evidence = planted(evidence, engine, ["transitions", 0], partial(updated, more))
    assert "ν = 1.000 ± 0.05, η = 0.250 ± 0.03" in answer(evidence)[0].lines[1].text
    lengths = criticality.finite_size_scaling(evidence).axes[3]
    assert lengths.lines[-1].get_xydata().tolist() == [[2.27, 0.9]]
    assert len(criticality.entanglement(evidence).axes[0].lines) == 2
    table = tables(evidence, judge("", [], 30))["scaling.csv"].decode()
    assert "1,mc,12x12,2.4,length_ratio,0.9,0.01,ok" in table and "2.3,length,9.0," in table


def updated(fields, record):
    return record.model_copy(update=fields)
