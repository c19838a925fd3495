"""A fault planted in each further observable, in either engine, is caught by a named check."""

import csv
import io
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import mc.engine
import tn.engine
from compare import catalogue, reciprocal
from compare.catalogue import assess
from compare.checks import observables, order, regression, structure_map
from compare.evidence import Evidence
from compare.report import scattering
from compare.report.answer import answer
from compare.report.page import figures
from compare.report.tables import tables
from compare.verdict import judge
from mc.settings import McSettings
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.structure import BraggPeak, StructureMap
from spinmodel.torus import Torus
from tests.compare.planting import planted
from tn.settings import TnSettings

MEASURE = Measure(wavevectors=[[0, 0], ["1/2", "1/2"], ["1/4", 0]])
FURTHER = [
    c
    for c in catalogue.CHECKS
    if c.__module__ in {m.__name__ for m in (observables, order, structure_map)}
]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sound(hard_squares):
    verdicts(hard_squares)
    return hard_squares


def verdicts(evidence, checks=FURTHER):
    report = judge("", [check(evidence) for check in checks], 30)
    return {check.name: check.verdict for check in report.checks[:-1]}


def plus(shift):
    return lambda e: Estimate.of(e.value + shift, e.error, e.reason)


def doubled(pairs):
    return tuple(2 * pair for pair in pairs)


PLANE, SUMMED = ("thermal", 0), ("tori", 0, "thermal", 0)
SMALL, LARGE = ("sizes", 0, "thermal", ...), ("sizes", ...)
FAULTS = [
    ("entropy-curve", "tn", (*PLANE, "entropy"), plus(0.06)),
    ("entropy-curve", "tn", (*SUMMED, "entropy"), plus(1e-3)),
    ("entropy-curve", "mc", (*SMALL, "entropy"), plus(0.03)),
    ("magnetisation", "tn", (*PLANE, "magnetisation"), plus(0.03)),
    ("magnetisation", "tn", (*SUMMED, "magnetisation"), plus(1e-3)),
    ("magnetisation", "mc", (*SMALL, "magnetisation"), plus(0.02)),
    ("absolute-magnetisation", "tn", (*PLANE, "absolute_magnetisation"), plus(0.08)),
    ("absolute-magnetisation", "mc", (*SMALL, "absolute_magnetisation"), plus(0.02)),
    ("susceptibility", "tn", (*PLANE, "susceptibility"), plus(0.08)),
    ("susceptibility", "tn", (*SUMMED, "susceptibility"), plus(1e-3)),
    ("susceptibility", "mc", (*SMALL, "susceptibility"), plus(0.03)),
    ("binder-ratio", "mc", (*SMALL, "binder"), plus(0.05)),
    ("ground-magnetisation", "tn", ("magnetisation",), plus(0.1)),
    ("ground-magnetisation", "mc", ("sizes", 0, "magnetisation"), plus(0.03)),
    ("structure-factor", "tn", (*PLANE, "structure_factor", 2), plus(0.4)),
    ("structure-factor", "mc", (*SMALL, "structure_factor", 2), plus(0.2)),
    ("ground-structure-factor", "tn", ("structure_factor", 2), plus(0.4)),
    ("ground-structure-factor", "mc", (*LARGE, "structure_factor", 2), plus(0.2)),
    ("structure-map", "tn", (*PLANE, "structure", "map", "pairs"), doubled),
    ("structure-map", "mc", (*LARGE, "structure", "map", "pairs"), doubled),
    *(
        (
            "correlations-by-distance",
            engine,
            (*at, "structure", "by_distance", 1, "correlation"),
            plus(0.1),
        )
        for engine, at in (("tn", PLANE), ("tn", ()), ("mc", LARGE))
    ),
    *(
        ("order", engine, (*at, "structure", "bragg_peaks", 0, "order_parameter"), plus(0.15))
        for engine, at in (("tn", PLANE), ("tn", ()), ("mc", LARGE))
    ),
    ("order", "tn", ("structure", "bragg_peaks"), lambda _: ()),
]


def test_without_a_fault_every_check_is_made_and_passes(sound):
    assert set(verdicts(sound).values()) == {"pass"}


@pytest.mark.parametrize(("name", "engine", "path", "change"), FAULTS)
def test_a_planted_fault_fails_the_check_of_its_observable(sound, name, engine, path, change):
    check = dict(zip(names(sound), FURTHER, strict=True))[name]
    assert verdicts(planted(sound, engine, path, change), [check]) == {name: "fail"}


def names(sound):
    bare = replace(sound, tn=None, mc=None)
    return [check(bare).name for check in FURTHER]


@pytest.mark.parametrize("fault", [FAULTS[n] for n in (0, 8, 11, 12, 17, 20, 24)])
def test_a_baseline_holds_the_further_observables(sound, fault):
    moved = replace(planted(sound, *fault[1:]), baseline=sound)
    assert verdicts(moved, [regression.baseline]) == {"baseline": "fail"}


