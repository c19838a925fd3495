"""What a check hands in: pairs of numbers and a rule, not yet judged.

How many standard errors count as a disagreement depends on how many comparisons the whole
report makes, so the judging is left to `compare.verdict`.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from spinmodel.estimate import Estimate


@dataclass(frozen=True)
class Operand:
    """One number of a comparison, with its two kinds of error."""

    value: Fraction | float | None
    text: str
    sigma: float = 0.0
    """One standard error."""
    bound: float = 0.0
    """An error that is a limit, and so adds linearly."""
    doubt: str | None = None
    """Why the number's own engine does not trust it."""


def exact(value: Fraction | float, text: str | None = None) -> Operand:
    return Operand(value, text or (f"{value:.12g}" if isinstance(value, float) else str(value)))


def truth(holds: bool) -> Operand:
    return Operand(int(holds), "yes" if holds else "no")


def sampled(estimate: Estimate) -> Operand:
    return Operand(estimate.value, str(estimate), sigma=estimate.error or 0, doubt=_doubt(estimate))


def bounded(estimate: Estimate) -> Operand:
    return Operand(estimate.value, str(estimate), bound=estimate.error or 0, doubt=_doubt(estimate))


def _doubt(estimate: Estimate) -> str | None:
    return None if estimate.ok else estimate.reason or "its engine marks it inconclusive"


@dataclass(frozen=True)
class Comparison:
    label: str
    found: Operand
    reference: Operand
    relation: Literal["=", "≥", "≤"] = "="
    slack: float = 0.0
    """Allowed on top of the errors: rounding, finite size, a stated tolerance."""
    resolution: float = math.inf
    """Agreement says nothing if errors and slack together allow a difference larger than this."""
    weight: Literal["needed", "optional", "enforced", "shown"] = "needed"
    """A check can pass without an optional comparison that says nothing. An enforced one can fail,
    but is no evidence if it holds, since it was made to hold. A shown one is not judged."""

    @property
    def sigma(self) -> float:
        return math.hypot(self.found.sigma, self.reference.sigma)


@dataclass
class PendingCheck:
    name: str
    rule: str
    comparisons: list[Comparison] = field(default_factory=list)
    if_below: str = ""
    """The likely cause and next step when the number found is too low."""
    if_above: str = ""
    """The same when it is too high; `if_below` serves if this is empty."""
    if_too_wide: str = "The errors are too wide to tell. Raise [mc] steps or runs."
    left_out: list[str] = field(default_factory=list)
    """What the check does not apply to, and why."""
    doubts: list[str] = field(default_factory=list)
    """What makes it inconclusive whatever the comparisons say, with the next step."""
    caveats: list[str] = field(default_factory=list)
    """What a reader of a passing verdict must still be told."""
    cross_check: bool = False
    """A pass needs one of these: all other checks can hold while the sampled entropy is wrong."""
    optional: bool = False
    """If no comparison can tell, the check is skipped and does not spoil a pass."""
    further: bool = False
    """It is of a further observable, and shares its false alarms only with others of those."""
    degrees_of_freedom: int | None = None
    """Its errors have at most so many, where they come from other tori than the report's."""
    passed: str | None = None
    """A condition, which compares no numbers and so cannot fail, passes with this detail."""
