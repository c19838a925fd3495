"""The half planes above and below a row, as matrix product states, and what they measure.

          ┌── top ──┐
        left ─ T ─ right        Z per tensor  =  <bottom|T|top> / <bottom|top>
          └─ bottom ┘

With both boundaries in it, the ratio is stationary: its error is the product of theirs, even when
the transfer matrix T is not symmetric.
"""

from dataclasses import dataclass

import numpy as np

from tn.arrays import Array
from tn.boundary.linalg import LinearMap, cyclic_eigenvectors
from tn.boundary.mps import transfer_map
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import UnitCell
from tn.network.sparse import LEFT, RIGHT

FINE_TOLERANCE, ROUGH_TOLERANCE = 1e-12, 1e-9
"""The eigenvectors are solved to the first for a result, and to the second for a trial."""
RESTARTS = 40


@dataclass(frozen=True)
class Boundaries:
    """The boundary tensor above each place and the one below it, with their bonds clockwise."""

    top: list[Array]
    bottom: list[Array]

    @property
    def chi(self) -> int:
        return max(tensor.shape[1] for tensor in self.top + self.bottom)

    def rightwards(self, cell: UnitCell, row: list[int], work: Work) -> list[LinearMap]:
        """Return the maps that carry a left environment across each place of a row."""
        return [cell.views[3].tensors[s].apply_mpo(self.bottom[s], self.top[s], work) for s in row]

    def leftwards(self, cell: UnitCell, row: list[int], work: Work) -> list[LinearMap]:
        """Return the maps that carry a right environment back across the row, last place first."""
        tensors = cell.turned.tensors
        return [tensors[s].apply_mpo(self.top[s], self.bottom[s], work) for s in reversed(row)]

    def left_shape(self, cell: UnitCell, s: int) -> tuple[int, int, int]:
        return cell.tensors[s].shape[LEFT], self.bottom[s].shape[2], self.top[s].shape[1]

    def right_shape(self, cell: UnitCell, s: int) -> tuple[int, int, int]:
        return cell.tensors[s].shape[RIGHT], self.top[s].shape[2], self.bottom[s].shape[1]


@dataclass(frozen=True)
class Marginals:
    ln_z: float
    """This is per tensor."""
    probabilities: list[Array]
    """These are of each entry of each tensor."""


def measure(
    cell: UnitCell, boundaries: Boundaries, work: Work, tolerance: float = FINE_TOLERANCE
) -> Marginals:
    top, bottom = boundaries.top, boundaries.bottom
    rng = np.random.default_rng(0)
    ln_z, probabilities = 0.0, [np.empty(0)] * len(cell)

    def fixed_point(steps: list[LinearMap], shape: tuple[int, ...]) -> tuple[float, list[Array]]:
        return cyclic_eigenvectors(steps, rng.random(shape), tolerance, RESTARTS)

    for row in cell.rows:
        first, last = row[0], row[-1]
        with_row, lefts = fixed_point(
            boundaries.rightwards(cell, row, work), boundaries.left_shape(cell, first)
        )
        _, rights = fixed_point(
            boundaries.leftwards(cell, row, work), boundaries.right_shape(cell, last)
        )
        without_row, _ = fixed_point(
            [transfer_map(bottom[cell.up[s]], top[s], work) for s in row],
            (bottom[cell.up[first]].shape[2], top[first].shape[1]),
        )
        if min(with_row, without_row) <= 0:
            raise Breakdown("the two boundaries do not overlap")
        ln_z += np.log(with_row / without_row)
        for s, left, right in zip(row, lefts, reversed(rights), strict=True):
            shares = cell.tensors[s].shares(left, top[s], right, bottom[s])
            if shares.sum() == 0:
                raise Breakdown("the two ends of a row do not overlap")
            probabilities[s] = shares / shares.sum()
    return Marginals(float(ln_z) / len(cell), probabilities)
