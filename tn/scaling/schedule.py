"""Sharing one work budget among contractions of which only the largest ln Z matters."""

from collections.abc import Callable

import numpy as np

from tn.scaling.cross_check import Contraction
from tn.thresholds import OUTWEIGHED


def converge_together(
    contractions: list[Contraction], tolerance: float, budget: float, report: Callable[[int], None]
) -> None:
    """Sweep, cross-check, and sweep on where that has widened an error. `report` is told each χ."""
    for contraction in contractions:
        contraction.cross_check_ahead(tolerance)
    _sweep(contractions, tolerance, budget, report)
    for contraction in contractions:
        if limit := contraction.limit:
            beaten = limit.high < _floor(contractions)
            contraction.cross_check(max(tolerance, limit.error) if beaten else tolerance)
    _sweep(contractions, tolerance, budget, report)
    for contraction in contractions:
        for sweep in (contraction.main, contraction.check):
            sweep.stored.checkpoint.reclaim(wait=False)


def _floor(contractions: list[Contraction]) -> float:
    return max((limit.low for each in contractions if (limit := each.limit)), default=-np.inf)


def _sweep(
    contractions: list[Contraction], tolerance: float, budget: float, report: Callable[[int], None]
) -> None:
    """Raise χ, for the least accurate first, until each is precise enough or clearly beaten."""

    def error(contraction: Contraction) -> float:
        return limit.error if (limit := contraction.limit) else np.inf

    def is_decided(contraction: Contraction) -> bool:
        limit = contraction.limit if contraction.main.past_small_chi else None
        return limit is not None and (limit.error <= tolerance or limit.high < _floor(contractions))

    while running := [c for c in contractions if not (c.main.finished or is_decided(c))]:
        widest = max(running, key=error)
        stuck = [limit.high for c in contractions if c.main.finished and (limit := c.limit)]
        futile = max(stuck, default=-np.inf) - _floor(contractions) > OUTWEIGHED * error(widest)
        spent = sum(c.main.cost for c in contractions)
        costly = spent + widest.main.next_cost > budget
        if widest.main.past_small_chi and (futile or costly):
            widest.main.finished = True
        else:
            for other in running:
                if other is not widest and spent + other.main.next_cost <= budget:
                    other.main.step_ahead()
            widest.main.step()
            report(max((point.chi for c in contractions for point in c.main.points), default=0))
