"""A finished `mc.h5` gives its ground states, and averages at new temperatures, without Numba."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from mc.analysis.ensemble import Ensemble
from mc.analysis.pool import Pool
from mc.analysis.structure import StructureFactors
from mc.analysis.thermal import reweighted_point
from mc.analysis.thermodynamics import Thermodynamics
from mc.checkpoint import SAMPLES, read_header, read_large_torus, read_sampling
from mc.couplings import Couplings
from mc.result import SampledPoint
from mc.settings import McSettings
from mc.tempering.sampling import Sampling
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Size, Torus, size_label


def reweighted(folder: Path, size: Size, temperatures: Sequence[float]) -> list[SampledPoint]:
    """Estimate averages at any temperatures; those that the samples miss are inconclusive."""
    model, settings, sampling = finished_samples(folder, size)
    wavevectors = read_header(folder / SAMPLES).measure.wavevectors
    with threadpool_limits(1):
        ensemble = Ensemble.of(model, settings, sampling)
        more = Thermodynamics(ensemble)
        points = [more.added_to(reweighted_point(ensemble, float(T))) for T in temperatures]
        if not wavevectors:
            return points
        factors = StructureFactors(Pool(ensemble, sampling), wavevectors)
        return [factors.added_to(point) for point in points]


def ground_states(folder: Path, size: Size) -> NDArray[np.uint8]:
    """Return distinct states of the lowest energy found, as (states, sites) in the torus's
    order."""
    model, _, sampling = finished_samples(folder, size)
    return sampling.lowest_states(Couplings.of(Torus.of(model, size)).slack)


def finished_samples(folder: Path, size: Size) -> tuple[Hamiltonian, McSettings, Sampling]:
    """Read a torus of `mc.sizes`, or else of the limit."""
    path = folder / SAMPLES
    header = read_header(path)
    settings, sampling = header.settings, read_sampling(path, header, size)
    if sampling is None and (large := read_large_torus(path, header, size)):
        settings, sampling = large
    if sampling is None or not sampling.steps_made or sampling.unfinished(settings):
        raise InputError(f"{path} has no finished runs on {size_label(size)}; run `tileworm mc`")
    return header.model.compiled, settings, sampling
