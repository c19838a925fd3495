"""One row of the network between two boundaries, with one place of the first changed.

      left ── left ── changed ── right ── right        the ket
       │       │         │         │        │
     ──●───────●─────────●─────────●────────●──        the row
       │       │         │         │        │
      left ── left ──── left ────     ─── right        the bra, with one place left open

The change may lie on the open place, or any distance to its left or right. The sum over distances
at one momentum is a geometric series, as in the excitation ansatz (Vanderstraeten, Haegeman and
Verstraete, SciPost Phys. Lect. Notes 7, 2019). All tensors are [label, left bond, right bond].
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tn.boundary.linalg import LinearMap, cyclic_eigenvectors
from tn.boundary.measurement import RESTARTS
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import UnitCell
from tn.response.channel import Channel
from tn.response.krylov import Accuracy, Complex
from tn.thresholds import FIXED_POINT_SHARE


class Side(NamedTuple):
    """A boundary has these tensors to the left of its centre, on it, and to its right."""

    left: list[Complex]
    centre: list[Complex]
    right: list[Complex]
    bond: list[Complex]
    """This matrix stands to the right of each place: left · bond = centre."""

    def at(self, places: Sequence[int]) -> "Side":
        return Side(*([part[s] for s in places] for part in self))

    def with_string(self, phases: list[Complex]) -> "Side":
        left = [t * phase[:, None, None] for t, phase in zip(self.left, phases, strict=True)]
        return self._replace(left=left)


class Change(NamedTuple):
    """The row has the tensor of `cell` on this place, and the ket has `centre`."""

    cell: UnitCell
    place: int
    centre: Complex


class Arriving(NamedTuple):
    """The changes elsewhere in the row reach a place as these two environments."""

    left: Complex
    right: Complex


@dataclass(frozen=True, eq=False)
class Rows:
    """All rows of a cell, scaled so that the unchanged ket and bra give 1."""

    cell: UnitCell
    ket: Side
    bra: Side
    lefts: list[Complex]
    rights: list[Complex]
    accuracy: Accuracy
    work: Work
    has_string: bool = False
    ordered: bool = True
    """Without decay, a change is felt at any distance. That part is left out of the series."""

    @classmethod
    def between(cls, cell: UnitCell, ket: Side, bra: Side, accuracy: Accuracy, work: Work) -> Self:
        lefts, rights = ([np.empty(0)] * len(cell) for _ in range(2))
        rows, tensors = cls(cell, ket, bra, lefts, rights, accuracy, work), list(cell.tensors)
        rng, tolerance = np.random.default_rng(0), FIXED_POINT_SHARE * accuracy.tolerance
        for row in cell.rows:
            onwards = [rows._rightwards(cell, s, ket.left[s], bra.left[s]) for s in row]
            back = [rows._leftwards(cell, s, ket.right[s], bra.right[s]) for s in row[::-1]]
            bonds = bra.left[row[0]].shape[1], ket.left[row[0]].shape[1]
            start = rng.random((cell.tensors[row[0]].shape[0], *bonds))
            value, before = cyclic_eigenvectors(onwards, start, tolerance, RESTARTS)
            after = cyclic_eigenvectors(back, start.transpose(0, 2, 1), tolerance, RESTARTS)[1]
            for s, step, left, right in zip(row, onwards, before, after[::-1], strict=True):
                scale = float(np.linalg.norm(step(left)))
                closed = cell.tensors[s].apply_mpo(left, right, work)(ket.centre[s])
                if value <= 0 or (total := np.vdot(bra.centre[s], closed)) == 0:
                    raise Breakdown("the two boundaries do not overlap")
                tensors[s] = replace(tensors[s], weights=tensors[s].weights / scale)
                lefts[s], rights[s] = left, right * scale / total
        return replace(rows, cell=cell.holding(tensors))

    def with_string(
        self, ket: list[Complex], bra: list[Complex], row: list[Complex], ordered: bool
    ) -> Self:
        """Let a string run in from the far left, along the ket to its change and along the bra."""
        return replace(
            self,
            ket=self.ket.with_string(ket),
            bra=self.bra.with_string(bra),
            lefts=[
                left * phase[:, None, None] for left, phase in zip(self.lefts, row, strict=True)
            ],
            has_string=True,
            ordered=ordered,
        )

    def changes(self, factors: Sequence[Complex]) -> list[Change]:
        """Return, for each place, the change that multiplies its entries by these factors."""
        scaled = (t.scaled(f) for t, f in zip(self.cell.tensors, factors, strict=True))
        cell = self.cell.holding(scaled)
        return [Change(cell, s, centre) for s, centre in enumerate(self.ket.centre)]

    def periodic(self, changes: list[Change], phase: complex, tolerance: float) -> list[Arriving]:
        """Sum one change on every place of the plane, with this factor per step to the right."""
        arriving: dict[int, Arriving] = {}
        for row, (onwards, back) in zip(self.cell.rows, self._channels, strict=True):
            sent = [self._sent(changes[s]) for s in row]
            lefts = onwards.total([e.left for e in sent], phase, tolerance)
            rights = back.total([e.right for e in sent[::-1]], phase.conjugate(), tolerance)
            arriving.update(zip(row, map(Arriving, lefts, rights[::-1]), strict=True))
        return [arriving[s] for s in range(len(self.cell))]

    def finite(self, changes: list[Change]) -> list[Arriving]:
        """Sum the changes on a stretch of successive places. Any order stays in."""
        sent, places = list(map(self._sent, changes)), [change.place for change in changes]
        lefts, rights = [0 * self.lefts[places[0]]], [0 * self.rights[places[-1]]]
        for s, each in zip(places[:-1], sent, strict=False):
            lefts.append(self._passing[s][0](lefts[-1]) + each.left)
        for s, each in zip(places[:0:-1], sent[::-1], strict=False):
            rights.append(self._passing[s][1](rights[-1]) + each.right)
        return list(map(Arriving, lefts, rights[::-1]))

    def opened(self, change: Change, arriving: Arriving) -> Complex:
        """Return what the bra's tensor on the place of this change would be multiplied with."""
        s, work = change.place, self.work
        tensor, left, right = self.cell.tensors[s], self.lefts[s], self.rights[s]
        return (
            change.cell.tensors[s].apply_mpo(left, right, work)(change.centre)
            + tensor.apply_mpo(arriving.left, right, work)(self.ket.right[s])
            + tensor.apply_mpo(left, arriving.right, work)(self.ket.left[s])
        )

    def shares(self, s: int, arriving: Arriving) -> Complex:
        """Return what the changes on other places add to the weight of each entry of this one."""
        tensor, below = self.cell.tensors[s], self.bra.centre[s].transpose(0, 2, 1)
        from_left = tensor.shares(arriving.left, self.ket.right[s], self.rights[s], below)
        return from_left + tensor.shares(self.lefts[s], self.ket.left[s], arriving.right, below)

    def order(self) -> list[Complex]:
        """Return each entry's probability, times the mean phase of a string that ends on the bra.

        Each place has an arbitrary phase of its own. Without a string, that is 1.
        """
        found = {}
        for row, (onwards, _) in zip(self.cell.rows, self._channels, strict=True):
            for k, s in enumerate(row):
                tensor, left, right = self.cell.tensors[s], self.lefts[s], self.rights[s]
                closing = self.bra.centre[s].transpose(0, 2, 1)
                if not self.has_string:
                    found[s] = tensor.shares(left, self.ket.centre[s], right, closing)
                    continue
                # The product of these two is the correlation at infinite distance.
                lasting, dual = onwards.lasting[k][0], onwards.lasting[(k + 1) % len(row)][1]
                passing = self.bra.left[s].transpose(0, 2, 1)
                on_bra = tensor.shares(lasting, self.ket.right[s], right, closing)
                on_ket = tensor.shares(left, self.ket.centre[s], dual, passing)
                sizes = np.linalg.norm(on_ket), max(float(np.linalg.norm(on_bra)), 1e-300)
                found[s] = on_bra * np.sqrt(sizes[0] / sizes[1])
        return [found[s] for s in range(len(self.cell))]

    def _rightwards(self, cell: UnitCell, s: int, ket: Complex, bra: Complex) -> LinearMap:
        return cell.views[3].tensors[s].apply_mpo(bra.transpose(0, 2, 1), ket, self.work)

    def _leftwards(self, cell: UnitCell, s: int, ket: Complex, bra: Complex) -> LinearMap:
        return cell.turned.tensors[s].apply_mpo(ket, bra.transpose(0, 2, 1), self.work)

    def _sent(self, change: Change) -> Arriving:
        """Return the environments in which a change reaches the places to its right and left."""
        cell, s, centre = change
        return Arriving(
            self._rightwards(cell, s, centre, self.bra.left[s])(self.lefts[s]),
            self._leftwards(cell, s, centre, self.bra.right[s])(self.rights[s]),
        )

    @cached_property
    def _passing(self) -> list[tuple[LinearMap, LinearMap]]:
        """These carry the two arriving environments across each place."""
        cell, ket, bra = self.cell, self.ket, self.bra
        return [
            (
                self._rightwards(cell, s, ket.right[s], bra.left[s]),
                self._leftwards(cell, s, ket.left[s], bra.right[s]),
            )
            for s in range(len(cell))
        ]

    @cached_property
    def _channels(self) -> list[tuple[Channel, Channel]]:
        return list(map(self._channels_of, self.cell.rows))

    def _channels_of(self, row: list[int]) -> tuple[Channel, Channel]:
        onwards = Channel([self._passing[s][0] for s in row], self.accuracy)
        back = Channel([self._passing[s][1] for s in row[::-1]], self.accuracy)
        if not self.ordered:
            return onwards, back
        cell, ket, bra, rng = self.cell, self.ket, self.bra, np.random.default_rng(0)
        left, right = self.lefts[row[0]], self.rights[row[-1]]
        above, below = ket.bond[row[-1]], bra.bond[row[-1]].T
        guesses = [left @ above, right @ below, above @ right, below @ left]
        if self.has_string:  # without one, the guesses are all but exact
            guesses = [rng.random(guess.shape).astype(self.kind) for guess in guesses]
        tolerance = FIXED_POINT_SHARE * self.accuracy.tolerance
        against = [self._leftwards(cell, s, ket.right[s], bra.left[s]) for s in row]
        along = [self._rightwards(cell, s, ket.left[s], bra.right[s]) for s in row[::-1]]
        return (
            onwards.with_order(against, guesses[:2], tolerance),
            back.with_order(along, guesses[2:], tolerance),
        )

    @property
    def kind(self) -> np.dtype[np.generic]:
        """This is real unless the string has complex phases."""
        return np.result_type(*self.ket.left, *self.bra.left, *self.lefts)
