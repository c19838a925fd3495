"""The tori that count towards the limit are picked here, and the limit is judged."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mc import thresholds
from mc.allowed import Level
from mc.analysis.hysteresis import Hysteresis
from mc.analysis.noisy import Noisy, no_value
from mc.doubts import Kind
from mc.limit.extrapolation import Extrapolation, TorusEntropy, extrapolate, wall_size
from mc.result import LeftOut, Limit, SizeResult
from mc.settings import McSettings
from spinmodel import resolution
from spinmodel.doubt import Doubt
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus, size_label

TOO_FEW_TORI = Doubt(Kind.FEW_TORI, (thresholds.SMALLEST_RATIO,))


class LargeTorus(NamedTuple):
    result: SizeResult
    hysteresis: Hysteresis
    superseded: bool = False
    """This is true if the search went on to tori of another shape."""
    allowed: Hysteresis | None = None
    """Under a constraint, this is the hysteresis of the allowed states' entropy."""


def is_above(model: Hamiltonian, level: Level, lowest: Level) -> bool:
    """Compare two energies per site, which different tori may have rounded differently."""
    rounding = thresholds.RESOLVED * thresholds.ROUNDING * resolution.energy_size(model)
    return level > lowest._replace(finite=lowest.finite + rounding)


def is_poorer(model: Hamiltonian, small: SizeResult, large: SizeResult) -> bool:
    """Tell whether the smaller torus lacks the larger one's ground states, or its richest ones."""
    missing = small.sites * ((large.entropy.energy.value or 0) - (small.entropy.energy.value or 0))
    return is_above(model, Level.of(small), Level.of(large)) or missing > thresholds.UNSEEN_CHANGE


def out_of_equilibrium(model: Hamiltonian, torus: LargeTorus) -> Doubt | None:
    """Give the reason why a torus has lost more than walls and equal sectors, if it has."""
    result, label = torus.result, size_label(torus.result.size)
    assert result.diagnostics
    if result.entropy.energy.error is None or not math.isfinite(torus.hysteresis.noise):
        return Doubt(Kind.SHORT_RUNS, (label,))
    lowest, highest = Level.of(result), max(result.diagnostics.lowest_energy_by_run)
    if is_above(model, lowest._replace(finite=highest), lowest):
        return Doubt(Kind.ONE_RUN_LOWEST, (label,))
    if result.diagnostics.ground_share < thresholds.COLD_ENOUGH:
        return Doubt(Kind.LEFT_LOWEST, (label,))
    if (gap := abs(torus.hysteresis.gap)) > _wall_entropy(model, result):
        return Doubt(Kind.HYSTERESIS, (label, gap / result.sites))
    return None


def judge(model: Hamiltonian, small: Sequence[SizeResult], large: Sequence[LargeTorus]) -> Limit:
    """Find the limit from the `large` tori. The `small` ones are those of `mc.sizes`."""
    large = sorted(large, key=lambda torus: torus.result.sites)
    results = tuple(torus.result for torus in large)
    lowest = min(map(Level.of, (*small, *results)))
    faults = [_fault(model, torus, lowest) for torus in large]
    left_out = tuple(
        LeftOut(size=result.size, reason=str(fault))
        for result, fault in zip(results, faults, strict=True)
        if fault
    )
    points = [
        _point(torus.result.sites, torus.result.entropy.energy, torus.hysteresis)
        for torus, fault in zip(large, faults, strict=True)
        if not fault
    ]
    if len(points) == 2:
        points = _stand_in(model, small, lowest, points[0].sites) + points
    found = [extrapolate(series, model.dimension) for series in _series(points)]
    allowed = _allowed_limit(model, large, lowest) if model.constraint else None
    if not found:
        unknown = no_value(next(filter(None, reversed(faults)), TOO_FEW_TORI))
        return Limit(entropy=unknown, sizes=results, left_out=left_out, allowed_entropy=allowed)
    # The largest tori give the narrowest window, unless they lag far behind equilibrium.
    best = min(found, key=lambda extrapolation: extrapolation.half_width)
    doubt = _contradiction(best, found) or _richer_sector(model, large)
    entropy = Noisy(best.value, best.statistical + best.systematic, doubt)
    return Limit(
        entropy=entropy.estimate(resolution.entropy(model, best.value)),
        statistical_error=best.statistical,
        systematic_error=best.systematic,
        sizes=results,
        left_out=left_out,
        allowed_entropy=allowed,
    )


