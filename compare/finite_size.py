"""How far the largest torus may lie from the infinite lattice, judged from the smaller ones."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from compare.comparison import Comparison, Operand
from compare.evidence import Sampled
from compare.thresholds import DRIFT_MARGIN, SECTOR_ENTROPY, SIZES_IN_DRIFT
from spinmodel.geometry.periods import shortest_basis
from spinmodel.torus import Torus
from tn.result import ThermalPoint, TnResult

Key = TypeVar("Key")
PlaneState = ThermalPoint | TnResult


class OnTorus(NamedTuple):
    """One quantity at one temperature has this trusted value on this torus."""

    size: Sampled
    girth: float
    found: Operand


def by_size(
    sizes: Iterable[Sampled], values: Callable[[Sampled], Iterable[tuple[Key, Operand]]]
) -> dict[Key, list[OnTorus]]:
    """List the tori that trust each quantity, each shorter and smaller than the one before."""
    trusted: dict[Key, list[OnTorus]] = defaultdict(list)
    for size in sorted(sizes, key=lambda size: (girth(size.torus), size.mc.sites), reverse=True):
        length = girth(size.torus)
        for key, found in values(size):
            if found.doubt:
                continue
            tori = trusted[key]
            if not tori or (length < tori[-1].girth and size.mc.sites < tori[-1].size.mc.sites):
                tori.append(OnTorus(size, length, found))
    return dict(trusted)


def allowing(pair: Comparison, shift: float) -> Comparison:
    """Allow a shift for the size, which shares the pair's resolution with its errors.

    A shift beyond the resolution is no longer a small correction, and cannot be relied on as a
    bound. The pair is then only shown.
    """
    if shift > pair.resolution:
        return replace(pair, weight="shown")
    return replace(pair, slack=pair.slack + shift)


def size_shift(
    state: PlaneState, tori: list[OnTorus], scale: float, reach: float = 1, summed: bool = False
) -> float:
    """Bound how far the largest torus lies from a state of the plane, for a quantity of `scale`.

    At a temperature, a correlation that winds round may change the whole scale. One that is
    `summed` over the plane already has the factors of ξ in that, and depends on L/ξ alone.

    A solid has no ξ that could bound this, so three tori must show the drift. They cannot show
    defects that are too dilute for a pair to fit, for which one line round the torus is allowed.

    The ground state need have no ξ. A wall round the torus costs no energy there, and changes
    whatever lies within `reach` cells of it. A sector that is poorer by Δs still has a share of
    exp(−N Δs) of the states.
    """
    length = tori[0].girth
    if isinstance(state, ThermalPoint) and tori[0].size.torus.model.dimension == 3:
        return (
            _drift(tori, math.inf) + scale / length**2 if tori[SIZES_IN_DRIFT - 1 :] else math.inf
        )
    if isinstance(state, ThermalPoint):
        xi = state.correlation_length or math.inf
        paths = 1 + length / xi if summed else length
        return _drift(tori, xi) + scale * paths * math.exp(-length / xi)
    richest = max((s.entropy.value or 0.0 for s in state.sectors), default=0.0)
    gaps = (richest - (s.entropy.value or 0.0) for s in state.sectors if s.family)
    exponent = SECTOR_ENTROPY - tori[0].size.mc.sites * min(gaps, default=math.inf)
    return _drift(tori, math.inf) + scale * (reach / length + math.exp(min(exponent, 0)))


def cylinder_drift(widths: Sequence[float], values: Sequence[float]) -> float:
    """Bound how far the last of some cylinders' values lies from the plane's, by a 1/L law."""
    narrower = zip(widths[:-1], values[:-1], strict=True)
    left = (abs(values[-1] - value) * width / (widths[-1] - width) for width, value in narrower)
    return DRIFT_MARGIN * max(left, default=math.inf)


def _drift(tori: list[OnTorus], xi: float) -> float:
    """One size alone cannot tell."""
    largest, *smaller = tori[:SIZES_IN_DRIFT]
    if not smaller:
        return math.inf
    # The last two sizes may agree by accident, so the one before counts too, faded by ξ.
    return DRIFT_MARGIN * max(
        _continued(largest, other) * math.exp((other.girth - smaller[0].girth) / xi)
        for other in smaller
    )


def _continued(large: OnTorus, small: OnTorus) -> float:
    """Continue the change between two tori, with its error, to the plane by a 1/L law.

    An ordered state's degeneracy adds to ln Z by a 1/N law, which is slower if the shapes differ.
    """
    change = abs(float(large.found.value or 0) - float(small.found.value or 0))
    errors = sum(operand.sigma + operand.bound for operand in (large.found, small.found))
    ratio = max(small.girth / large.girth, small.size.mc.sites / large.size.mc.sites)
    return (change + errors) * ratio / (1 - ratio)


def girth(torus: Torus) -> float:
    """Return the shortest way round a torus, in cells."""
    basis = shortest_basis(torus.periods)
    ways = np.abs(np.array(list(product(range(-2, 3), repeat=len(basis)))) @ basis).max(axis=1)
    return float(ways[ways > 0].min())
