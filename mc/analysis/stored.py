"""A finished `mc.h5` gives its ground states, and averages at new temperatures, without Numba."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from mc.analysis.ensemble import Ensemble
from mc.analysis.noisy import Noisy
from mc.analysis.pool import Pool
from mc.analysis.structure import StructureFactors, structure
from mc.analysis.thermal import Thermal
from mc.checkpoint import SAMPLES, read_header, read_torus
from mc.couplings import Couplings
from mc.result import SampledPoint
from mc.settings import McSettings
from mc.tempering.sampling import Sampling
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import Structure
from spinmodel.torus import Size, Torus, size_label


def reweighted(folder: Path, size: Size, temperatures: Sequence[float]) -> list[SampledPoint]:
    """Estimate averages at any temperatures; those that the samples miss are inconclusive."""
    with threadpool_limits(1):
        ensemble = Ensemble(*finished_samples(folder, size))
        points = list(map(Thermal(ensemble).at, map(float, temperatures)))
        if wavevectors := read_header(folder / SAMPLES).measure.wavevectors:
            return list(map(StructureFactors(Pool(ensemble), wavevectors).added_to, points))
        return points


def structures(folder: Path, size: Size, points: Sequence[SampledPoint]) -> list[Structure]:
    """Find the two-point function, without Bragg peaks, at each of the `reweighted` points."""
    with threadpool_limits(1):
        pool = Pool(Ensemble(*finished_samples(folder, size)))
        return [structure(pool, pool.evenly_at(p.T), Noisy.of(p.energy).doubt) for p in points]


def ground_states(folder: Path, size: Size) -> NDArray[np.uint8]:
    """Return the distinct stored states of the lowest energy found, as (states, sites)."""
    model, _, sampling = finished_samples(folder, size)
    return sampling.lowest_states(Couplings.of(Torus.of(model, size)).slack)


def finished_samples(folder: Path, size: Size) -> tuple[Hamiltonian, McSettings, Sampling]:
    """Read a torus of `mc.sizes`, or else of the limit."""
    path = folder / SAMPLES
    header = read_header(path)
    settings, sampling = read_torus(path, header, size) or (header.settings, None)
    if sampling is None or not sampling.steps_made or sampling.unfinished(settings):
        raise InputError(f"{path} has no finished runs on {size_label(size)}; run `tileworm mc`")
    return header.model.compiled, settings, sampling
