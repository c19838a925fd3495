"""The entropy against temperature, the magnetisation, and its fluctuations.

A torus averages over the copies of an ordered phase, where the contraction gives one of them. Each
check says what that does to its observable.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from compare.checks.ground_states import at_bound
from compare.checks.sides import (
    against_enumeration,
    against_exact_tori,
    against_plane,
    pending,
    standing_for,
)
from compare.comparison import Comparison, PendingCheck, bounded, sampled
from compare.evidence import Evidence
from compare.finite_size import OnTorus, ground_shift, thermal_shift
from compare.observables import Observable
from compare.thresholds import ROUNDING, SECTOR_ENTROPY
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import spin_components
from tn.result import ThermalPoint

Extra = Callable[[ThermalPoint, int], float]
"""This is an observable's own shift on a torus of so many sites, beyond the drift and ξ."""

EVERYWHERE = (
    "equals that of all configurations and the exact one on the same torus, and on the largest "
    "torus that of the infinite lattice"
)


def entropy(evidence: Evidence) -> PendingCheck:
    """The g copies of a phase add ln(g)/N, which a drift between two sizes can hide."""
    rows = _everywhere(evidence, "entropy", lambda _, sites: SECTOR_ENTROPY / sites)
    rule = f"The sampled s(T) {EVERYWHERE}, allowing for size and for the copies of a phase."
    return pending(evidence, "entropy-curve", rule, rows)


def magnetisation(evidence: Evidence) -> PendingCheck:
    """A large torus may stay in one of several copies that differ in it."""
    rows = _everywhere(evidence, "magnetisation", partial(_unless_copies_differ, evidence.model))
    rule = f"The sampled magnetisation {EVERYWHERE}, unless a symmetry that reverses it is broken."
    return pending(evidence, "magnetisation", rule, rows)


def susceptibility(evidence: Evidence) -> PendingCheck:
    """If the copies differ in m, a torus has N/T times that variance, and the plane does not."""
    rows = _everywhere(evidence, "susceptibility", partial(_unless_copies_differ, evidence.model))
    rule = f"The sampled dm/dh {EVERYWHERE}, unless a symmetry that reverses m is broken."
    return pending(evidence, "susceptibility", rule, rows)


def absolute_magnetisation(evidence: Evidence) -> PendingCheck:
    """Within one phase, ⟨|m|⟩ is within the standard deviation of m of the spontaneous value."""

    def spread(point: ThermalPoint, sites: int) -> float:
        if not (point.susceptibility and point.susceptibility.ok):
            return math.inf
        # The field of a Potts or clock spin couples to a part of m that is at least 1/q of it.
        share = 1 if evidence.model.spin_values else evidence.model.states**2
        largest = (point.susceptibility.value or 0.0) + (point.susceptibility.error or 0.0)
        return math.sqrt(share * point.T * max(largest, 0.0) / sites)

    rule = (
        "The sampled ⟨|m|⟩ equals that of all configurations, and on the largest torus the "
        "spontaneous magnetisation, allowing for size and for √(T dm/dh / N)."
    )
    rows = _everywhere(evidence, "absolute_magnetisation", spread)
    return pending(evidence, "absolute-magnetisation", rule, rows)


def binder(evidence: Evidence) -> PendingCheck:
    rule = "The sampled Binder ratio equals that of all configurations."
    return pending(evidence, "binder-ratio", rule, against_enumeration(evidence, "binder"))


def ground_magnetisation(evidence: Evidence) -> PendingCheck:
    """A value without any error holds for every tiling, and so for every torus that fits."""
    rows = against_enumeration(evidence, "magnetisation", ground=True)
    if (tn := evidence.tn) and (truth := tn.magnetisation) and truth.ok and not truth.error:
        for size in evidence.sizes():
            if size.mc.magnetisation and at_bound(evidence, size):
                pair = Comparison(
                    f"{size.label} and tiles", sampled(size.mc.magnetisation), bounded(truth)
                )
                rows.append(Observable("magnetisation", 0).compared(evidence, pair))
    elif tn:

        def shift(_: Observable, tori: list[OnTorus], scale: float) -> float:
            return ground_shift(evidence, tori, scale)

        rows += against_plane(evidence, "magnetisation", tn, standing_for(evidence, tn), shift)
    rule = (
        "The sampled ground states have the magnetisation of all configurations, and that of the "
        "infinite lattice: exactly if the tiles fix it, and otherwise allowing for size and walls."
    )
    return pending(evidence, "ground-magnetisation", rule, rows)


def _everywhere(evidence: Evidence, field: str, extra: Extra) -> list[Comparison]:
    def shift(point: ThermalPoint, _: Observable, tori: list[OnTorus], scale: float) -> float:
        usual = thermal_shift(tori, point.correlation_length, scale, field == "susceptibility")
        return usual + extra(point, tori[0].size.mc.sites)

    rows = against_enumeration(evidence, field) + against_exact_tori(evidence, field)
    points = evidence.tn.thermal if evidence.tn else ()
    sizes = standing_for(evidence, points[0]) if points else []
    for point in points:
        rows += against_plane(evidence, field, point, sizes, partial(shift, point))
    return rows


def _unless_copies_differ(model: Hamiltonian, point: ThermalPoint, _: int) -> float:
    """They may if m has its value of infinite temperature, and the spontaneous one has not."""

    def may_equal(estimate: Estimate | None, value: float) -> bool:
        if not (estimate and estimate.ok):
            return True
        rounding = ROUNDING * float(np.abs(model.shape(1)).max())
        return abs((estimate.value or 0.0) - value) <= (estimate.error or 0.0) + rounding

    order = point.absolute_magnetisation
    free = float(np.linalg.norm(spin_components(model).mean(axis=1)))
    unordered = order is not None and order.ok and may_equal(order, free)
    symmetric = may_equal(point.magnetisation, float(model.shape(1).mean()))
    return math.inf if symmetric and not unordered else 0.0
