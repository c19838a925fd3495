"""Faults planted one at a time, each of which a named check must catch."""

from dataclasses import replace

import numpy as np
import pytest

import mc.analysis.entropy
import mc.couplings
import mc.engine
import mc.step
import mc.updates.dual
import tn.engine
from compare.catalogue import assess
from compare.evidence import Evidence
from compare.expect import Expect
from mc.settings import McSettings
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import write_hdf5
from tn.exact.tori import torus_results
from tn.settings import TnSettings

TRIANGULAR = Model(lattice="triangular", J=[1])
SIZES = (3, 4, 6)
SAMPLING = {"sizes": SIZES, "thermalization": 500, "steps": 8000, "runs": 2}
CLAIMS = Expect(energy=-1, entropy="S_TLIAF", entropy_at_least="S_TLIAF")

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    settings = TnSettings(chi=16, tori=SIZES, temperatures=[4])
    tn.engine.solve(TRIANGULAR, settings, folder=folder)
    mc.engine.solve(TRIANGULAR, McSettings(**SAMPLING), folder=folder)
    return Evidence.read(folder, CLAIMS)


def resampled(sound, folder, model=TRIANGULAR, **settings):
    """`sound` with new samples, which claim to be of its model."""
    result = mc.engine.solve(model, McSettings(**SAMPLING | settings), folder=folder)
    (folder / "tn.h5").write_bytes((sound.folder / "tn.h5").read_bytes())
    return replace(sound, folder=folder, mc=result)


def with_tn(evidence, **fields):
    return replace(evidence, tn=evidence.tn.model_copy(update=fields))


def failed(evidence):
    return {check.name for check in assess(evidence).checks if check.verdict == "fail"}


def test_without_a_fault_every_check_that_applies_passes(sound):
    report = assess(sound)
    skipped = {check.name for check in report.checks if check.verdict == "skipped"}
    need_a_limit = {"entropy-vs-limit", "limit-integrals", "confirmed-window"}
    need_measure = {"structure-factor", "ground-structure-factor", "structure-map", "order"}
    need_measure |= {"correlations-by-distance", "transitions"}
    assert report.verdict == "pass"
    assert skipped == {
        "baseline",
        "zero-entropy",
        "expect-confirmed-within",
        *need_a_limit,
        *need_measure,
    }


def test_a_dropped_tile_that_matters(sound, tmp_path):
    whole = sound.tile_set
    short = replace(whole, tiles=whole.tiles[1:], classes=whole.classes[1:])
    write_hdf5(tmp_path / "tn.h5", {"tiles": short.to_tree()})
    (tmp_path / "mc.h5").write_bytes((sound.folder / "mc.h5").read_bytes())
    tori = tuple(torus_results(TRIANGULAR, short, SIZES, (), Monitor()))
    evidence = replace(with_tn(sound, tori=tori), folder=tmp_path)
    assert {"ground-state-tiles", "entropy-vs-count", "enumeration-tn"} <= failed(evidence)


def test_a_bond_missing_in_the_sampler(sound, tmp_path, monkeypatch):
    build = mc.couplings.Couplings.of
    monkeypatch.setattr(
        mc.couplings.Couplings,
        "of",
        lambda torus: replace(build(torus), terms=build(torus).terms[1:]),
    )
    assert {"energy-bound", "thermal-on-torus"} <= failed(resampled(sound, tmp_path))


def test_a_bond_missing_in_the_tensor_network(sound):
    terms = [{"sites": term.sites, "J": 1} for term in TRIANGULAR.cell_terms[1:]]
    other = tn.engine.solve(Model(lattice="triangular", terms=terms), TnSettings(tori=SIZES))
    assert {"ground-energy", "enumeration-tn", "certificate"} <= failed(replace(sound, tn=other))


def test_swaps_on_the_energy_per_site(sound, tmp_path, monkeypatch):
    weights = mc.step.swap_weights
    monkeypatch.setattr(mc.step, "swap_weights", lambda *args: weights(*args) / 16)
    report = assess(resampled(sound, tmp_path, sizes=[4], updates=["flip", "swap"]))
    assert report.verdict != "pass"
    assert {"enumeration", "thermal-on-torus"} & {
        c.name for c in report.checks if c.verdict == "fail"
    }


def test_a_worm_accepted_at_odd_winding(sound, tmp_path, monkeypatch):
    monkeypatch.setattr(
        mc.updates.dual, "seams_crossed", lambda _, cells: np.zeros(len(cells), int)
    )
    evidence = resampled(sound, tmp_path, updates=["flip", "worm", "swap"])
    assert {"enumeration", "thermal-on-torus"} <= failed(evidence)


def test_an_omitted_tail(sound, tmp_path, monkeypatch):
    tail = mc.analysis.entropy.high_temperature_tail
    monkeypatch.setattr(
        mc.analysis.entropy,
        "high_temperature_tail",
        lambda *args: (0 * tail(*args)[0], *tail(*args)[1:]),
    )
    assert "high-temperature-tail" in failed(resampled(sound, tmp_path))


def test_a_coupling_five_percent_off_in_the_sampler(sound, tmp_path):
    evidence = resampled(sound, tmp_path, Model(lattice="triangular", J=[0.95]))
    assert {"ground-energy", "sum-rule"} <= failed(evidence)


def test_a_contraction_settled_on_a_wrong_value(sound):
    evidence = with_tn(sound, entropy=Estimate.of(0.3135, 1e-7))
    assert failed(evidence) >= {"expect-entropy", "expect-entropy-at-least"}


def test_a_wrong_contraction_with_no_claim_to_hold_it_to(sound):
    evidence = replace(with_tn(sound, entropy=Estimate.of(0.2, 1e-7)), expect=Expect())
    assert failed(evidence) == {"entropy-vs-cylinders", "entropy-vs-cylinder-limits"}


def test_a_thermal_contraction_at_the_wrong_temperature(sound, tmp_path):
    point = sound.tn.thermal[0].model_copy(update={"T": 3.6})
    evidence = resampled(sound, tmp_path, sizes=[6, 9])
    assert failed(with_tn(evidence, thermal=(point,))) >= {"thermal-infinite"}


def test_a_bound_that_is_too_high(sound):
    energy = sound.tn.energy.model_copy(update={"lower": "-99/100", "upper": "-99/100"})
    assert {"energy-bound", "certificate"} <= failed(with_tn(sound, energy=energy))


def test_a_count_that_is_off_by_one(sound):
    torus = sound.tn.tori[0].model_copy(update={"tilings": 43})
    assert failed(with_tn(sound, tori=(torus, *sound.tn.tori[1:]))) == {"enumeration-tn"}


def test_a_sampler_that_misses_half_the_ground_states(sound):
    size = sound.mc.sizes[-1]
    entropies = {name: Estimate.of(e.value - np.log(2) / 36, e.error) for name, e in size.entropy}
    size = size.model_copy(update={"entropy": size.entropy.model_copy(update=entropies)})
    evidence = replace(sound, mc=sound.mc.model_copy(update={"sizes": (size,)}))
    check = next(check for check in assess(evidence).checks if check.name == "entropy-vs-count")
    assert check.verdict == "fail"
    assert "missed ground states" in check.detail
