"""CTMRG, the corner transfer matrix renormalisation group, for any tensor and unit cell.

      corner ── edge ──      Each iteration adds one tensor to every corner and edge. It then
        │        │           cuts the bonds back to χ with the oblique projectors of a ring of
       edge ── tensor ─      four enlarged corners, which assume no symmetry.
        │        │

The method is that of Nishino and Okunishi, J. Phys. Soc. Jpn. 65, 891 (1996), with the projectors
of Corboz, Rice and Troyer, Phys. Rev. Lett. 113, 046402 (2014). Everything is indexed
[view][place], a view being one of the four turns of the network.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tn.arrays import Array
from tn.boundary.linalg import (
    embedded,
    normalised,
    product_svd,
)
from tn.boundary.measurement import Boundaries
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import UnitCell
from tn.network.sparse import UP, SparseTensor
from tn.thresholds import DRIFT_PER_ERROR

NEGLIGIBLE_WEIGHT = 1e-13
"""Lighter states, beside the heaviest, are rounding noise that projectors would blow up."""

NOISE = 0.3
"""A ring holds twelve tensors, so fainter noise would fall below the negligible weight."""

ITERATIONS_PER_CHECK = 6
"""This is even and a multiple of three, so that common oscillations are not mistaken for drift."""

ITERATIONS_PER_STATE = 15
"""An iteration adds two rows, and χ states see about χ ** 1.3 rows into a critical network."""


@dataclass(frozen=True)
class Corners:
    """The top left corner and the top edge of every place, in each view."""

    corners: list[list[Array]]
    edges: list[list[Array]]

    @staticmethod
    def enclosing(fields: list[list[Array]]) -> "Corners":
        """Return a product boundary, in which `fields[view][place]` weighs the top leg's labels."""
        return Corners(
            [[np.ones((1, 1)) for _ in view] for view in fields],
            [[field.reshape(-1, 1, 1) for field in view] for view in fields],
        )

    @staticmethod
    def random(
        cell: UnitCell, rng: np.random.Generator, contrast: float, unused: float = 0.0
    ) -> "Corners":
        """Give the labels in use log-normal weights. A high contrast breaks symmetries at once.

        The other labels get such weights too, times `unused`.
        """

        def field(tensor: SparseTensor) -> Array:
            used = np.bincount(tensor.labels[:, UP], minlength=tensor.shape[UP]) > 0
            weights = np.exp(contrast * rng.standard_normal(len(used)))
            return np.where(used, weights, unused * weights)

        return Corners.enclosing(
            [[field(tensor) for tensor in view.tensors] for view in cell.views]
        )

    def padded_with_noise(self, chi: int) -> "Corners":
        """Widen every bond to `chi` with noise.

        Projectors never exceed the rank of the narrowest cut of their ring, so a bond with few
        labels would otherwise hold all others back.
        """
        rng = np.random.default_rng(chi)

        def widened(tensor: Array) -> Array:
            noise = rng.random((*tensor.shape[:-2], chi, chi))
            by_label = np.linalg.norm(tensor, axis=(-2, -1), keepdims=True)
            return embedded(tensor, NOISE * normalised(noise * by_label))

        return Corners(
            [[widened(corner) for corner in view] for view in self.corners],
            [[widened(edge) for edge in view] for view in self.edges],
        )

    @property
    def narrowest(self) -> int:
        return min(len(corner) for view in self.corners for corner in view)

    @property
    def boundaries(self) -> Boundaries:
        return self.facing(0)

    def facing(self, view: int) -> Boundaries:
        """Return the boundaries above and below the rows of one view."""
        return Boundaries(self.edges[view], self.edges[view - 2])

    def side(self, view: int, s: int) -> Array:
        """Return the top edge of a place in one view, with the corners at both of its ends."""
        return np.asarray(
            self.corners[view][s] @ self.edges[view][s] @ self.corners[(view + 1) % 4][s]
        )

    def around_tensor(self, s: int) -> tuple[Array, Array, Array, Array]:
        """Return the left, top, right and bottom of the ring round a place, each with a corner."""
        left, top, right, bottom = (self.edges[k][s] @ self.corners[k - 3][s] for k in (3, 0, 1, 2))
        return left, top, right, bottom

    def around_corner(self, cell: UnitCell, s: int) -> Array:
        """Return the product of the four corners that meet below and to the right of a place."""
        beside, below = cell.right[s], cell.down[s]
        first, second, third, fourth = self.corners
        return np.asarray(first[cell.down[beside]] @ second[below] @ third[s] @ fourth[beside])

    @classmethod
    def around(cls, cell: UnitCell, start: "Corners", work: Work) -> Self:
        return cls(start.corners, start.edges)

    def converged(
        self, cell: UnitCell, chi: int, accuracy: float, work: Work
    ) -> tuple[Self, float]:
        ctmrg = Ctmrg(chi, DRIFT_PER_ERROR * accuracy, ITERATIONS_PER_STATE * max(chi // 2 * 2, 4))
        state, drift = ctmrg.converge(cell, self, work)
        return self.around(cell, state, work), drift / DRIFT_PER_ERROR

    def arrays(self) -> list[list[Array]]:
        return [*self.corners, *self.edges]

    @classmethod
    def from_arrays(cls, arrays: list[list[Array]]) -> Self:
        return cls(arrays[:4], arrays[4:])


@dataclass(frozen=True)
class Ctmrg:
    """Settings only: the corners being improved are passed in and handed back."""

    chi: int
    tolerance: float
    """This limits the change of ln Z per tensor over the last quarter of the iterations."""
    max_iterations: int = 600

    def converge(self, cell: UnitCell, state: Corners, work: Work) -> tuple[Corners, float]:
        """Return the corners, and how much their ln Z per tensor was still moving."""
        history, drift = [], np.inf
        for iteration in range(1, self.max_iterations + 1):
            state = self.enlarged(cell, state, work)
            if iteration == ITERATIONS_PER_CHECK and state.narrowest < self.chi:
                state = state.padded_with_noise(self.chi)
            elif iteration % ITERATIONS_PER_CHECK == 0:
                history.append(corner_ln_z(cell, state, work))
                drift = (
                    float(np.ptp(history[-max(3, len(history) // 4) :]))
                    if len(history) >= 3
                    else np.inf
                )
                if drift <= self.tolerance:
                    break
        return state, drift

    def enlarged(self, cell: UnitCell, state: Corners, work: Work) -> Corners:
        views, places = cell.views, range(len(cell))
        quadrants = [[_quadrant(view, state, k, s) for s in places] for k, view in enumerate(views)]
        cuts = [
            [self._projectors(view, quadrants, k, s, work) for s in places]
            for k, view in enumerate(views)
        ]
        corners, edges = [], []
        for k, view in enumerate(views):
            view_corners, view_edges = [], []
            for s in places:
                above = view.up[s]
                diagonal = view.left[above]
                closing, opening = cuts[k][diagonal][0], cuts[k - 1][view.left[s]][1]
                corner = opening.reshape(-1, opening.shape[2]).T @ quadrants[k][diagonal]
                view_corners.append(normalised(corner @ closing.reshape(-1, closing.shape[2])))
                left, right = cuts[k][diagonal][1].transpose(0, 2, 1), cuts[k][above][0]
                edge = view.tensors[above].apply_mpo(left, right, work)(state.edges[k][above])
                view_edges.append(normalised(edge))
            corners.append(view_corners)
            edges.append(view_edges)
        return Corners(corners, edges)

    def _projectors(
        self, view: UnitCell, quadrants: list[list[Array]], k: int, s: int, work: Work
    ) -> tuple[Array, Array]:
        """Split the identity on the bond right of `s` in two, each [label, old bond, new bond]."""
        beside, below = view.right[s], view.down[s]
        left = [quadrants[k - 1][below], quadrants[k][s]]
        right = [quadrants[k - 3][beside], quadrants[k - 2][view.down[beside]]]
        u, weights, vt = product_svd(left + right, self.chi)
        size = len(right[0])
        work.spend((72.0 * size + 400.0 * len(weights)) * size * len(weights), 35)
        if weights[0] <= 0:
            raise Breakdown("the corners admit no tiling")
        kept = weights > NEGLIGIBLE_WEIGHT * weights[0]
        scale = weights[kept] ** -0.5
        closing = right[0] @ (right[1] @ (vt[kept].T * scale))
        opening = left[1].T @ (left[0].T @ (u[:, kept] * scale))
        shape = (view.tensors[s].shape[2], -1, len(scale))
        return closing.reshape(shape), opening.reshape(shape)


def _quadrant(view: UnitCell, state: Corners, k: int, s: int) -> Array:
    left = state.edges[k - 1][s] @ state.corners[k][s]
    return normalised(view.tensors[s].quadrant(left, state.edges[k][s]))


def corner_ln_z(cell: UnitCell, state: Corners, work: Work) -> float:
    """Return Baxter's ratio: rings round a tensor and round nothing, over those round a bond."""
    total = 0.0
    for s, tensor in enumerate(cell.tensors):
        left, top, right, bottom = state.around_tensor(s)
        beside, below = cell.right[s], cell.down[s]
        around_tensor = tensor.shares(left, top, right, bottom).sum()
        around_nothing = np.trace(state.around_corner(cell, s))
        bonds = 1.0
        for k, following in ((0, beside), (1, below)):
            before, after = state.side(k - 1, following), state.side(k - 3, s)
            bonds *= np.einsum("lab,lba->", before, after)
        work.spend(30.0 * left.size * left.shape[1], 15)
        if around_tensor * around_nothing * bonds == 0:
            raise Breakdown("the corners admit no tiling")
        total += np.log(abs(around_tensor * around_nothing / bonds))
    return float(total) / len(cell)
