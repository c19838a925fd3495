"""The one interface behind which every contraction algorithm stands, and the two that do."""

from dataclasses import astuple, dataclass
from typing import Protocol, Self

from tn.contraction.boundary import Boundaries
from tn.contraction.cell import UnitCell
from tn.contraction.ctmrg import Corners, Ctmrg
from tn.contraction.effort import Effort
from tn.contraction.linalg import Array
from tn.contraction.mps import Mps
from tn.contraction.vumps import Vumps, grow

RESIDUAL_PER_ROOT_ERROR = 0.1
"""ln Z is off by the residual squared over the gap of the slowest mode, here taken as 0.01."""

DRIFT_PER_ERROR = 3.0
SWEEPS_PER_STATE = 30
"""A sweep adds two rows, and a critical boundary of chi states looks about chi ** 1.3 rows deep."""


class Environment(Protocol):
    """Everything outside a row of the network, as one algorithm holds it."""

    @classmethod
    def around(cls, cell: UnitCell, start: Corners, chi: int, effort: Effort) -> Self:
        """A first guess with at most `chi` states, in the sector of `start`."""

    def converged(
        self, cell: UnitCell, chi: int, accuracy: float, effort: Effort
    ) -> tuple[Self, float]:
        """Grown to `chi` and iterated, with how far ln Z per site may still be from settled."""

    @property
    def boundaries(self) -> Boundaries: ...

    def arrays(self) -> list[list[Array]]:
        """Lists with one array a site, from which `from_arrays` rebuilds it exactly."""

    @classmethod
    def from_arrays(cls, arrays: list[list[Array]]) -> Self: ...


@dataclass(frozen=True)
class VumpsEnvironment:
    top: Mps
    bottom: Mps

    @classmethod
    def around(cls, cell: UnitCell, start: Corners, chi: int, effort: Effort) -> Self:
        return cls(*(Mps.from_tensors(cell.views[k], start.edges[k], chi, effort) for k in (0, 2)))

    def converged(
        self, cell: UnitCell, chi: int, accuracy: float, effort: Effort
    ) -> tuple[Self, float]:
        tolerance = RESIDUAL_PER_ROOT_ERROR * accuracy**0.5
        top, above = _fixed_point(cell, self.top, chi, tolerance, effort)
        bottom, below = _fixed_point(cell.views[2], self.bottom, chi, tolerance, effort)
        return type(self)(top, bottom), (max(above, below) / RESIDUAL_PER_ROOT_ERROR) ** 2

    @property
    def boundaries(self) -> Boundaries:
        return Boundaries(self.top.left, self.bottom.left)

    def arrays(self) -> list[list[Array]]:
        return [*astuple(self.top), *astuple(self.bottom)]

    @classmethod
    def from_arrays(cls, arrays: list[list[Array]]) -> Self:
        return cls(Mps(*arrays[:4]), Mps(*arrays[4:]))


def _fixed_point(
    cell: UnitCell, mps: Mps, chi: int, tolerance: float, effort: Effort
) -> tuple[Mps, float]:
    while mps.size < chi * len(cell):
        size, mps = mps.size, grow(cell, mps, chi, effort)
        if mps.size == chi * len(cell):
            break
        mps = Vumps(0.0, 1).converge(cell, mps, effort)[0]
        if mps.size <= size:
            mps = mps.stirred(cell, chi, effort)
    fast, residuals = Vumps(tolerance, 40).converge(cell, mps, effort)
    if residuals[-1] <= 3 * tolerance:
        return fast.trimmed(cell, effort), residuals[-1]
    # Solving the local eigenproblems overshoots when the transfer matrix is far from normal.
    falling = residuals[-1] <= 2 * min(residuals)
    steady = Vumps(tolerance, 80, power_steps=2)
    slow, more = steady.converge(cell, fast if falling else mps, effort)
    best = slow if more[-1] < residuals[-1] else fast
    return best.trimmed(cell, effort), min(more[-1], residuals[-1])


@dataclass(frozen=True)
class CtmrgEnvironment:
    state: Corners

    @classmethod
    def around(cls, cell: UnitCell, start: Corners, chi: int, effort: Effort) -> Self:
        return cls(start)

    def converged(
        self, cell: UnitCell, chi: int, accuracy: float, effort: Effort
    ) -> tuple[Self, float]:
        ctmrg = Ctmrg(chi, DRIFT_PER_ERROR * accuracy, SWEEPS_PER_STATE * max(chi // 2, 2))
        state, drift = ctmrg.converge(cell, self.state, effort)
        return type(self)(state), drift / DRIFT_PER_ERROR

    @property
    def boundaries(self) -> Boundaries:
        return self.state.boundaries

    def arrays(self) -> list[list[Array]]:
        return [*self.state.corners, *self.state.edges]

    @classmethod
    def from_arrays(cls, arrays: list[list[Array]]) -> Self:
        return cls(Corners(arrays[:4], arrays[4:]))


METHODS: dict[str, type[Environment]] = {"vumps": VumpsEnvironment, "ctmrg": CtmrgEnvironment}
