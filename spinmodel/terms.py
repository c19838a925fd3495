"""A term of the Hamiltonian: its sites, its energies and the states that it allows."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.lattice import Site, anchored


class Term(NamedTuple):
    """A term has distinct sites in sorted order, the first of them in the first cell.

    Its energy is its coupling times a shape whose largest entry in size is 1. So the coupling,
    which is never 0, is its energy scale. `Hamiltonian.table` multiplies the two out.
    """

    sites: tuple[Site, ...]
    coupling: Fraction
    own_shape: tuple[int, ...] | None = None
    """This is None if the shape is `Spins.shape`. Otherwise it is proportional to the flattened
    table, with no common factor, and with the first of its largest entries positive."""
    mask: tuple[bool, ...] | None = None
    """This says which entries of the flattened table are allowed. It is None if all are."""

    def __repr__(self) -> str:
        """Digests of this text name checkpoints, so a mask shows only where there is one."""
        shown = self._fields if self.mask else self._fields[:-1]
        return f"Term({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    @classmethod
    def from_energies(cls, sites: tuple[Site, ...], energies: NDArray[Any]) -> Self:
        """Make a term from a table of fractions that are not all 0."""
        coupling = max(energies.flat, key=abs)
        unit = common_unit(list(energies.flat)) * (1 if coupling > 0 else -1)
        return cls(sites, coupling, tuple(int(energy / unit) for energy in energies.flat))

    def on(self, sites: Sequence[Site], sign: int = 1) -> "Term":
        """Put this term's energy, times `sign`, on other sites, which stand for its own in turn."""

        def reordered(flat: tuple[Any, ...]) -> NDArray[Any]:
            states = round(len(flat) ** (1 / len(sites)))
            return in_sorted_order(np.array(flat, object).reshape((states,) * len(sites)), sites)

        moved = Term(anchored(sites), sign * self.coupling)
        if self.own_shape:
            moved = Term.from_energies(moved.sites, reordered(self.own_shape) * (sign * self.unit))
        return moved._replace(mask=self.mask and tuple(reordered(self.mask).flat))

    @property
    def unit(self) -> Fraction:
        """The energies are this times `own_shape`, or else times `Spins.shape`."""
        return self.coupling / max(self.own_shape) if self.own_shape else self.coupling

    @property
    def finest_step(self) -> Fraction:
        """This is the least gap between the levels of a table, or else the size of the coupling."""
        levels = sorted(set(self.own_shape or ()))
        return abs(self.unit) * min((b - a for a, b in pairwise(levels)), default=1)


def common_unit(numbers: Sequence[Fraction]) -> Fraction:
    """Return the largest fraction of which all the numbers are whole multiples."""
    return Fraction(
        math.gcd(*(number.numerator for number in numbers)),
        math.lcm(*(number.denominator for number in numbers)),
    )


def in_sorted_order(table: NDArray[Any], sites: Sequence[Site]) -> NDArray[Any]:
    """Turn a table that is indexed in the order of `sites` into one for the sorted sites."""
    return np.transpose(table, sorted(range(len(sites)), key=sites.__getitem__))
