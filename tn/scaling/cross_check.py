"""A contraction is a χ sweep by the job's algorithm, cross-checked by one of the other."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from tn.arrays import Array
from tn.boundary.ctmrg import Corners
from tn.boundary.methods import METHODS
from tn.execution.budget import SECOND, Work
from tn.execution.checkpoint import Checkpoint
from tn.network.reduced import Network
from tn.scaling.extrapolation import average_limit, ln_z_limit, usable
from tn.scaling.interval import Interval
from tn.scaling.sweep import ChiSweep
from tn.settings import TnSettings
from tn.thresholds import CROSS_CHECK_CHI, CROSS_CHECK_LEAD, SMALL_CROSS_CHECK_CHI

CROSS_CHECK_BUDGET = 3 * SECOND

Start = Callable[[np.random.Generator, Work], Corners | None]


@dataclass(frozen=True, eq=False)
class Contraction:
    main: ChiSweep
    check: ChiSweep

    @staticmethod
    def of(
        network: Network,
        start: Start,
        observe: Callable[[Array], Array],
        coarsest: float,
        settings: TnSettings,
        checkpoint: Checkpoint,
        work: Work,
    ) -> "Contraction":
        """Set up both sweeps, each from a random start of its own. See `ChiSweep`."""

        def sweep(method: str, chi: int) -> ChiSweep:
            own = partial(_seeded, start, [settings.seed, list(METHODS).index(method)])
            stored = checkpoint.section(method)
            return ChiSweep(network, method, chi, own, observe, coarsest, stored, work)

        other = next(name for name in METHODS if name != settings.method)
        smaller = CROSS_CHECK_CHI if settings.chi >= CROSS_CHECK_CHI else SMALL_CROSS_CHECK_CHI
        return Contraction(sweep(settings.method, settings.chi), sweep(other, smaller))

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

    def ln_z(self) -> tuple[Interval | None, str | None]:
        """Return the final ln Z per unit cell, and any doubt that the cross-check leaves."""
        own, other = ln_z_limit(self.main.points), ln_z_limit(self.check.points)
        name, second = self.main.method.upper(), self.check.method.upper()
        if own is None:
            return None, (
                f"{name} converged at too few bond dimensions to give an error; try a larger "
                "tn.chi, the other tn.method or another tn.seed"
            )
        if other is None:
            return own, f"{second} did not converge, so nothing confirms it; try another tn.seed"
        if not own.meets(other):
            return own.covering(other), (
                f"{second} from another start disagrees; try another tn.seed or a larger tn.chi"
            )
        return self.limit, None

    def average(self, value: Callable[[Array], float]) -> Interval | None:
        """Return a function of the observed averages, wide enough to meet the cross-check's."""
        own, other = (average_limit(sweep.points, value) for sweep in (self.main, self.check))
        return own.covering(other) if own and other and not own.meets(other) else own


def _seeded(start: Start, seed: list[int], work: Work) -> Corners | None:
    return start(np.random.default_rng(seed), work)


def _check_to(tolerance: float, check: ChiSweep) -> None:
    while not check.finished:
        found = ln_z_limit(check.points)
        precise = found is not None and found.error <= tolerance
        if check.past_small_chi and (precise or check.cost + check.next_cost > CROSS_CHECK_BUDGET):
            return
        check.step()
