"""ln Z and averages, from the boundaries L above and R below one plane T of the network.

    Z per tensor  =  ⟨L|T|R⟩ / ⟨L|R⟩

Each of the two is a square network, whose tensor is a stack of layers. The quotient is stationary:
its error is the product of those of the boundaries, so that crude ones give a good ln Z.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from tn.arrays import Array, Indices
from tn.boundary.ctmrg import Corners, Ctmrg, corner_ln_z
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import UnitCell
from tn.peps.boundary import Peps
from tn.thresholds import LARGEST_RESIDUAL, PLANE_ITERATIONS, PLANE_TOLERANCE


@dataclass(frozen=True, eq=False)
class Stack:
    """It offers CTMRG what a `SparseTensor` does, without ever multiplying its layers out."""

    layers: tuple[Array, ...]
    """Each is indexed [below, left, up, right, down, above], and the lowest comes first."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(math.prod(layer.shape[leg] for layer in self.layers) for leg in range(1, 5))

    def turned(self) -> "Stack":
        return Stack(tuple(layer.transpose(0, 2, 3, 4, 1, 5) for layer in self.layers))

    def quadrant(self, left: Array, top: Array) -> Array:
        count, rows, columns = len(self.layers), left.shape[1], top.shape[2]
        lefts, ups, rights, downs = zip(*(t.shape[1:5] for t in self.layers), strict=True)
        block = np.tensordot(left, top, (2, 1)).reshape(*lefts, rows, *ups, columns)
        block = block.transpose(np.arange(block.ndim).reshape(2, -1).T.ravel())
        done = 1
        for layer in self.layers:  # each trades its left and upper legs for the other two
            matrix = layer.reshape(math.prod(layer.shape[:3]), -1).T
            block = matrix @ block.reshape(done, matrix.shape[1], -1)
            done *= layer.shape[3] * layer.shape[4]
        block = block.reshape(*np.transpose([downs, rights])[:, ::-1].ravel(), rows, columns)
        order = (*range(1, 2 * count, 2), 2 * count, *range(0, 2 * count, 2), 2 * count + 1)
        return np.asarray(block.transpose(order).reshape(math.prod(downs) * rows, -1))

    def apply_mpo(self, left: Array, right: Array, work: Work) -> Callable[[Array], Array]:
        rows, columns = left.shape[1], right.shape[2]
        closing = right.reshape(-1, columns)
        return lambda top: (self.quadrant(left, top) @ closing).reshape(-1, rows, columns)

    def shares(self, left: Array, top: Array, right: Array, bottom: Array) -> Array:
        return np.asarray(self.apply_mpo(left, right, Work())(top) * bottom.mT)


@dataclass(frozen=True)
class Plane:
    """A square network of stacks, contracted."""

    stacks: list[Stack]
    corners: Corners
    ln_z: float
    drift: float
    """ln Z may still move by this much, if it converges as slowly as 1 / iterations."""

    def average(self, tensor: Array) -> float:
        """Return the mean over the places of what putting `tensor` in the middle layer does."""
        ratios = []
        for place, stack in enumerate(self.stacks):
            ring, (lower, _, upper) = self.corners.around_tensor(place), stack.layers
            marked = Stack((lower, _as_layer(tensor), upper))
            ratios.append(marked.shares(*ring).sum() / stack.shares(*ring).sum())
        return float(np.mean(ratios))


def plane(
    middle: Array | None,
    ahead: Indices,
    boundaries: tuple[Peps, Peps],
    chi: int,
    guess: Corners | None,
    work: Work,
) -> Plane:
    """Contract ⟨L|T|R⟩ with the `middle` tensor, or ⟨L|R⟩ without one."""
    (lower, upper), behind = boundaries, np.argsort(ahead, axis=1)
    places, between = np.arange(ahead.shape[1]), [] if middle is None else [_as_layer(middle)]
    facing = places if between else behind[2]
    stacks = [
        Stack((np.moveaxis(below, 0, -1)[None], *between, above[..., None]))
        for below, above in zip(lower.tensors, upper.tensors[facing], strict=True)
    ]

    def field(axis: int, p: int) -> Array:
        """The leading Schmidt states keep the corners in the phase of the boundaries."""
        free = np.ones(1 if middle is None else middle.shape[axis])
        return np.kron(np.kron(lower.heaviest[axis][p], free), upper.heaviest[axis][facing[p]])

    views = ((1, behind[1]), (0, places), (1, places), (0, behind[0]))
    corners = guess or Corners.enclosing(
        [[field(axis, p) for p in ends.tolist()] for axis, ends in views]
    )
    cell = UnitCell(cast(Any, tuple(stacks)), *map(tuple, ahead[:2].tolist()))
    history = [np.inf] * 2
    for _ in range(PLANE_ITERATIONS):
        corners = Ctmrg(chi, PLANE_TOLERANCE).enlarged(cell, corners, work)
        history.append(corner_ln_z(cell, corners, work))
        if (drift := float(np.ptp(history[-3:]))) < PLANE_TOLERANCE:
            break
    if not drift < LARGEST_RESIDUAL:
        raise Breakdown("the plane between the boundaries does not converge")
    return Plane(stacks, corners, history[-1], drift * len(history) / 2)


def _as_layer(tensor: Array) -> Array:
    return tensor.transpose(2, 0, 1, 3, 4, 5)
