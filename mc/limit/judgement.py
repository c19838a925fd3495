"""The tori that count towards the limit are picked here, and the limit is judged."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mc.analysis.hysteresis import Hysteresis
from mc.limit.extrapolation import Extrapolation, TorusEntropy, extrapolate
from mc.result import LeftOut, Limit, SizeResult
from mc.settings import McSettings
from mc.thresholds import (
    COLD_ENOUGH,
    RESOLVED,
    ROUNDING,
    SMALLEST_RATIO,
    UNSEEN_CHANGE,
    WALL_ENTROPY,
)
from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus, size_label

TOO_FEW_TORI = (
    f"it takes three tori, each with {SMALLEST_RATIO} times the sites of the one before; "
    "add to mc.limit_sizes"
)


class LargeTorus(NamedTuple):
    result: SizeResult
    hysteresis: Hysteresis
    superseded: bool = False
    """This is true if the search went on to tori of another shape."""


def is_above(model: Hamiltonian, energy: float, lowest: float) -> bool:
    """Compare two energies per site, which different tori may have rounded differently."""
    return energy > lowest + RESOLVED * ROUNDING * resolution.energy_size(model)


def is_poorer(model: Hamiltonian, small: SizeResult, large: SizeResult) -> bool:
    """Tell whether the smaller torus lacks the larger one's ground states, or its richest ones."""
    missing = small.sites * ((large.entropy.energy.value or 0) - (small.entropy.energy.value or 0))
    return is_above(model, small.lowest_energy, large.lowest_energy) or missing > UNSEEN_CHANGE


def out_of_equilibrium(model: Hamiltonian, torus: LargeTorus) -> str | None:
    """Give the reason why a torus has lost more than walls and equal sectors, if it has."""
    result, label = torus.result, size_label(torus.result.size)
    assert result.diagnostics
    if result.entropy.energy.error is None or not math.isfinite(torus.hysteresis.noise):
        return f"{label} has too few samples; raise mc.steps"
    if is_above(model, max(result.diagnostics.lowest_energy_by_run), result.lowest_energy):
        return f"only one run reached the lowest energy on {label}; raise mc.steps"
    if result.diagnostics.ground_share < COLD_ENOUGH:
        return f"the coldest samples on {label} left the lowest level; raise mc.thermalization"
    if (gap := abs(torus.hysteresis.gap)) > WALL_ENTROPY * math.sqrt(result.sites):
        return (
            f"{label} fell out of equilibrium: the entropies from heating and from cooling differ "
            f"by {gap / result.sites:.2g}; raise mc.steps"
        )
    return None


def judge(model: Hamiltonian, small: Sequence[SizeResult], large: Sequence[LargeTorus]) -> Limit:
    """Find the limit from the `large` tori. The `small` ones are those of `mc.sizes`."""
    large = sorted(large, key=lambda torus: torus.result.sites)
    results = tuple(torus.result for torus in large)
    lowest = min(result.lowest_energy for result in (*small, *results))
    faults = [_fault(model, torus, lowest) for torus in large]
    left_out = tuple(
        LeftOut(size=result.size, reason=fault)
        for result, fault in zip(results, faults, strict=True)
        if fault
    )
    points = [_point(torus) for torus, fault in zip(large, faults, strict=True) if not fault]
    if len(points) == 2:
        points = _stand_in(model, small, lowest, points[0].sites) + points
    found = [extrapolate(series) for series in _series(points)]
    if not found:
        reason = left_out[-1].reason if left_out else TOO_FEW_TORI
        return Limit(entropy=Estimate.of(None, None, reason), sizes=results, left_out=left_out)
    best = _narrowest(found)
    error = best.statistical + best.systematic
    entropy = Estimate.of(best.value, error, _contradiction(best, found) or _richer_sector(large))
    return Limit(
        entropy=entropy.within(resolution.entropy(model, best.value), "raise mc.steps"),
        statistical_error=best.statistical,
        systematic_error=best.systematic,
        sizes=results,
        left_out=left_out,
    )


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


def _fault(model: Hamiltonian, torus: LargeTorus, lowest: float) -> str | None:
    fault = _misfit(model, torus.result, lowest) or out_of_equilibrium(model, torus)
    if torus.superseded and not fault:
        label = size_label(torus.result.size)
        return f"{label} was given up with its shape, of which a torus missed the lowest energy"
    return fault


def _misfit(model: Hamiltonian, result: SizeResult, lowest: float) -> str | None:
    if not is_above(model, result.lowest_energy, lowest):
        return None
    return (
        f"{size_label(result.size)} never reached the lowest energy of the other tori; give "
        "mc.limit_sizes that the ground states fit, or raise mc.thermalization"
    )


def _point(torus: LargeTorus) -> TorusEntropy:
    sites, entropy = torus.result.sites, torus.result.entropy.energy
    assert entropy.value is not None and entropy.error is not None
    lag = 0.0 if entropy.ok else abs(torus.hysteresis.gap) / 2
    return TorusEntropy(sites, sites * entropy.value, sites * entropy.error, lag, entropy.ok)


def _stand_in(
    model: Hamiltonian, small: Sequence[SizeResult], lowest: float, sites: int
) -> list[TorusEntropy]:
    """Let the largest sound torus of `mc.sizes` be the first of three, if it is small enough."""
    points = [
        TorusEntropy(result.sites, result.sites * (result.entropy.energy.value or 0), 0, 0)
        for result in small
        if result.entropy.energy.ok and not _misfit(model, result, lowest)
    ]
    return sorted(point for point in points if point.sites * SMALLEST_RATIO <= sites)[-1:]


def _series(points: Sequence[TorusEntropy]) -> list[list[TorusEntropy]]:
    """Give each torus the two or three nearest below it that are far enough apart."""
    found = []
    for last in points:
        chosen = [last]
        for point in reversed(points):
            if len(chosen) < 4 and point.sites * SMALLEST_RATIO <= chosen[0].sites:
                chosen.insert(0, point)
        found += [chosen] * (len(chosen) >= 3)
    return found


def _narrowest(found: Sequence[Extrapolation]) -> Extrapolation:
    """The largest tori give the narrowest window, unless they lag far behind equilibrium."""
    return min(found, key=lambda extrapolation: extrapolation.half_width)


def _contradiction(best: Extrapolation, found: Sequence[Extrapolation]) -> str | None:
    if best.value + best.half_width < 0:
        return "the entropy is negative, so the tori fell out of equilibrium; raise mc.steps"
    for larger in found[found.index(best) :]:
        if abs(larger.value - best.value) > larger.half_width + best.half_width:
            return "larger tori give another limit than smaller ones; raise mc.steps"
    return None


def _richer_sector(large: Sequence[LargeTorus]) -> str | None:
    """Lag cannot put cooling above heating, so that casts doubt on the smaller tori too."""
    largest = [torus for torus in large if not torus.superseded][-1]
    if largest.hysteresis.gap >= -WALL_ENTROPY * math.sqrt(largest.result.sites):
        return None
    return (
        f"cooling {size_label(largest.result.size)} found more entropy than the smaller tori "
        "hold; give mc.limit_sizes of another period"
    )
