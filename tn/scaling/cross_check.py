"""A contraction is a χ sweep by the job's algorithm, cross-checked by one of the other."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tn.arrays import Array
from tn.boundary.methods import METHODS
from tn.doubts import Doubt, Kind
from tn.execution.context import Context
from tn.network.reduced import Network
from tn.scaling.extrapolation import average_limit, ln_z_limit, usable
from tn.scaling.interval import Interval, Judged
from tn.scaling.sweep import ChiSweep, Observe, Start
from tn.thresholds import (
    CROSS_CHECK_BUDGET,
    CROSS_CHECK_CHI,
    CROSS_CHECK_LEAD,
    LARGEST_GAIN,
    SMALL_CROSS_CHECK_CHI,
)


@dataclass(frozen=True, eq=False)
class Contraction:
    main: ChiSweep
    check: ChiSweep

    @staticmethod
    def of(
        network: Network, start: Start, observe: Observe, coarsest: float, context: Context
    ) -> "Contraction":
        """Set up both sweeps. The arguments are those of `ChiSweep`."""
        method, chi = context.settings.method, context.settings.chi
        other = next(name for name in METHODS if name != method)
        smaller = CROSS_CHECK_CHI if chi >= CROSS_CHECK_CHI else SMALL_CROSS_CHECK_CHI
        checking = context.section(other).with_settings(method=other, chi=smaller)
        sweep = partial(ChiSweep, network, start, observe, coarsest)
        return Contraction(sweep(context.section(method)), sweep(checking))

    @property
    def limit(self) -> Interval | None:
        """This is ln Z at infinite χ, as far as it is known by now.

        Truncation lowers ln Z. A cross-check that is already higher thus shows the main sweep to
        be stuck or at too small a χ, and the error must reach over it.
        """
        own, other = ln_z_limit(self.main.points), ln_z_limit(self.check.points)
        if not (own and other):
            return own
        lead = usable(self.check.points)[-1].ln_z - usable(self.main.points)[-1].ln_z
        return own.covering(other) if lead > CROSS_CHECK_LEAD * own.error else own

    def cross_check(self, tolerance: float) -> None:
        """Run the second sweep until its error is within `tolerance`, or its budget is spent."""
        _check_to(tolerance, self.check)

    def cross_check_ahead(self, tolerance: float) -> None:
        self.check.run_ahead(partial(_check_to, tolerance))

    def ln_z(self) -> Judged:
        """Return the final ln Z per unit cell, and any doubt that the cross-check leaves."""
        own, other = ln_z_limit(self.main.points), ln_z_limit(self.check.points)
        name, second = self.main.method.upper(), self.check.method.upper()
        if own is None:
            return Judged(None, Doubt(Kind.UNCONVERGED, (name,)))
        # Scattered points have so wide an error that they would meet any value.
        nearest = min((abs(p.ln_z - own.value) for p in usable(self.check.points)), default=0.0)
        if other is None or (own.meets(other) and nearest > own.error + LARGEST_GAIN):
            return Judged(own, Doubt(Kind.UNCONFIRMED, (second,)))
        if not own.meets(other):
            return Judged(own.covering(other), Doubt(Kind.METHODS_DISAGREE, (second,)))
        return Judged(self.limit)

    def average(self, value: Callable[[Array], float]) -> Interval | None:
        """Return a function of the observed averages, wide enough to meet the cross-check's."""
        own, other = (average_limit(sweep.points, value) for sweep in (self.main, self.check))
        return own.covering(other) if own and other and not own.meets(other) else own


def _check_to(tolerance: float, check: ChiSweep) -> None:
    while not check.finished:
        found = ln_z_limit(check.points)
        precise = found is not None and found.error <= tolerance
        if check.past_small_chi and (precise or check.cost + check.next_cost > CROSS_CHECK_BUDGET):
            return
        check.step()
