"""Contracting several sectors or phases of one model. The plane takes the one of largest ln Z."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from tn.arrays import Array
from tn.boundary.ctmrg import Corners
from tn.doubts import Doubt
from tn.execution.budget import Work
from tn.execution.context import Context
from tn.network.reduced import Network
from tn.network.reduction_check import reduction_doubt
from tn.network.support import Support
from tn.scaling.cross_check import Contraction
from tn.scaling.interval import Interval, spanning
from tn.scaling.schedule import converge_together
from tn.sectors.trial import best_converged, trials
from tn.thresholds import TRIAL_ERROR


class Candidate(NamedTuple):
    """A sector or a phase, as a trial contraction found it."""

    network: Network
    pattern: Support
    """A boundary that offers only these tiles leads to it."""
    trial_ln_z: float


class Goal(NamedTuple):
    """How far the contractions are taken. The accuracies are in ln Z per unit cell."""

    tolerance: float
    coarsest: float
    """Even the first χ points are iterated to this."""
    budget: float


@dataclass(frozen=True, eq=False)
class Contracted:
    contraction: Contraction
    trial_ln_z: float
    ln_z: Interval | None
    doubt: Doubt | None

    @property
    def at_least(self) -> float:
        return self.ln_z.low if self.ln_z else -np.inf

    @property
    def at_most(self) -> float:
        """A contraction that is in doubt may have any ln Z that its trial contraction allows."""
        by_trial = self.trial_ln_z + TRIAL_ERROR if self.doubt else -np.inf
        return max(self.ln_z.high if self.ln_z else -np.inf, by_trial)


@dataclass(frozen=True)
class Dominant:
    """These sectors or phases may have the largest ln Z, and the likeliest comes first.

    Any other is left out, because a trusted contraction lies above it.
    """

    leading: list[Contracted]

    @staticmethod
    def among(contracted: Sequence[Contracted]) -> "Dominant":
        trusted = max((each.at_least for each in contracted if not each.doubt), default=-np.inf)
        leading = (each for each in contracted if each.at_most >= trusted)
        return Dominant(sorted(leading, key=lambda each: -each.at_least))

    @property
    def doubt(self) -> Doubt | None:
        return next((each.doubt for each in self.leading if each.doubt), None)

    @property
    def ln_z(self) -> Interval | None:
        if not (found := [each.ln_z for each in self.leading if each.ln_z]):
            return None
        return Interval.between(max(z.low for z in found), max(z.high for z in found))

    @property
    def contractions(self) -> list[Contraction]:
        """These are the leading contractions that gave a value, or all if none did."""
        return [each.contraction for each in [c for c in self.leading if c.ln_z] or self.leading]

    def average(self, index: int) -> Interval | None:
        """Return the likeliest one's average, with an error that reaches over those that tie."""
        return spanning(
            [contraction.average(itemgetter(index)) for contraction in self.contractions]
        )


def contract(
    candidates: Sequence[Candidate],
    observe: Callable[[Array], Array],
    goal: Goal,
    context: Context,
    report: Callable[[int], None] = lambda _: None,
) -> list[Contracted]:
    """Sweep each candidate in χ, cross-check it, and hold its reduced network against quimb."""
    contractions = [
        Contraction.of(
            candidate.network,
            partial(_trial_boundary, candidate),
            observe,
            goal.coarsest,
            context.section(str(number)),
        )
        for number, candidate in enumerate(candidates)
    ]
    budget = goal.budget * context.settings.budget_factor
    converge_together(contractions, goal.tolerance, budget, report)
    contracted = []
    for candidate, contraction in zip(candidates, contractions, strict=True):
        ln_z, doubt = contraction.ln_z()
        if mismatch := reduction_doubt(candidate.network):
            # Its trial was of the same faulty network, so nothing shows that it is beaten.
            contracted.append(Contracted(contraction, np.inf, ln_z, mismatch))
        else:
            contracted.append(Contracted(contraction, candidate.trial_ln_z, ln_z, doubt))
    return contracted


def _trial_boundary(candidate: Candidate, rng: np.random.Generator, work: Work) -> Corners | None:
    trial = best_converged(trials(candidate.network, candidate.pattern, rng, work))
    return trial.corners if trial else None
