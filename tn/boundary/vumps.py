"""VUMPS, the variational uniform matrix product state algorithm, for any tensor and unit cell.

        ┌─── centre ───┐
      left ─ tensor ─ right   =   the centre of the place below
        └──           ──┘

The boundary above a row is improved until the row maps it onto the boundary of the next. The one
below is found separately, in the network turned upside down.

The algorithm is that of Zauner-Stauber, Vanderstraeten, Fishman, Verstraete and Haegeman, Phys.
Rev. B 97, 045145 (2018), as Nietner, Vanhecke, Verstraete, Eisert and Vanderstraeten extend it to
unit cells of a network, Quantum 4, 328 (2020).
"""

from dataclasses import dataclass

import numpy as np

from tn.arrays import Array
from tn.boundary.linalg import (
    LinearMap,
    cyclic_eigenvectors,
    isometry,
    normalised,
    product_svd,
)
from tn.boundary.mps import Mps, transfer_map
from tn.execution.budget import Work
from tn.network.cell import UnitCell
from tn.network.sparse import LEFT, RIGHT
from tn.thresholds import EASY_CHI, GROWTH_ACCURACY, NEGLIGIBLE_GROWTH, SOLVER_SHARE


@dataclass(frozen=True)
class Environments:
    """The row to the left and right of each place, between the boundary and its image."""

    left: list[Array]
    right: list[Array]


@dataclass(frozen=True)
class Vumps:
    """Settings only: the boundary being improved is passed in and handed back."""

    tolerance: float
    """This limits the mismatch of the centres; ln Z is wrong by about its square."""
    max_iterations: int = 100
    power_steps: int = 0
    """Zero solves each local eigenproblem. A few plain steps are slower but cannot overshoot."""

    def converge(self, cell: UnitCell, mps: Mps, work: Work) -> tuple[Mps, list[float]]:
        """Return the boundary, and the mismatch of its centres after each iteration."""
        residuals: list[float] = []
        environments, residual = None, 1e-3
        share = SOLVER_SHARE * min(1.0, EASY_CHI / max(map(len, mps.bond))) ** 4
        while len(residuals) < self.max_iterations:
            accuracy = max(share * min(residual, 1e-2), 1e-13)
            environments = solve_environments(cell, mps, environments, accuracy, work)
            mps, residual = self._improve(cell, mps, environments, accuracy, work)
            residuals.append(residual)
            if len(residuals).bit_count() == 1 and (slim := mps.trimmed(cell, work)) is not mps:
                mps, environments = slim, None
            if residual <= self.tolerance and len(residuals) > 1:
                break
        return mps, residuals

    def _improve(
        self, cell: UnitCell, mps: Mps, environments: Environments, accuracy: float, work: Work
    ) -> tuple[Mps, float]:
        centres, bonds, residual = list(mps.centre), list(mps.bond), 0.0
        for column in cell.columns:
            centre_steps, bond_steps = [], []
            for s in column:
                left, right, below = environments.left[s], environments.right[s], cell.down[s]
                centre_steps.append(
                    _aligned(
                        cell.tensors[s].apply_mpo(left, right, work),
                        mps.centre[s],
                        mps.centre[below],
                    )
                )
                bond_steps.append(
                    _aligned(
                        transfer_map(environments.left[cell.right[s]], right, work),
                        mps.bond[s],
                        mps.bond[below],
                    )
                )
            for old, new, steps in (
                (mps.centre, centres, centre_steps),
                (mps.bond, bonds, bond_steps),
            ):
                for s, vector in zip(
                    column, self._local_fixed_points(steps, old[column[0]], accuracy), strict=True
                ):
                    new[s] = vector
        improved = Mps.from_centres(cell, centres, bonds, work)
        for s in range(len(cell)):
            mismatch = improved.centre[s] - improved.left[s] @ improved.bond[s]
            residual = max(residual, float(np.linalg.norm(mismatch)))
        return improved, residual

    def _local_fixed_points(
        self, steps: list[LinearMap], start: Array, accuracy: float
    ) -> list[Array]:
        if not self.power_steps:
            return cyclic_eigenvectors(
                steps, start, accuracy, restarts=2 if start.shape[-1] <= EASY_CHI else 12
            )[1]
        vectors = [start]
        for step in steps * self.power_steps + steps[:-1]:
            vectors.append(normalised(step(vectors[-1])))
        return vectors[-len(steps) :]


