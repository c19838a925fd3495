"""Infinite couplings. All stand for one number K that grows without bound, in H = K·H∞ + H₀.

The *allowed* states are those of least H∞ on the infinite lattice, and energies are those of H₀.
A sum of terms cannot hold an infinite K, so it holds a finite *penalty* in its place. That is so
large that no change of H₀ can pay for a violation, and the engines take it out of every result.
"""

import math
from fractions import Fraction
from typing import NamedTuple, Self

from spinmodel.spins import Spins
from spinmodel.terms import Term

PENALTY_SITES = 2**16
"""The usual penalty serves tori of up to so many sites. Stored certificates rest on this number."""
SUPPRESSION = 50
"""Where a violation costs so many temperatures, none occurs within the precision of a float."""

NO_ALLOWED_STATE = (
    "model: it has no allowed state, since every state meets an inf in some table; a constraint "
    "that cannot hold everywhere is written as a coupling, such as J = inf"
)


class Constraint(NamedTuple):
    finite: tuple[Term, ...]
    """These are the terms of H₀, of which there may be none."""
    infinite: tuple[Term, ...]
    """These are the terms of H∞. Their masks leave out the entries that are forbidden outright."""
    step: Fraction
    """Every value of H∞ is a whole multiple of this."""
    strength: Fraction
    """H₀ per site is never larger in size than this."""
    penalty: Fraction = Fraction(1)

    def serving(self, sites: int) -> Self:
        """Choose a penalty under which the energy of so many sites tells both of its parts."""
        least = 4 * sites * self.strength / self.step
        return self._replace(penalty=Fraction(2) ** math.ceil(math.log2(least)))

    @property
    def most_sites(self) -> int:
        return int(self.penalty * self.step / (4 * self.strength))

    @property
    def hottest(self) -> float:
        """Up to this temperature the penalty is as good as infinite."""
        return float(self.penalty * self.step) / (2 * SUPPRESSION)

    def split(self, total: Fraction) -> tuple[Fraction, Fraction]:
        """Return H∞ and H₀, given the total energy of a state of at most `most_sites`."""
        infinite = round(total / (self.penalty * self.step)) * self.step
        return infinite, total - self.penalty * infinite

    def penalised(self, spins: Spins) -> tuple[Term, ...]:
        """Return the terms of penalty × H∞ + H₀."""
        scaled = (term._replace(coupling=term.coupling * self.penalty) for term in self.infinite)
        terms = {term.sites: term for term in self.finite}
        for term in scaled:
            terms[term.sites] = spins.added(term, terms.get(term.sites))
        return tuple(sorted(terms.values()))
