"""How a change on one row spreads to the rows below it, at one χ.

The changed row turns the upper boundary into a tangent vector: a sum of boundaries with one tensor
replaced. Each further row maps tangent vectors linearly, and the lower boundary reads the result.
The sum over all rows is thus a geometric series, in which one Krylov space serves every vertical
momentum. The transfer matrix in the tangent space is that of Haegeman and Verstraete, Annu. Rev.
Condens. Matter Phys. 8, 355 (2017).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tn.arrays import Indices
from tn.boundary.gauge import gauged, scaled
from tn.boundary.linalg import composed
from tn.boundary.mps import transfer_map
from tn.boundary.spectrum import boundary_gap
from tn.boundary.vumps_state import VumpsState
from tn.execution.budget import Work
from tn.network.cell import UnitCell
from tn.network.sparse import DOWN, LEFT, RIGHT, UP
from tn.response.krylov import Accuracy, Complex, dominant_eigenvector, geometric_series
from tn.response.rows import Change, Rows, Side
from tn.response.strings import String
from tn.thresholds import AVERAGE_ROUNDING, ORDER_PER_RESIDUAL, SUM_OF_STATES, WINDOW_MARGIN


@dataclass(frozen=True, eq=False)
class Plane:
    """A network with both boundaries converged. Its entries all have different labels."""

    cell: UnitCell
    state: VumpsState
    residual: float
    """More iterations might have moved ln Z by this much."""
    accuracy: Accuracy
    work: Work
    _spreads: dict[String, "Spread"] = field(default_factory=dict)

    def spread(self, string: String) -> "Spread":
        return self._spreads.setdefault(string, Spread(self, string))

    @cached_property
    def is_pure(self) -> bool:
        """This is false if the boundaries are sums of states, and so hide an order."""
        return boundary_gap(self.cell, self.state.boundaries, self.work) > SUM_OF_STATES

    @cached_property
    def top(self) -> Side:
        mps = self.state.states[0]
        return Side(mps.left, mps.centre, mps.right, mps.bond)

    @cached_property
    def downwards(self) -> Rows:
        """Here the upper boundary is the ket, and its own image one row down is the bra."""
        cell = gauged(self.cell, self.state.gauges[0])
        return Rows.between(cell, self.top, self.top.at(cell.down), self.accuracy, self.work)

    @cached_property
    def upwards(self) -> Rows:
        """Here the lower boundary is the ket and the upper one the bra, so the row is mirrored."""
        cell, gauge = self.cell, self.state.gauges[0]
        below = scaled(self.state.boundaries.bottom, [gauge[s] for s in cell.down], -1)
        below = [tensor.transpose(0, 2, 1) for tensor in below]
        bottom = Side(below, below, below, [np.eye(tensor.shape[2]) for tensor in below])
        legs = [LEFT, DOWN, RIGHT, UP]
        mirrored = cell.holding(
            replace(t, labels=t.labels[:, legs], shape=tuple(t.shape[leg] for leg in legs))
            for t in gauged(cell, gauge).tensors
        )
        return Rows.between(mirrored, bottom, self.top, self.accuracy, self.work)


@dataclass(frozen=True, eq=False)
class Spread:
    """The correlations ⟨a κ(0) · conj(b κ(r))⟩ along one string κ, for r ≠ 0.

    Observables a and b are given by their value on each entry of each place. Distances count
    tensors, with y downwards, and results are means over the place at the origin.
    """

    plane: Plane
    string: String

    @cached_property
    def ordered(self) -> bool:
        """This says whether a long string keeps its value, as it does under long-range order."""
        if self.string.is_trivial:
            return True
        plane, rng = self.plane, np.random.default_rng(0)
        plain, strung = plane.top.left, plane.top.with_string(self.string.rightwards).left
        row = plane.cell.rows[0]
        steps = [transfer_map(plain[s].transpose(0, 2, 1), strung[s], plane.work) for s in row]
        start = rng.random((plain[0].shape[1],) * 2).astype(np.result_type(*strung))
        kept = abs(dominant_eigenvector(composed(steps), start, AVERAGE_ROUNDING / 10)[0])
        return kept > 1 - len(row) * (ORDER_PER_RESIDUAL * plane.residual + AVERAGE_ROUNDING)

    def order(self) -> list[Complex]:
        """Return ⟨κ⟩ on each entry, times its probability. Each place has a phase of its own."""
        return self._upwards.order()

    def fourier(self, values: list[Complex], across: complex, down: Complex) -> Complex:
        """Return [factor, a, b]: the sums with the factor `across` ** x · `down` ** y.

        `values` is [observable, entry] for each place. Long-range order is left out.
        """
        rows, accuracy, places = self._downwards, self.plane.accuracy, len(self.plane.cell)
        shapes = [centre.shape for centre in rows.ket.centre]
        cuts = np.cumsum([np.prod(shape) for shape in shapes])[:-1]

        def lowered(changes: list[Change], tolerance: float) -> Complex:
            arriving = rows.periodic(changes, across, tolerance)
            below = list(map(self._tangent, changes, map(rows.opened, changes, arriving)))
            return _flat([below[above] for above in rows.cell.up])

        def next_row(vector: Complex, tolerance: float) -> Complex:
            parts = enumerate(np.split(vector, cuts))
            return lowered(
                [Change(rows.cell, s, v.reshape(shapes[s])) for s, v in parts], tolerance
            )

        readers, in_row = [], []
        for changes in self._readings(values):
            arriving = self._upwards.periodic(changes, across.conjugate(), accuracy.tolerance)
            readers.append(_flat(list(map(self._upwards.opened, changes, arriving))))
            in_row.append(
                sum(v @ self._upwards.shares(s, arriving[s]) for s, v in enumerate(values))
            )
        sums = []
        for observable in zip(*values, strict=True):
            source = lowered(rows.changes(observable), accuracy.tolerance)
            series = geometric_series(next_row, source, down, accuracy.tolerance, accuracy)
            sums.append(series.coefficients @ (series.basis @ np.transpose(readers)))
        lower = down[:, None, None] * np.stack(sums, axis=1)
        return np.asarray(np.array(in_row).T + lower + lower.conj().transpose(0, 2, 1)) / places

    def window(self, values: list[Complex], width: int, depth: int) -> Complex:
        """Return [y, width + x, a, b] for |x| ≤ `width` and 0 ≤ y ≤ `depth`, order included."""
        cell, rows, reach = self.plane.cell, self._downwards, width + WINDOW_MARGIN
        found = np.zeros((depth + 1, 2 * width + 1, len(values[0]), len(values[0])), complex)
        readers, starts = [], []
        for target in range(len(cell)):
            places, own = stretch(cell, target, reach + width), []
            for b, changes in enumerate(self._readings(values)):
                alone = _alone(self._upwards, changes[target], places)
                arriving = self._upwards.finite(alone)
                own.append(_flat(list(map(self._upwards.opened, alone, arriving))))
                for k in range(reach, reach + 2 * width + 1):
                    shares = self._upwards.shares(places[k], arriving[k])
                    found[0, reach + 2 * width - k, :, b] += values[places[k]] @ shares
            readers.append(np.array(own))
            starts.append(np.cumsum([0, *(rows.ket.centre[s].size for s in places)]))
        for a, observable in enumerate(zip(*values, strict=True)):
            for change in rows.changes(observable):
                changes = _alone(rows, change, stretch(cell, change.place, reach))
                for y in range(1, depth + 1):
                    changes = self._next_in_window(changes)
                    vector = _flat([each.centre for each in changes])
                    for x in range(-width, width + 1):
                        target = changes[reach + x].place
                        first = starts[target][width - x]
                        reader = readers[target][:, first : first + len(vector)]
                        found[y, width + x, a] += reader @ vector
        return found / len(cell)

    def _next_in_window(self, changes: list[Change]) -> list[Change]:
        """The last place keeps its whole change, which stands for all that lies farther right."""
        rows = self._downwards
        opened = list(map(rows.opened, changes, rows.finite(changes)))
        centres = [*map(self._tangent, changes[:-1], opened), opened[-1]]
        below = (rows.cell.down[change.place] for change in changes)
        return [Change(rows.cell, s, centre) for s, centre in zip(below, centres, strict=True)]

    def _tangent(self, change: Change, opened: Complex) -> Complex:
        """Remove the part that only changes a bond, since the next place counts that too."""
        conjugate = self._downwards.bra.left[change.place].reshape(-1, opened.shape[2])
        matrix = opened.reshape(conjugate.shape)
        return np.asarray(matrix - conjugate.conj() @ (conjugate.T @ matrix)).reshape(opened.shape)

    def _readings(self, values: list[Complex]) -> list[list[Change]]:
        """The lower boundary's string ends at a lower corner, and an observable at an upper one."""
        tensors = zip(self.plane.cell.tensors, self.string.upwards, strict=True)
        lifts = [phases[tensor.labels[:, LEFT]] for tensor, phases in tensors]
        return [
            self._upwards.changes([(v * lift).conj() for v, lift in zip(each, lifts, strict=True)])
            for each in zip(*values, strict=True)
        ]

    @cached_property
    def _downwards(self) -> Rows:
        return self._strung(self.plane.downwards, self.string.rightwards, self._below)

    @cached_property
    def _upwards(self) -> Rows:
        return self._strung(self.plane.upwards, self._below, self.string.rightwards)

    @property
    def _below(self) -> list[Complex]:
        return [self.string.rightwards[s].conj() for s in self.plane.cell.down]

    def _strung(self, rows: Rows, ket: list[Complex], bra: list[Complex]) -> Rows:
        if self.string.is_trivial:
            return rows
        return rows.with_string(ket, bra, self.string.upwards, self.ordered)


def stretch(cell: UnitCell, middle: int, reach: int) -> list[int]:
    """Return the places from `reach` to the left of one, to as far on its right."""
    [row] = [row for row in cell.rows if middle in row]
    steps: Indices = row.index(middle) + np.arange(-reach, reach + 1)
    return [row[k] for k in steps % len(row)]


def _alone(rows: Rows, change: Change, places: list[int]) -> list[Change]:
    """Return a stretch with this change in its middle, and none elsewhere."""
    changes = [Change(rows.cell, s, 0 * rows.ket.centre[s]) for s in places]
    changes[len(places) // 2] = change
    return changes


def _flat(tensors: Sequence[Complex]) -> Complex:
    return np.concatenate([tensor.ravel() for tensor in tensors])
