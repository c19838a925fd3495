"""From bounds on the magnetisation of all ground states to an estimate of their mean."""

from fractions import Fraction
from typing import Any

from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from tileworm.thresholds import SHARED_MAGNETISATION

UNCERTIFIED = Estimate.of(None, None, "the ground states are unknown: no energy was certified")


def bounded(
    model: Hamiltonian, low: Fraction, high: Fraction, rounding: float = 0
) -> dict[str, Any]:
    """Return the two fields of a point or phase. Bounds with a `rounding` are no fractions."""
    error, reason = float(high - low) / 2 + rounding, None
    if error > SHARED_MAGNETISATION * abs(model.shape(1)).max():
        reason = (
            f"the ground states are only known to have magnetisations from {float(low):.6g} to "
            f"{float(high):.6g}, as where phases meet; --entropy contracts for their mean"
        )
    return {
        "magnetisation": Estimate.of(float(low + high) / 2, error, reason),
        "magnetisation_bounds": None if rounding else (str(low), str(high)),
    }


def with_contraction(proved: Estimate | None, mean: Estimate | None) -> Estimate | None:
    """Return the contraction's trusted `mean` where the bounds differ, if it lies within them."""
    if not (proved and mean and mean.ok) or proved.ok:
        return proved
    apart = abs((mean.value or 0) - (proved.value or 0))
    if proved.error is not None and apart > proved.error + (mean.error or 0):
        return proved.doubted(f"the contraction's {mean} lies outside them; please report this")
    return mean