def _allowed_limit(model: Hamiltonian, large: Sequence[LargeTorus], lowest: Level) -> Estimate:
    """Extrapolate the entropy of the allowed states, which H₀ has no part in."""
    points = []
    for result, _, superseded, lagging in large:
        entropy = result.allowed_entropy
        if superseded or result.constraint_energy != lowest.infinite or not (lagging and entropy):
            continue
        settled = math.isfinite(lagging.noise) and abs(lagging.gap) <= _wall_entropy(model, result)
        if settled and entropy.value is not None and entropy.error is not None:
            points.append(_point(result.sites, entropy, lagging))
    if not (found := [extrapolate(series, model.dimension) for series in _series(points)]):
        return no_value(TOO_FEW_TORI)
    best = min(found, key=lambda extrapolation: extrapolation.half_width)
    limit = Noisy(best.value, best.statistical + best.systematic, _contradiction(best, found))
    return limit.estimate(resolution.entropy(model, best.value))


def why_no_limit(model: Hamiltonian, settings: McSettings) -> str | None:
    """Say before any sampling if the listed tori give no limit, even though all of them count."""
    if not (settings.limit_sizes and isinstance(settings.limit_sizes, tuple)):
        return None
    sites = sorted(Torus.of(model, size).sites for size in settings.limit_sizes)
    stand_ins = [Torus.of(model, size).sites for size in settings.sizes or (1,)]
    usable = [min(stand_ins), *sites] if len(sites) == 2 else sites
    if _series([TorusEntropy(each, 0, 0, 0) for each in usable]):
        return None
    return f"tori of {', '.join(map(str, sites))} sites will give no limit: {TOO_FEW_TORI}"


def _fault(model: Hamiltonian, torus: LargeTorus, lowest: Level) -> Doubt | None:
    label = size_label(torus.result.size)
    if is_above(model, Level.of(torus.result), lowest):
        return Doubt(Kind.ABOVE_LOWEST, (label,))
    given_up = Doubt(Kind.SUPERSEDED, (label,)) if torus.superseded else None
    return out_of_equilibrium(model, torus) or given_up


def _wall_entropy(model: Hamiltonian, result: SizeResult) -> float:
    return thresholds.WALL_ENTROPY * wall_size(result.sites, model.dimension)


def _point(sites: int, entropy: Estimate, lagging: Hysteresis) -> TorusEntropy:
    assert entropy.value is not None and entropy.error is not None
    lag = 0.0 if entropy.ok else abs(lagging.gap) / 2
    return TorusEntropy(sites, sites * entropy.value, sites * entropy.error, lag, entropy.ok)


def _stand_in(
    model: Hamiltonian, small: Sequence[SizeResult], lowest: Level, sites: int
) -> list[TorusEntropy]:
    """Let the largest sound torus of `mc.sizes` be the first of three, if it is small enough."""
    points = [
        TorusEntropy(result.sites, result.sites * (result.entropy.energy.value or 0), 0, 0)
        for result in small
        if result.entropy.energy.ok and not is_above(model, Level.of(result), lowest)
    ]
    return sorted(point for point in points if point.sites * thresholds.SMALLEST_RATIO <= sites)[
        -1:
    ]


def _series(points: Sequence[TorusEntropy]) -> list[list[TorusEntropy]]:
    """Give each torus the two or three nearest below it that are far enough apart."""
    found = []
    for last in points:
        chosen = [last]
        for point in reversed(points):
            if len(chosen) < 4 and point.sites * thresholds.SMALLEST_RATIO <= chosen[0].sites:
                chosen.insert(0, point)
        found += [chosen] * (len(chosen) >= 3)
    return found


def _contradiction(best: Extrapolation, found: Sequence[Extrapolation]) -> Doubt | None:
    if best.value + best.half_width < 0:
        return Doubt(Kind.NEGATIVE)
    for larger in found[found.index(best) :]:
        if abs(larger.value - best.value) > larger.half_width + best.half_width:
            return Doubt(Kind.LIMITS_DISAGREE)
    return None


def _richer_sector(model: Hamiltonian, large: Sequence[LargeTorus]) -> Doubt | None:
    """If cooling finds more entropy than heating, which lag cannot cause, a sector was missed."""
    largest = [torus for torus in large if not torus.superseded][-1]
    if largest.hysteresis.gap >= -_wall_entropy(model, largest.result):
        return None
    return Doubt(Kind.RICHER_SECTOR, (size_label(largest.result.size),))
