"""The one interface behind which every contraction algorithm stands, and the two that do."""

from dataclasses import astuple, dataclass
from typing import Protocol, Self

from tn.contraction.boundary import Boundaries, measure
from tn.contraction.cell import UnitCell
from tn.contraction.ctmrg import Corners, Ctmrg
from tn.contraction.effort import Effort
from tn.contraction.gauge import balancing_gauge, gauged, scaled
from tn.contraction.linalg import Array
from tn.contraction.mps import Mps
from tn.contraction.vumps import Vumps, grow

RESIDUAL_PER_ROOT_ERROR = 0.1
"""ln Z is off by the residual squared over the gap of the slowest mode, here taken as 0.01."""

DRIFT_PER_ERROR = 3.0
SWEEPS_PER_STATE = 30
"""A sweep adds two rows, and chi states see about chi ** 1.3 rows into a critical network."""


class Environment(Protocol):
    """Everything outside a row of the network, as one algorithm holds it."""

    @classmethod
    def around(cls, cell: UnitCell, start: Corners, effort: Effort) -> Self:
        """A first guess, in the sector of `start`."""

    def converged(
        self, cell: UnitCell, chi: int, accuracy: float, effort: Effort
    ) -> tuple[Self, float]:
        """Brought to `chi` and iterated, with how much ln Z per site may still move."""

    @property
    def boundaries(self) -> Boundaries: ...

    def arrays(self) -> list[list[Array]]:
        """Lists with one array a site, from which `from_arrays` rebuilds it exactly."""

    @classmethod
    def from_arrays(cls, arrays: list[list[Array]]) -> Self: ...


@dataclass(frozen=True)
class VumpsEnvironment:
    """The upper boundary and the lower one, each in its own gauge."""

    states: tuple[Mps, ...]
    gauges: tuple[list[Array], ...]

    @classmethod
    def around(cls, cell: UnitCell, start: Corners, effort: Effort) -> Self:
        probabilities = measure(cell, start.boundaries, effort, tolerance=1e-9).probabilities
        states, gauges = [], []
        for view, edges in zip(cell.views[::2], start.edges[::2], strict=True):
            gauges.append(balancing_gauge(view, edges, probabilities, effort))
            states.append(
                Mps.from_tensors(view, scaled(edges, gauges[-1]), start.boundaries.chi, effort)
            )
        return cls(tuple(states), tuple(gauges))

    def converged(
        self, cell: UnitCell, chi: int, accuracy: float, effort: Effort
    ) -> tuple[Self, float]:
        tolerance = RESIDUAL_PER_ROOT_ERROR * accuracy**0.5
        states, residuals = zip(
            *(
                _fixed_point(gauged(view, gauge), mps, chi, tolerance, effort)
                for view, gauge, mps in zip(cell.views[::2], self.gauges, self.states, strict=True)
            ),
            strict=True,
        )
        return type(self)(states, self.gauges), (max(residuals) / RESIDUAL_PER_ROOT_ERROR) ** 2

    @property
    def boundaries(self) -> Boundaries:
        sides = zip(self.states, self.gauges, strict=True)
        return Boundaries(*(scaled(mps.left, gauge, -1) for mps, gauge in sides))

    def arrays(self) -> list[list[Array]]:
        return [*astuple(self.states[0]), *astuple(self.states[1]), *self.gauges]

    @classmethod
    def from_arrays(cls, arrays: list[list[Array]]) -> Self:
        return cls((Mps(*arrays[:4]), Mps(*arrays[4:8])), tuple(arrays[8:]))


def _fixed_point(
    cell: UnitCell, mps: Mps, chi: int, tolerance: float, effort: Effort
) -> tuple[Mps, float]:
    if max(map(len, mps.bond)) > chi:
        mps = Mps.from_tensors(cell, mps.left, chi, effort)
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
    def around(cls, cell: UnitCell, start: Corners, effort: Effort) -> Self:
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
