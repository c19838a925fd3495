"""Replica exchange between even and odd pairs of rungs in turn, and the journeys that it makes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mc.kernels import nested
from mc.readings import SOFT, STIFF
from mc.run import Run
from mc.streams import allowance


def swap_weights(betas: NDArray[np.float64]) -> NDArray[np.float64]:
    """(rungs − 1, 2): what each part of the total energy costs more on the next rung."""
    return np.diff(betas, axis=0)


@nested
def swap_rungs(run: Run, weights: Any, readings: Any, rows: Any, step: int, counted: bool) -> None:
    """One round. Replica r has its readings in `readings[rows[r]]`."""
    occupants = run.occupants
    for rung in range(step % 2, len(weights), 2):
        here, there = occupants[rung], occupants[rung + 1]
        cost = weights[rung, 0] * (readings[rows[here], STIFF] - readings[rows[there], STIFF])
        cost += weights[rung, 1] * (readings[rows[here], SOFT] - readings[rows[there], SOFT])
        made = cost <= allowance(run.swap_stream)
        occupants[rung] = there if made else here
        occupants[rung + 1] = here if made else there
        run.swaps[rung, 0] += counted
        run.swaps[rung, 1] += counted and made


@nested
def follow_journeys(run: Run, both_ends_hot: bool, counted: bool) -> None:
    """Count each replica that gets farther from the hot end it came from than it has been."""
    last = len(run.occupants) - 1
    for end in range(1 + both_ends_hot):
        journey = run.journeys[run.occupants[end * last]]
        journey[0], journey[1], journey[2] = end, -1, 0
    for rung in range(last + 1):
        replica = run.occupants[rung]
        end = run.journeys[replica, 0]
        distance = last - rung if end == 1 else rung
        farther = (end >= 0) & (distance > run.journeys[replica, 1])
        run.journeys[replica, 1] += farther
        run.arrivals[max(end, 0), rung] += farther & counted
        run.arrivals[2, rung] += run.journeys[replica, 2] * counted
        run.journeys[replica, 2] += 1
