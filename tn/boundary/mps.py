"""A boundary as a periodic matrix product state, in mixed canonical form.

left ─ left ─ centre ─ right      centre[s] = left[s] · bond[s] = bond[s - 1] · right[s]
 │      │       │        │        tensors are indexed [label, left bond, right bond]
"""

from dataclasses import dataclass

import numpy as np

from tn.arrays import Array
from tn.boundary.linalg import (
    LinearMap,
    cyclic_eigenvectors,
    embedded,
    isometry,
    normalised,
    svd,
)
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import UnitCell
from tn.thresholds import EMPTY_SCHMIDT_VALUE, MPS_NOISE, NEGLIGIBLE_SCHMIDT_VALUE


@dataclass(frozen=True)
class Mps:
    left: list[Array]
    right: list[Array]
    centre: list[Array]
    bond: list[Array]

    @property
    def size(self) -> int:
        """This is the sum of the bond dimensions."""
        return sum(len(bond) for bond in self.bond)

    @staticmethod
    def from_centres(cell: UnitCell, centres: list[Array], bonds: list[Array], work: Work) -> "Mps":
        """Find the isometries that fit the centres best, without inverting a bond."""
        lefts, rights = [], []
        for s, centre in enumerate(centres):
            labels, rows, columns = centre.shape
            if labels * min(rows, columns) < max(rows, columns):
                raise Breakdown("neighbouring bonds of the boundary do not fit each other")
            left = isometry(centre.reshape(-1, columns)) @ isometry(bonds[s]).T
            lefts.append(left.reshape(centre.shape))
            mirrored = centre.transpose(0, 2, 1).reshape(-1, rows)
            right = isometry(mirrored) @ isometry(bonds[cell.left[s]].T).T
            rights.append(right.reshape(labels, columns, rows).transpose(0, 2, 1))
            work.spend(60.0 * centre.size * rows, 20)
        return Mps(lefts, rights, centres, bonds)

    @staticmethod
    def from_tensors(cell: UnitCell, tensors: list[Array], chi: int, work: Work) -> "Mps":
        """Return the state that these tensors spell out, with its `chi` heaviest Schmidt states."""
        before, after, bonds = ([np.empty(0)] * len(cell) for _ in range(3))
        for row in cell.rows:
            mirrored = {s: tensors[s].transpose(0, 2, 1) for s in row}
            lefts = _roots(
                [transfer_map(mirrored[s], tensors[s], work) for s in row], tensors[row[0]].shape[1]
            )
            rights = _roots(
                [transfer_map(tensors[s], mirrored[s], work) for s in row[::-1]],
                tensors[row[-1]].shape[2],
            )
            for s, left, right in zip(row, lefts[1:] + lefts[:1], rights[::-1], strict=True):
                u, values, vt = svd(left.T @ right)
                kept = min(chi, int(np.sum(values > NEGLIGIBLE_SCHMIDT_VALUE * values[0])))
                before[cell.right[s]], after[s] = u[:, :kept].T @ left.T, right @ vt[:kept].T
                bonds[s] = normalised(np.diag(values[:kept]))
        centres = [normalised(before[s] @ tensors[s] @ after[s]) for s in range(len(cell))]
        return Mps.from_centres(cell, centres, bonds, work)

    def widened(self, cell: UnitCell, lefts: list[Array], rights: list[Array]) -> "Mps":
        """Return the same state on wider bonds, given the isometries that end on each."""
        wide = Mps([], [], [], [])
        for s, centre in enumerate(self.centre):
            labels, rows, columns = centre.shape
            right = rights[cell.left[s]]
            shape = (labels, len(right), lefts[s].shape[1])
            wide.left.append(embedded(lefts[s].reshape(labels, rows, -1), np.zeros(shape)))
            wide.right.append(
                embedded(right.reshape(-1, labels, columns).transpose(1, 0, 2), np.zeros(shape))
            )
            wide.centre.append(embedded(centre, np.zeros(shape)))
            wide.bond.append(embedded(self.bond[s], np.zeros((shape[2], shape[2]))))
        return wide

    def padded_with_noise(self, cell: UnitCell, chi: int, work: Work) -> "Mps":
        """Widen every bond to `chi` with faint noise, for states that two tensors cannot create."""
        rng = np.random.default_rng(chi)
        faint = MPS_NOISE / chi
        centres = [
            embedded(
                c,
                faint
                * rng.random((len(c), chi, chi))
                * np.linalg.norm(c, axis=(1, 2), keepdims=True),
            )
            for c in self.centre
        ]
        bonds = [embedded(bond, faint * np.eye(chi)) for bond in self.bond]
        return Mps.from_centres(cell, centres, bonds, work)

    def trimmed(self, cell: UnitCell, work: Work) -> "Mps":
        """Drop the states of no weight, whose arbitrary tensors could outgrow the real ones."""
        us, values, vts = zip(*(svd(bond) for bond in self.bond), strict=True)
        kept = [value > EMPTY_SCHMIDT_VALUE * value[0] for value in values]
        if all(states.all() for states in kept):
            return self
        centres = [
            us[before][:, kept[before]].T @ self.centre[s] @ vts[s][kept[s]].T
            for s, before in enumerate(cell.left)
        ]
        bonds = [np.diag(value[states]) for value, states in zip(values, kept, strict=True)]
        return Mps.from_centres(cell, centres, bonds, work)


def transfer_map(before: Array, after: Array, work: Work) -> LinearMap:
    """Return the map from a matrix to the sum over labels of `before · matrix · after`."""
    labels, rows, _ = before.shape
    side_by_side = before.transpose(1, 0, 2).reshape(rows, -1)
    cost = 2.0 * labels * after.shape[2] * before.shape[2] * (rows + after.shape[1])

    def apply(matrix: Array) -> Array:
        work.spend(cost)
        return np.asarray(side_by_side @ (matrix @ after).reshape(-1, after.shape[2]))

    return apply


def _roots(steps: list[LinearMap], size: int) -> list[Array]:
    """Return, for the positive fixed point M before each step, a matrix R with M = R Rᵀ."""
    return list(map(square_root, cyclic_eigenvectors(steps, np.eye(size), 1e-13, restarts=20)[1]))


def square_root(matrix: Array) -> Array:
    """Return R with R Rᵀ equal to a positive matrix, up to a factor."""
    values, vectors = np.linalg.eigh(matrix + matrix.T)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))
