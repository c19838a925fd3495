"""The temperatures are spaced here from a pilot run's energies, and so are the histogram's bins."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mc import thresholds
from mc.kernel.run import GROUND, Run
from mc.tempering.ladder import Ladder


@dataclass(frozen=True)
class EnergyCurve:
    """The energy was measured so along one part of the ladder, hottest first and in units."""

    betas: NDArray[np.float64]
    means: NDArray[np.float64]
    variances: NDArray[np.float64]
    ground_shares: NDArray[np.float64]

    @property
    def settled(self) -> float | None:
        """Return the β from which on the lowest level prevails, if there is one."""
        first = first_settled(self.ground_shares)
        return float(self.betas[first]) if first < len(self.betas) else None


def first_settled(ground_shares: NDArray[np.float64]) -> int:
    """Count the rungs, from the hottest, after which the lowest level prevails on every one."""
    unsettled = np.flatnonzero(ground_shares < thresholds.SETTLED)
    return int(unsettled[-1]) + 1 if len(unsettled) else 0


def energy_curves(ladder: Ladder, runs: list[Run], unit: float) -> tuple[EnergyCurve, EnergyCurve]:
    """Return the curves of the physical rungs and of the coupling ladder."""
    sums = np.sum([run.moments.sum(axis=0) for run in runs], axis=0)
    means = sums / sums[:, :1]
    variances = np.maximum(means[:, 2] - means[:, 1] ** 2, 0)
    columns = unit / ladder.temperatures, ladder.centres + means[:, 1], variances, means[:, GROUND]
    return (
        EnergyCurve(*(column[: ladder.physical] for column in columns)),
        EnergyCurve(*(column[ladder.physical :][::-1] for column in columns)),
    )


def space_rungs(
    hottest: float,
    coldest: float,
    curve: EnergyCurve | None,
    multiple: int = 1,
    allowed: tuple[float, float] | None = None,
) -> NDArray[np.float64]:
    """Place values of β at equal thermodynamic distances, or closer where the integrals need it.

    Their number is rounded up to a `multiple`, unless it is only just above one. Under a
    constraint, `allowed` is the β of the first allowed rung, and the β that is `hottest` for H₀.
    """
    grid = np.geomspace(hottest, coldest, 4096)
    # Below the knee every quantity is nearly a polynomial in β.
    knee = 4 * (np.where(grid < allowed[0], hottest, allowed[1]) if allowed else hottest)
    density = 1 / (thresholds.WIDEST_STEP * (grid + knee))
    if curve is not None and len(curve.betas) > 1:
        # The fall in energy between two rungs also shows a transition that neither sits on.
        falls = np.maximum(-np.diff(curve.means) / np.diff(curve.betas), 0)
        interval = np.searchsorted(curve.betas[1:], grid)
        between = np.append(falls, 0)[interval]
        on_rungs = np.interp(grid, curve.betas, np.sqrt(curve.variances), right=0)
        density = np.maximum(density, (on_rungs + np.sqrt(between)) / (2 * thresholds.SPACING))
        changes = np.abs(np.diff(np.log1p(curve.betas**2 * curve.variances))) / np.diff(curve.betas)
        density = np.maximum(density, np.append(changes, 0)[interval] / thresholds.STEEPEST_CHANGE)
    distance = np.concatenate([[0], np.cumsum(np.diff(grid) * (density[1:] + density[:-1]) / 2)])
    rungs = math.ceil(distance[-1]) + 1
    rungs = min(
        multiple * math.ceil((rungs - int(thresholds.SPARED * multiple)) / multiple) or multiple,
        thresholds.MAX_RUNGS,
    )
    betas = np.interp(np.linspace(0, distance[-1], rungs), distance, grid)
    if allowed:
        betas[np.searchsorted(betas, allowed[0], side="right") - 1] = allowed[0]
    return betas


def bin_edges(lowest: int, highest: float, coldest: float, sites: int) -> NDArray[np.float64]:
    """Make bins that widen with the distance from `lowest`, as the spread of the energy does."""
    finest = max(1.0, thresholds.BIN_WIDTH / (2 * coldest))

    def reach(limit: float, growth: float) -> list[float]:
        distances = [0.0]
        while distances[-1] <= limit:
            distances.append(distances[-1] + math.floor(max(finest, distances[-1] * growth)))
        return distances

    span = highest - lowest
    below = reach(span / 2, thresholds.BIN_WIDTH / 2)[
        :0:-1
    ]  # in case tuning has missed the lowest level
    above = reach(span, thresholds.BIN_WIDTH / max(math.sqrt(sites), thresholds.FEWEST_SPREADS))
    return lowest + np.array([-distance for distance in below] + above)
