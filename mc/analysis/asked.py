"""The sampler's result is completed here with what the job's `[measure]` asks for.

Its temperatures are reweighted from the ladder, so a rerun can add some without sampling again.
"""

import math
from collections.abc import Iterable, Sequence

from mc.allowed import only_if_allowed
from mc.analysis.bragg import with_structure
from mc.analysis.ensemble import Ensemble
from mc.analysis.noisy import no_value
from mc.analysis.pool import Pool
from mc.analysis.thermal import Thermal
from mc.doubts import Kind
from mc.result import Entropies, SizeResult
from mc.settings import McSettings
from spinmodel.doubt import Doubt
from spinmodel.measure import Measure

NOT_ASKED = no_value(Doubt(Kind.NOT_ASKED))


def as_asked(
    sizes: Sequence[SizeResult],
    sampled: Iterable[Ensemble],
    job: McSettings,
    measure: Measure,
) -> tuple[SizeResult, ...]:
    """Complete the results of all tori at once, since Bragg peaks show only among several."""
    is_constrained = sizes[0].constraint_energy is not None
    if measure.temperatures or measure.two_point or is_constrained:
        ensembles = list(sampled)
    if measure.temperatures:
        sizes = [_with_temperatures(*each, measure) for each in zip(sizes, ensembles, strict=True)]
    if measure.two_point:
        tori = list(zip(sizes, map(Pool, ensembles), strict=True))
        wanted = measure.temperatures or job.temperatures
        sizes = [with_structure(*torus, tori, measure.wavevectors, wanted) for torus in tori]
    if not measure.ground_state:
        coldest = min((measure.coldest, *(job.temperatures or ())))
        sizes = [_without_ground_state(size, coldest) for size in sizes]
    if is_constrained:
        obeying = zip(sizes, (ensemble.obeys_masks for ensemble in ensembles), strict=True)
        sizes = [only_if_allowed(size, sizes, obeys) for size, obeys in obeying]
    return tuple(sizes)


def _with_temperatures(size: SizeResult, ensemble: Ensemble, measure: Measure) -> SizeResult:
    """Add a point at each temperature asked for, unless a rung lies there up to rounding."""
    points, thermal = {point.T: point for point in size.thermal}, Thermal(ensemble)
    asked = set(measure.temperatures or ())
    rungs = points.keys() - asked
    for T in sorted(asked - points.keys()):
        if rung := next((each for each in rungs if math.isclose(each, T)), None):
            rungs.remove(rung)
            points[T] = points.pop(rung).model_copy(update={"T": T})
        else:
            points[T] = thermal.at(T).model_copy(update={"on_ladder": False})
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
