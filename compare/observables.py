"""The observables beyond e, c and the bonds' correlations: their names and their resolutions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compare.comparison import Comparison
from compare.evidence import Evidence
from compare.thresholds import FLUCTUATION_RESOLUTION, ROUNDING
from mc.result import SampledPoint, SizeResult
from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.structure import spin_components
from tn.result import ThermalPoint, TnResult

SYMBOLS = {
    "entropy": "s",
    "magnetisation": "m",
    "absolute_magnetisation": "|m|",
    "susceptibility": "dm/dh",
    "binder": "Binder ratio",
}

State = ThermalPoint | SampledPoint | TnResult | SizeResult
"""An engine's whole result, or that of one torus, stands for its ground state."""


class Observable(NamedTuple):
    """This names one number of a result, by its field. The ground state has T = 0."""

    field: str
    T: float
    wavevector: Wavevector | None = None

    def __str__(self) -> str:
        name = f"S{written(self.wavevector)}" if self.wavevector else SYMBOLS.get(self.field)
        return f"{name or self.field} {when(self.T)}"

    def scale(self, model: Hamiltonian, value: float) -> float:
        """Return how much it could change if the state were another."""
        half = resolution.shape_range(model, 1) / 2
        free = {
            "entropy": float(np.log(model.states)),
            "susceptibility": half**2 / (self.T or 1),
            "structure_factor": half**2,
            "binder": 1.0,
        }
        return max(abs(value), free[self.field]) if self.field in free else half

    def resolution(self, model: Hamiltonian, value: float) -> float:
        if self.field == "entropy":
            return resolution.entropy(model, value)
        if self.field.endswith("magnetisation"):
            return resolution.magnetisation(model)
        return FLUCTUATION_RESOLUTION * self.scale(model, value)

    def compared(self, evidence: Evidence, pair: Comparison, sites: int = 1) -> Comparison:
        """Give a comparison, whose label says where it is made, its name and its tolerances."""
        value = float(pair.reference.value or 0)
        rounding = ROUNDING + (evidence.energy_slack / self.T if self.T else 0)
        return replace(
            pair,
            label=f"{pair.label} {self}",
            slack=sites * rounding * self.scale(evidence.model, value),
            resolution=self.resolution(evidence.model, value),
            weight="optional",
        )


def measured(state: State, wavevectors: Sequence[Wavevector] = ()) -> dict[Observable, Estimate]:
    """List what a state has of these observables, with S(q) at its result's wavevectors."""
    T = temperature(state)
    found = {
        Observable(f, T): getattr(state, f, None) for f in (SYMBOLS if T else ["magnetisation"])
    }
    for wavevector, factor in zip(wavevectors, state.structure_factor, strict=False):
        found[Observable("structure_factor", T, wavevector)] = factor
    return {key: estimate for key, estimate in found.items() if estimate}


def temperature(state: State) -> float:
    return state.T if isinstance(state, ThermalPoint | SampledPoint) else 0.0


def when(T: float) -> str:
    return f"at T = {T:.4g}" if T else "in the ground state"


def written(wavevector: Wavevector) -> str:
    return "({}, {})".format(*wavevector)


def spin_square(model: Hamiltonian) -> float:
    """Return the largest s², which is the scale of ⟨s s⟩."""
    return float((spin_components(model) ** 2).sum(axis=0).max())