def _aligned(step: LinearMap, source: Array, target: Array) -> LinearMap:
    """An environment's sign is arbitrary, so choose the one that takes `source` to `target`."""
    return step if np.vdot(step(source), target) >= 0 else lambda vector: -step(vector)


def solve_environments(
    cell: UnitCell, mps: Mps, guess: Environments | None, accuracy: float, work: Work
) -> Environments:
    _, from_right, _, from_left = cell.views
    if guess is None:
        guess = _first_environments(cell, mps)
    lefts, rights = list(guess.left), list(guess.right)
    for row in cell.rows:
        steps = [
            from_left.tensors[s].apply_mpo(
                mps.left[cell.down[s]].transpose(0, 2, 1), mps.left[s], work
            )
            for s in row
        ]
        for s, left in zip(
            row, cyclic_eigenvectors(steps, lefts[row[0]], accuracy)[1], strict=True
        ):
            lefts[s] = left
        row = row[::-1]
        steps = [
            from_right.tensors[s].apply_mpo(
                mps.right[s], mps.right[cell.down[s]].transpose(0, 2, 1), work
            )
            for s in row
        ]
        for s, right in zip(
            row, cyclic_eigenvectors(steps, rights[row[0]], accuracy)[1], strict=True
        ):
            rights[s] = right
    return Environments(lefts, rights)


def _first_environments(cell: UnitCell, mps: Mps) -> Environments:
    rng = np.random.default_rng(0)

    def near_identity(labels: int, rows: int, columns: int) -> Array:
        return np.asarray(np.eye(rows, columns) + 0.1 * rng.random((labels, rows, columns)))

    shapes = [
        (tensor.shape, mps.centre[s].shape, mps.centre[cell.down[s]].shape)
        for s, tensor in enumerate(cell.tensors)
    ]
    return Environments(
        [near_identity(legs[LEFT], below[1], above[1]) for legs, above, below in shapes],
        [near_identity(legs[RIGHT], above[2], below[2]) for legs, above, below in shapes],
    )


def grow(cell: UnitCell, mps: Mps, chi: int, work: Work) -> Mps:
    """Add the states that a row creates on two places and the boundary cannot yet hold.

    The boundary itself is unchanged, so it stays in its sector. One call multiplies a bond by at
    most the number of labels.
    """
    environments = solve_environments(cell, mps, None, GROWTH_ACCURACY, work)
    new_left, new_right = [np.empty(0)] * len(cell), [np.empty(0)] * len(cell)
    for s, tensor in enumerate(cell.tensors):
        beside, below = cell.right[s], cell.down[s]
        left_half = tensor.quadrant(environments.left[s], mps.centre[s])
        right_half = cell.turned.tensors[beside].quadrant(
            mps.right[beside], environments.right[beside]
        )
        left = mps.left[below].reshape(len(left_half), -1)
        right = mps.right[cell.down[beside]].transpose(1, 0, 2).reshape(left.shape[1], -1)
        left_kept, right_kept = left.T @ left_half, right_half @ right.T
        scale = np.linalg.norm(left_kept @ right_kept)
        room = max(chi - left.shape[1], 0)
        u, amplitudes, vt = product_svd(
            [left_half - left @ left_kept, right_half - right_kept @ right], max(room, 1)
        )
        work.spend(60.0 * left_half.size * chi, 40)
        added = min(room, int(np.sum(amplitudes > NEGLIGIBLE_GROWTH * scale)))
        new_left[below] = isometry(np.hstack([left, u[:, :added]]))
        new_right[below] = isometry(np.hstack([right.T, vt[:added].T])).T
    return mps.widened(cell, new_left, new_right)
