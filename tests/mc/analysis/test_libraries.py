"""The reweighting and the errors agree with established libraries on the same samples."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mc.analysis.ensemble import Ensemble
from mc.analysis.summary import summarise
from mc.analysis.thermal import Thermal
from mc.couplings import Couplings
from mc.kernel.measurements import SOFT, STIFF
from mc.parallel.batch import Batch
from mc.settings import McSettings
from mc.step import build_protocol, build_tables
from mc.tempering.sampling import Sampling, fresh_run
from mc.tempering.spacing import bin_edges
from mc.tempering.tuning import Tuner
from spinmodel.input.model import Model
from spinmodel.ranks import Ranks
from spinmodel.torus import Torus

MODEL = Model(lattice="triangular", J=[1, 0.41421, -0.5])
TEMPERATURES = (0.5, 0.8, 1.2, 1.7, 2.4, 3.5, 6, 12, 40)
SETTINGS = McSettings(
    steps=8192, thermalization=5000, runs=1, temperatures=TEMPERATURES, updates=["flip", "swap"]
)


@cache
def watched(number):
    """A run's accumulators, and its energies (temperatures, steps) as seen from outside."""
    torus = Torus.of(MODEL, 4)
    couplings = Couplings.of(torus)
    ladder = Tuner(torus, couplings, SETTINGS, SETTINGS.updates).begin(4).ladder
    unit = float(couplings.unit)
    ladder = ladder._replace(edges=bin_edges(round(-60 / unit), 60 / unit, unit / 0.5, 16))
    tables = build_tables(torus, couplings, SETTINGS.updates)
    protocol = build_protocol(couplings, ladder, SETTINGS.thermalization, swaps=True)
    batch = Batch(tables, protocol, [fresh_run(torus, ladder, 1, number)], Ranks())
    batch.advance(SETTINGS.thermalization)
    energies = []
    for _ in range(SETTINGS.steps):
        batch.advance(1)
        energies.append(batch.own.log[:, [STIFF, SOFT]].sum(axis=1) * unit)
    sampling = Sampling(4, ladder, batch.finish(), stage=0, tuned=True, pilot_lowest=2**62)
    return sampling, np.array(energies).T[::-1]


@pytest.mark.slow
def test_reweighting_agrees_with_pymbar():
    pymbar = pytest.importorskip("pymbar")
    sampling, energies = watched(0)
    pooled, betas = energies.ravel(), 1 / np.array(TEMPERATURES)
    mbar = pymbar.MBAR(np.outer(betas, pooled), [SETTINGS.steps] * len(betas))
    ensemble = Ensemble(MODEL, SETTINGS, sampling)
    ln_z = ensemble.density.cumulants(ensemble.samples.betas)[1][::-1]
    ln_z -= betas * ensemble.samples.lowest * ensemble.samples.unit
    np.testing.assert_allclose(ln_z[0] - ln_z, mbar.f_k, atol=1e-4)
    for temperature in (1.45, 2.9, 8):
        ours = Thermal(ensemble).at(temperature)
        theirs = mbar.compute_expectations(pooled / 16, u_kn=pooled[None] / temperature)
        assert ours.energy.value == pytest.approx(theirs["mu"][0], abs=0.02 * ours.energy.error)
        # pymbar takes the samples for independent, so its error is the least that ours can be.
        assert 0.8 < ours.energy.error / theirs["sigma"][0] < 3


@pytest.mark.slow
def test_errors_and_autocorrelation_times_agree_with_pyerrors():
    """One run has too few blocks to give eight errors to a third each, so four are taken."""
    pyerrors = pytest.importorskip("pyerrors")
    samplings, energies = zip(*map(watched, range(4)), strict=True)
    sampling = replace(samplings[0], runs=[each.runs[0] for each in samplings])
    names = [f"run|r{number}" for number in range(4)]
    thermal = summarise(MODEL, SETTINGS, sampling).thermal
    for point, series in list(zip(thermal, np.stack(energies, axis=1), strict=True))[5:]:
        energy, square = (pyerrors.Obs(list(series**n), names) for n in (1, 2))
        heat_capacity = (square - energy**2) / (16 * point.T**2)
        for ours, theirs in ((point.energy, energy / 16), (point.heat_capacity, heat_capacity)):
            theirs.gamma_method()
            assert ours.value == pytest.approx(theirs.value, abs=0.05 * ours.error)
            assert ours.error == pytest.approx(theirs.dvalue, rel=0.35)
        energy.gamma_method()
        assert point.autocorrelation_time == pytest.approx(energy.e_tauint["run"], rel=0.8)
