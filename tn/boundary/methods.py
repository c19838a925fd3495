"""What a contraction algorithm must offer, and the list of those that do."""

from typing import Protocol, Self

from tn.arrays import Array
from tn.boundary.ctmrg import Corners
from tn.boundary.measurement import Boundaries
from tn.boundary.vumps_state import VumpsState
from tn.execution.budget import Work
from tn.network.cell import UnitCell


class BoundaryState(Protocol):
    """Everything outside a row of the network, in the form in which one algorithm iterates it."""

    @classmethod
    def around(cls, cell: UnitCell, start: Corners, work: Work) -> Self:
        """Return a first guess in the sector of `start`."""

    def converged(
        self, cell: UnitCell, chi: int, accuracy: float, work: Work
    ) -> tuple[Self, float]:
        """Return the state iterated at `chi`, and its residual: how far ln Z may still move.

        Both the residual and the `accuracy` that it should reach are per tensor.
        """

    @property
    def boundaries(self) -> Boundaries: ...

    def arrays(self) -> list[list[Array]]:
        """Return lists with one array for each place, from which `from_arrays` rebuilds it."""

    @classmethod
    def from_arrays(cls, arrays: list[list[Array]]) -> Self: ...


METHODS: dict[str, type[BoundaryState]] = {"vumps": VumpsState, "ctmrg": Corners}
"""The job's `method` runs the χ sweep, and the first other one in this list cross-checks it."""
