"""The sampler's result is completed here with what the job's `[measure]` asks for.

Its temperatures are reweighted from the ladder, so a rerun can add some without sampling again.
"""

import math
from collections.abc import Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from mc.analysis.bragg import with_structures
from mc.analysis.ensemble import Ensemble
from mc.analysis.thermal import reweighted_point
from mc.analysis.thermodynamics import Thermodynamics
from mc.result import Entropies, McResult, SizeResult
from mc.tempering.task import Task
from spinmodel.estimate import Estimate
from spinmodel.measure import Measure

NOT_ASKED = Estimate.of(None, None, "it was not measured; set measure.ground_state = true")


def as_asked(result: McResult, small: Sequence[Task], large: Sequence[Task]) -> McResult:
    """Complete `result`, given the tasks of `mc.sizes` and of the limit."""
    measure = result.measure

    def completed(sizes: Sequence[SizeResult], tasks: Sequence[Task]) -> dict[str, Any]:
        by_size = {task.sampling.size: task for task in tasks}
        return {"sizes": [_with_temperatures(size, by_size[size.size], measure) for size in sizes]}

    limit = result.limit and result.limit.model_copy(update=completed(result.limit.sizes, large))
    result = result.model_copy(update=completed(result.sizes, small) | {"limit": limit})
    result = with_structures(result, small, large)
    if measure.ground_state:
        return result
    coldest = min((measure.coldest, *(result.settings.temperatures or ())))
    sizes = [_without_ground_state(size, coldest) for size in result.sizes]
    return result.model_copy(update={"sizes": sizes})


def _with_temperatures(size: SizeResult, task: Task, measure: Measure) -> SizeResult:
    """Add a point at each temperature asked for, unless a rung lies there up to rounding."""
    if not measure.temperatures:
        return size
    points = {point.T: point for point in size.thermal}
    with threadpool_limits(1):
        ensemble = Ensemble.of(task.tuner.torus.model, task.settings, task.sampling)
        more = Thermodynamics(ensemble)
        rungs = points.keys() - measure.temperatures
        for T in sorted(measure.temperatures - points.keys()):
            if rung := next((each for each in rungs if math.isclose(each, T)), None):
                rungs.remove(rung)
                points[T] = points.pop(rung).model_copy(update={"T": T})
            else:
                point = more.added_to(reweighted_point(ensemble, T))
                points[T] = point.model_copy(update={"on_ladder": False})
    return size.model_copy(update={"thermal": [points[T] for T in sorted(points)]})


def _without_ground_state(size: SizeResult, coldest: float) -> SizeResult:
    """Leave out the lowest level, and any colder rungs that an earlier job left in the folder."""
    coldest = min(coldest, size.ladder[-1].T)
    kept = [point for point in size.thermal if coldest <= point.T or math.isclose(point.T, coldest)]
    return size.model_copy(
        update={
            "thermal": kept,
            "entropy": Entropies(heat_capacity=NOT_ASKED, energy=NOT_ASKED, reweighting=NOT_ASKED),
            "integrals": size.integrals.model_copy(update={"heat_capacity": NOT_ASKED}),
            "magnetisation": None,
            "structure_factor": (),
            "structure": None,
        }
    )
