"""The confirmed window holds the entropies that the evidence other than the contraction allows.

There are three sources: the sampler's limit of large tori, the limits of exact cylinders, and a
proof that the entropy is zero. Each is named after the check that uses it.
"""

import math
from typing import NamedTuple

from compare.comparison import Operand
from compare.evidence import Evidence
from compare.local_moves import smallest_local_move
from compare.result import Confirmed
from spinmodel.estimate import Estimate
from tn.result import TnResult

SAMPLED, CYLINDERS, PROOF = "entropy-vs-limit", "entropy-vs-cylinder-limits", "zero-entropy"


class Window(NamedTuple):
    """The entropy of the infinite lattice lies between these ends."""

    low: float
    high: float

    @classmethod
    def of(cls, entropy: Estimate) -> "Window":
        value, error = entropy.value or 0.0, entropy.error or 0.0
        return cls(value - error, value + error)

    def as_operand(self) -> Operand:
        """A window with no upper end stands for its lower one, to be compared with ≥."""
        if self.high == math.inf:
            return Operand(self.low, f"{self.low:.6g} or more")
        middle, half_width = (self.low + self.high) / 2, (self.high - self.low) / 2
        return Operand(middle, str(self), bound=half_width)

    def __str__(self) -> str:
        """The ends are rounded outwards, at the second digit of half the width."""
        if self.low == self.high:
            return f"{self.low:.12g}"
        decimals = min(14, 1 - math.floor(math.log10((self.high - self.low) / 2)))
        low, high = math.floor(self.low * 10**decimals), math.ceil(self.high * 10**decimals)
        return f"{low / 10**decimals:.{decimals}f} to {high / 10**decimals:.{decimals}f}"


def confirmed(evidence: Evidence) -> Confirmed | None:
    """Intersect the sources. There is no window if they contradict each other, or leave it open."""
    sources = {
        SAMPLED: sampled_window(evidence),
        CYLINDERS: cylinder_window(evidence),
        PROOF: Window(0.0, 0.0) if proved_zero(evidence) else None,
    }
    windows = {name: window for name, window in sources.items() if window}
    if not windows or (PROOF in windows and smallest_local_move(evidence)):
        return None
    low, high = max(w.low for w in windows.values()), min(w.high for w in windows.values())
    return Confirmed(low=low, high=high, by=tuple(windows)) if low <= high < math.inf else None


def sampled_limit(evidence: Evidence) -> Estimate | None:
    """The sampler cannot know that its lowest level is the ground state, so that is asked here."""
    if not (limit := evidence.limit):
        return None
    if not limit.entropy.ok or any(map(evidence.reaches_bound, limit.sizes)):
        return limit.entropy
    if evidence.tn and evidence.tn.energy.certified:
        return limit.entropy.doubted(
            "its tori stayed above the certified energy; give mc.limit_sizes that the tiles fit"
        )
    return limit.entropy.doubted("no certified energy shows that its tori reached ground states")


def sampled_window(evidence: Evidence) -> Window | None:
    limit, entropy = evidence.limit, sampled_limit(evidence)
    if not (limit and entropy and entropy.ok and entropy.value is not None):
        return None
    return Window(max(0.0, entropy.value - limit.half_width), entropy.value + limit.half_width)


def cylinder_window(evidence: Evidence) -> Window | None:
    """Each direction shows the richest sector that fits it, and the plane has the richest of all.

    So each end is the highest of any trusted direction: the directions are never intersected. The
    upper end is given up on any sign of a sector that fits none of them.
    """
    if not (tn := evidence.tn):
        return None
    limits = evidence.cylinder_limits
    trusted = [limit for limit in limits if limit.entropy.ok]
    if not trusted:
        return None
    low = max(0.0, *(Window.of(limit.entropy).low for limit in trusted))
    high = max(low, *(Window.of(limit.entropy).high for limit in trusted))
    richer_direction = any(Window.of(limit.entropy).low > high for limit in limits)
    widths = [width for limit in trusted for width in limit.circumferences]
    fits = any(width % richest_period(tn) == 0 for width in widths)
    return Window(low, high if fits and not richer_direction else math.inf)


def richest_period(tn: TnResult) -> int:
    """A cylinder is sure to fit the richest known sector if it is a multiple of this round."""
    return min((sector.cells for sector in tn.sectors if sector.family == 0), default=1)


def proved_zero(evidence: Evidence) -> bool:
    """The tensor network trusts a zero only with a proof, and then gives it no error."""
    entropy = evidence.tn.entropy if evidence.tn else None
    return entropy is not None and entropy.ok and entropy.value == entropy.error == 0
