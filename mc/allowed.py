"""Under infinite couplings the ladder begins with rungs so hot that the penalty is small.

    violations melt ─ ─ ─ ─ │ ─ ─ ─ ─ ground states
         the approach       │  the allowed rungs

The approach lets replicas change their sector through violations, and carries ln Z down from
N ln q to the allowed states. Only the allowed rungs are reported.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.doubts import Kind
from mc.result import SizeResult
from mc.thresholds import CANCELLATION
from spinmodel.doubt import Doubt
from spinmodel.estimate import doubted_throughout
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus


class Level(NamedTuple):
    """An energy per site has these two parts, of which the first counts infinitely more."""

    infinite: float
    finite: float

    @classmethod
    def of(cls, result: SizeResult) -> "Level":
        return cls(result.constraint_energy or 0.0, result.lowest_energy)

    @classmethod
    def on(cls, torus: Torus, total: Fraction) -> "Level":
        constraint = torus.model.constraint
        parts = constraint.split(total) if constraint else (Fraction(0), total)
        return cls(*(float(part / torus.sites) for part in parts))


def hottest_allowed(model: Hamiltonian) -> float:
    """Return the temperature up to which no sample violates the constraint."""
    return model.constraint.hottest * (1 + CANCELLATION) if model.constraint else np.inf


def first_allowed(model: Hamiltonian, temperatures: NDArray[np.float64]) -> int:
    """Count the rungs of the approach, among these physical ones."""
    return int(np.sum(temperatures > hottest_allowed(model)))


def only_if_allowed(
    result: SizeResult, all_tori: Sequence[SizeResult], obeys_masks: bool
) -> SizeResult:
    """Doubt every number of a torus whose states meet a forbidden entry, or exceed another's H∞."""
    least = min(Level.of(other).infinite for other in all_tori)
    if obeys_masks and Level.of(result).infinite == least:
        return result
    return doubted_throughout(result, str(Doubt(Kind.NOT_ALLOWED)))
