"""The points of a χ sweep, and their place in the checkpoint."""

from dataclasses import dataclass

import numpy as np

from spinmodel.store import Tree
from tn.arrays import Array
from tn.boundary.methods import BoundaryState
from tn.execution.checkpoint import Checkpoint, reading
from tn.thresholds import WORTH_SAVING

STORED_NAMES = ("chi", "ln_z", "unsettled", "gap", "averages", "cost")
"""`tn.h5` has the fields of a point under these names."""

GUESSES = "guesses"
"""A sweep's checkpoint may be given boundaries to start from under this name."""


@dataclass(frozen=True)
class ChiPoint:
    """What a converged boundary of one bond dimension measures. Everything is per unit cell."""

    chi: int
    ln_z: float
    residual: float
    """More iterations might have moved ln Z by this much."""
    gap: float
    """This is the inverse correlation length of the boundary itself, along a row."""
    averages: Array
    cost: float


@dataclass(frozen=True)
class StoredPoints:
    checkpoint: Checkpoint
    method: type[BoundaryState]
    places: int

    @property
    def chis(self) -> list[int]:
        with reading():
            return sorted(map(int, self.checkpoint.section("rungs").tree))

    @reading()
    def point(self, chi: int) -> ChiPoint:
        return ChiPoint(*(self.checkpoint.tree["rungs"][str(chi)][name] for name in STORED_NAMES))

    @reading()
    def state(self, chi: int) -> BoundaryState:
        """Every point grows from this stored copy, so a resumed sweep is the same to the bit."""
        return self._unpacked(self.checkpoint.tree["environments"][str(chi)])

    @reading()
    def guess(self, chi: int) -> BoundaryState | None:
        """Return the boundary of a similar network, if one was given for this χ."""
        stored = self.checkpoint.tree.get(GUESSES, {}).get(str(chi))
        return self._unpacked(stored) if stored else None

    @property
    def boundaries(self) -> Tree:
        """These can be given to the sweep of a similar network as its guesses."""
        return dict(self.checkpoint.section("environments").tree)

    def _unpacked(self, stored: Tree) -> BoundaryState:
        shapes = [tuple(shape[shape > 0]) for shape in stored["shapes"]]
        flat = np.split(stored["entries"], np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        arrays = [part.reshape(shape).copy() for part, shape in zip(flat, shapes, strict=True)]
        parts = [arrays[k : k + self.places] for k in range(0, len(arrays), self.places)]
        return self.method.from_arrays(parts)

    def clear(self) -> None:
        self.checkpoint.tree.clear()

    def add(self, point: ChiPoint, state: BoundaryState) -> None:
        fields = dict(zip(STORED_NAMES, vars(point).values(), strict=True))
        self.checkpoint.section("rungs").tree[str(point.chi)] = fields
        arrays = [array for part in state.arrays() for array in part]
        self.checkpoint.section("environments").tree[str(point.chi)] = {
            "shapes": np.array([(*array.shape, 0, 0)[:3] for array in arrays]),
            "entries": np.concatenate([array.ravel() for array in arrays]),
        }
        if point.cost > WORTH_SAVING:
            self.checkpoint.save()
