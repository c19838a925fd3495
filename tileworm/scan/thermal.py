"""One point of a scan at the job's temperatures, and its phases and transitions among them."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from compare.checks.phases import against_order
from compare.evidence import Evidence, read_results
from compare.report.answer import phase_name
from compare.verdict import judge
from spinmodel.errors import InputError
from spinmodel.estimate import Estimate
from spinmodel.measure import Measure
from spinmodel.monitor import Monitor
from spinmodel.store import read_hdf5
from tileworm.scan.grid import Point, Scan
from tn.result import Phase, ThermalPoint, Transition

OPEN = "left open"


class Band(NamedTuple):
    """From `low` to `high` in T, a point has the phase of this name, or is `OPEN`."""

    low: float
    high: float
    name: str
    ends_in: Transition | None = None


def bands(scan: Scan, point: Point) -> Iterator[Band]:
    """Cover the searched window, from cold to hot."""
    if not (scan.measure and scan.measure.transitions):
        return
    reached, hottest = scan.measure.transitions
    for phase in point.phases:
        if reached < phase.low:
            yield Band(reached, phase.low, OPEN)
        model = scan.model if point.has_free_spins else scan.model_at(point.couplings)
        ends_in = next((each for each in point.transitions if each.T.value == phase.high), None)
        yield Band(phase.low, phase.high, phase_name(model.compiled, phase), ends_in)
        reached = phase.high
    if reached < hottest:
        yield Band(reached, hottest, OPEN)


def contracted(
    scan: Scan, point: Point, measure: Measure, folder: Path, monitor: Monitor
) -> dict[str, Any]:
    """Return a point's thermal fields. The folder is the tensor network's, which resumes in it."""
    from tn.engine import solve

    if point.has_free_spins:
        return _free_spins(scan, point.energy or 0.0, measure)
    if point.reason and point.tiles is None:
        return _unsolved(point.reason, measure)
    settings = scan.settings.model_copy(update={"tori": (), "temperatures": ()})
    asked = measure.model_copy(update={"ground_state": False})
    model = scan.model_at(point.couplings)
    # A damaged file ends the command here, and is not taken for a fault of this point's model.
    read_results(folder)
    if (folder / "tn.h5").exists():
        read_hdf5(folder / "tn.h5")
    try:
        found = solve(model, settings, measure=asked, folder=folder, monitor=monitor)
    except InputError as error:  # this point's tensor may be too large, and the others' not
        return _unsolved(str(error), measure)
    check = judge("", [against_order(Evidence(folder, model.compiled, found, None))], 1).checks[0]
    if check.verdict == "fail":
        reason = f"the search contradicts the order at the job's temperatures: {check.detail}"
        return {"thermal": found.thermal, "transitions_reason": reason.rstrip(".")}
    return {name: getattr(found, name) for name in Point.THERMAL}


def _unsolved(reason: str, measure: Measure) -> dict[str, Any]:
    nothing = Estimate.of(None, None, reason)
    thermal = [
        ThermalPoint(T=T, ln_z=nothing, energy=nothing, heat_capacity=nothing)
        for T in measure.temperatures
    ]
    return {"thermal": thermal, "transitions_reason": reason if measure.transitions else None}


def _free_spins(scan: Scan, energy: float, measure: Measure) -> dict[str, Any]:
    """All states have this energy, so they are equally likely at every temperature."""
    model, phases = scan.model.compiled, []
    entropy, moments = math.log(model.states), model.shape(1)
    thermal = [
        ThermalPoint(
            T=T,
            ln_z=Estimate.of(entropy - energy / T, 0),
            energy=Estimate.of(energy, 0),
            heat_capacity=Estimate.of(0, 0),
            entropy=Estimate.of(entropy, 0),
            magnetisation=Estimate.of(float(moments.mean()), 0),
            susceptibility=Estimate.of(float(moments.var()) / T, 0),
        )
        for T in measure.temperatures
    ]
    if measure.transitions:
        (low, high), cell = (
            measure.transitions,
            tuple(map(tuple, np.eye(model.dimension, dtype=int).tolist())),
        )
        phases.append(Phase(low=low, high=high, T=high, copies=1, cell=cell))
    return {"thermal": thermal, "phases": phases}
