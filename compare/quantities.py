"""These are the quantities that the engines measure, each with its names and its resolution.

A new one needs a field of its name in both engines' results, and a place in `THERMAL`. It is then
judged on exact tori, on the plane and against a baseline, and written to `thermal.csv`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from compare.thresholds import FLUCTUATION_RESOLUTION, SCALE_IN_RESOLUTIONS
from spinmodel import resolution
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import spin_components


@dataclass(frozen=True, eq=False)
class Quantity:
    """A result holds this quantity in the field of this name."""

    field: str
    symbol: str
    """The report calls it so. Braces stand for its shell, wavevector or distance."""
    finest: Callable[[Hamiltonian, float], float] | None = None
    """This is its resolution, given its value. A fluctuation has a part of its scale instead."""
    free: Callable[[Hamiltonian, float], float] | None = None
    """This is its size for free spins, given T. Without it, the scale follows from `finest`."""
    column: str = ""
    """The tables call it so, if not by its symbol."""
    summed: bool = False
    """It is a sum of correlations over the plane."""
    ground: bool = False
    """The ground state has it too."""

    def with_arguments(self, arguments: tuple[Any, ...]) -> str:
        """Fill in its symbol. A lone pair of braces takes all the components of a wavevector."""
        if "({})" in self.symbol:
            return self.symbol.format(", ".join(map(str, arguments)))
        return self.symbol.format(*arguments)

    def name(self, model: Hamiltonian) -> str:
        """Return its symbol, except that the magnetisation of a lattice gas is its coverage."""
        is_coverage = self.field == "magnetisation" and set(model.spin_values or ()) == {0, 1}
        return "coverage" if is_coverage else self.symbol

    def resolution(self, model: Hamiltonian, value: float, T: float) -> float:
        if self.finest:
            return self.finest(model, value)
        return FLUCTUATION_RESOLUTION * self.scale(model, value, T)

    def scale(self, model: Hamiltonian, value: float, T: float) -> float:
        """Return how much it could change if the state were another."""
        if self.free:
            return max(abs(value), self.free(model, T))
        return SCALE_IN_RESOLUTIONS * self.resolution(model, value, T)


def spin_square(model: Hamiltonian, _: float = 0.0) -> float:
    """Return the largest s², which is the scale of ⟨s s⟩ at any temperature."""
    return float((spin_components(model) ** 2).sum(axis=0).max())


def _of_correlation(model: Hamiltonian, _: float) -> float:
    return resolution.correlation(model)


def _of_magnetisation(model: Hamiltonian, _: float) -> float:
    return resolution.magnetisation(model)


def _variance(model: Hamiltonian, _: float) -> float:
    return (resolution.shape_range(model, 1) / 2) ** 2


def _intensity(model: Hamiltonian, T: float) -> float:
    return _variance(model, T) * model.longest_moment**2


LN_Z = Quantity("ln_z", "ln Z", resolution.entropy, column="ln_z")
ENERGY = Quantity("energy", "e", lambda model, _: resolution.energy(model))
HEAT_CAPACITY = Quantity("heat_capacity", "c", lambda _, value: resolution.heat_capacity(value))
BY_SHELL = Quantity("correlations", "correlation {}", _of_correlation)
BY_CLASS = Quantity("class_correlations", "correlation {} class {}", _of_correlation)
ENTROPY = Quantity("entropy", "s", resolution.entropy, lambda model, _: math.log(model.states))
MAGNETISATION = Quantity("magnetisation", "m", _of_magnetisation, ground=True)
SPONTANEOUS = Quantity("absolute_magnetisation", "|m|", _of_magnetisation, column="abs_m")
SUSCEPTIBILITY = Quantity(
    "susceptibility",
    "dm/dh",
    free=lambda model, T: _variance(model, T) / T,
    column="susceptibility",
    summed=True,
)
BINDER = Quantity("binder", "Binder ratio", free=lambda *_: 1.0, column="binder")
FACTOR = Quantity("structure_factor", "S({})", free=_intensity, summed=True, ground=True)
BY_DISTANCE = Quantity(
    "structure", "⟨s s⟩ at r = {:.4g}", _of_correlation, spin_square, ground=True
)
ORDER = Quantity("structure", "order at ({})", _of_magnetisation, ground=True)
SQUARED_ORDER = Quantity("", "m² at ({})", _of_correlation, spin_square)

THERMAL = (ENERGY, HEAT_CAPACITY, BY_SHELL, BY_CLASS)
"""These are the same in every copy of a phase, so they share their checks."""
TABULATED = (ENERGY, HEAT_CAPACITY, ENTROPY, LN_Z, SUSCEPTIBILITY, FACTOR, ORDER)
"""The answer gives these at the job's temperatures, after a magnetisation."""
CURVES = (*THERMAL, LN_Z, ENTROPY, MAGNETISATION, SPONTANEOUS, SUSCEPTIBILITY, BINDER)
"""These are functions of the temperature, which need no wavevector or distance."""
