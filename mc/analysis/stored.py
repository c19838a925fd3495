"""Finished tori give their ground states, and averages at new temperatures, without Numba."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from mc.analysis.asked import as_asked
from mc.analysis.ensemble import Ensemble
from mc.analysis.noisy import Noisy
from mc.analysis.pool import Pool
from mc.analysis.structure import StructureFactors, structure
from mc.analysis.summary import summarise
from mc.analysis.thermal import Thermal
from mc.checkpoint import CHECKPOINT, read_header, read_torus, samples_file
from mc.couplings import Couplings
from mc.result import McResult, SampledPoint
from mc.settings import McSettings
from mc.tempering.sampling import Sampling
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import SEARCH_STOPPED
from spinmodel.store import versions
from spinmodel.structure import Structure
from spinmodel.torus import Size, Torus, size_label


def partial_result(folder: Path) -> McResult | None:
    """Analyse those of `mc.sizes` that an unfinished job has finished, if there are any."""
    header = read_header(folder / CHECKPOINT)
    sizes = [each.size for each in header.progress.sizes if each.saved_steps == each.wanted_steps]
    if not (tori := [finished_samples(folder, size) for size in sizes]):
        return None
    with threadpool_limits(1):
        results, ensembles = [summarise(*each) for each in tori], (Ensemble(*each) for each in tori)
        return McResult(
            model=header.model,
            settings=header.settings,
            measure=header.measure,
            versions=versions(),
            sizes=as_asked(results, ensembles, header.settings, header.measure),
            transitions_reason=SEARCH_STOPPED if header.measure.transitions else None,
            partial=True,
        )


def reweighted(folder: Path, size: Size, temperatures: Sequence[float]) -> list[SampledPoint]:
    """Estimate averages at any temperatures; those that the samples miss are inconclusive."""
    with threadpool_limits(1):
        ensemble = Ensemble(*finished_samples(folder, size))
        points = list(map(Thermal(ensemble).at, map(float, temperatures)))
        if wavevectors := read_header(samples_file(folder)).measure.wavevectors:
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
    path = samples_file(folder)
    header = read_header(path)
    settings, sampling = read_torus(path, header, size) or (header.settings, None)
    if sampling is None or not sampling.steps_made or sampling.unfinished(settings):
        raise InputError(f"{path} has no finished runs on {size_label(size)}; run `tileworm mc`")
    return header.model.compiled, settings, sampling
