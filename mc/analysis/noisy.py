"""Every sampled number carries its error and its doubt in this one type, until it is stored."""

import math
from dataclasses import dataclass, replace

from mc.doubts import Kind, Remedy
from spinmodel.doubt import Doubt, worded
from spinmodel.estimate import Estimate


@dataclass(frozen=True)
class Noisy:
    value: float
    error: float
    """This is one standard error. It is NaN if the samples are too few to tell."""
    doubt: Doubt | None = None

    @classmethod
    def of(cls, stored: Estimate) -> "Noisy":
        """Read a finished estimate back. A missing number, which is always doubted, becomes 0."""
        doubt = None if stored.ok else Doubt(Kind.QUOTED, (stored.reason,))
        return cls(stored.value or 0.0, stored.error or 0.0, doubt)

    def __sub__(self, other: "Noisy") -> "Noisy":
        """Subtract a number that comes from independent samples."""
        error = math.hypot(self.error, other.error)
        return Noisy(self.value - other.value, error, self.doubt or other.doubt)

    def __mul__(self, factor: float) -> "Noisy":
        return Noisy(self.value * factor, self.error * abs(factor), self.doubt)

    def __truediv__(self, divisor: float) -> "Noisy":
        return Noisy(self.value / divisor, self.error / abs(divisor), self.doubt)

    def shifted(self, by: float) -> "Noisy":
        return replace(self, value=self.value + by)

    def widened(self, *errors: float) -> "Noisy":
        """Add independent errors in quadrature."""
        return replace(self, error=math.hypot(self.error, *errors))

    def doubted(self, doubt: Doubt | None) -> "Noisy":
        """Put this doubt, if there is one, in the place of the number's own."""
        return replace(self, doubt=doubt or self.doubt)

    def above(self, level: float, errors: float) -> bool:
        """Tell whether the value exceeds `level` by more than so many errors."""
        return self.value - errors * self.error > level

    def below(self, level: float, errors: float) -> bool:
        """Tell whether the value falls short of `level` by more than so many errors."""
        return self.value + errors * self.error < level

    def estimate(self, widest: float, remedy: Remedy = Remedy.STEPS) -> Estimate:
        """Return the form that is stored, which is also doubted if its error exceeds `widest`."""
        return Estimate.of(self.value, self.error, worded(self.doubt)).within(widest, remedy)


def no_value(doubt: Doubt) -> Estimate:
    return Estimate.of(None, None, worded(doubt))