def test_results_agree_with_themselves_as_a_baseline(sound):
    assert verdicts(replace(sound, baseline=sound), [regression.baseline]) == {"baseline": "pass"}


def test_an_ordered_ferromagnet_raises_no_alarm_though_its_tori_mix_both_copies(tmp_path):
    model = Model(lattice="square", J=[-1])
    settings = TnSettings(chi=8, tori=[], temperatures=[1.5])
    tn.engine.solve(model, settings, measure=MEASURE, folder=tmp_path)
    sampling = McSettings(sizes=[6, 12], thermalization=500, steps=4000, runs=2)
    mc.engine.solve(model, sampling, measure=MEASURE, folder=tmp_path)
    evidence = Evidence.read(tmp_path)
    found = verdicts(evidence)
    assert "fail" not in found.values()
    assert found["order"] == found["absolute-magnetisation"] == "pass"
    (row,) = observables.susceptibility(evidence).comparisons
    assert (row.weight, row.found.value > 1000 * row.reference.value) == ("shown", True)


@pytest.fixture(scope="module")
def neel(tmp_path_factory):
    """Walls could change S(q)/N by an eighth on these tori, which is more than its resolution."""
    folder, model = tmp_path_factory.mktemp("neel"), Model(lattice="honeycomb", J=[1])
    measure = Measure(wavevectors=[[0, 0]])
    tn.engine.solve(model, TnSettings(chi=8, tori=[]), measure=measure, folder=folder)
    sampling = McSettings(sizes=[4, 8], thermalization=500, steps=4000, runs=2)
    mc.engine.solve(model, sampling, measure=measure, folder=folder)
    return Evidence.read(folder)


def only_a_faint_one_in_another_zone(peaks):
    q1, q2 = peaks[0].wavevector
    return (BraggPeak(wavevector=(q1 + 1, q2 + 2), order_parameter=Estimate.of(0.05, 0)),)


def disordered(found):
    pairs = [1, 0, 0, 1] + [0] * (len(found.map.pairs) - 4)
    flat = found.map.model_copy(update={"pairs": pairs})
    return found.model_copy(update={"bragg_peaks": (), "map": flat})


@pytest.mark.parametrize(
    "fault",
    [
        ("tn", ("structure", "bragg_peaks"), lambda _: ()),
        ("tn", ("structure", "bragg_peaks"), only_a_faint_one_in_another_zone),
        ("mc", (*LARGE, "structure"), disordered),
    ],
)
def test_a_strong_peak_that_one_engine_misses_fails_even_on_small_tori(neel, fault):
    assert verdicts(neel, [order.bragg_peaks]) == {"order": "pass"}
    assert verdicts(planted(neel, *fault), [order.bragg_peaks]) == {"order": "fail"}


def test_the_figures_and_tables_show_the_maxima_at_the_zone_corners(sound):
    made = figures(sound)
    new = {"entropy-temperature", "magnetisation", "susceptibility", "binder", "correlations"}
    assert new | {"structure-factor"} <= set(made)
    rows = list(
        csv.DictReader(io.StringIO(tables(sound, assess(sound))["structure-map.csv"].decode()))
    )
    assert {(r["engine"], r["T"]) for r in rows} == {
        (e, T) for e in ("tn", "mc") for T in ("0.0", "3.0")
    }
    top = max((r for r in rows if r["engine"] == "tn"), key=lambda r: float(r["value"]))
    assert np.abs([float(top["qx"]), float(top["qy"])]) == pytest.approx(np.pi, abs=1e-5)
    labels = [line.label for line in answer(sound)[-1].lines]
    assert {"Magnetisation", "Order", "Diffuse S(1/2, 1/2)"} <= set(labels)


@pytest.mark.parametrize("size", [3, ((3, 1), (-1, 2))])
def test_a_drawn_map_has_the_values_of_the_stored_one(size):

    model = Model(lattice="kagome", J=[1])
    pairs = np.random.default_rng(1).normal(size=3 * Torus.of(model, size).sites)
    found = StructureMap(size=size, pairs=pairs.tolist())
    fractions, _, values = scattering.map_points(model, found)
    assert reciprocal.held(Torus.of(model, size), fractions).all()
    assert values == pytest.approx(found.at(model, fractions))
    assert reciprocal.is_symmetric(Torus.of(model, size)) == (size == 3)


def test_the_zone_corners_of_the_triangular_lattice_are_one_star():
    model = Model(lattice="triangular", J=[1])
    star = reciprocal.stars(model, [(Fraction(1, 3), Fraction(2, 3))])[0]
    lengths = np.linalg.norm(star @ scattering.reciprocal_vectors(model), axis=1)
    assert lengths == pytest.approx(4 * np.pi / 3)
