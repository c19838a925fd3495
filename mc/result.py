"""What `mc.json` holds. Quantities are per site; an error is one standard error."""

from mc.settings import McSettings
from spinmodel.estimate import Estimate
from spinmodel.model import Model
from spinmodel.record import Record
from spinmodel.store import FORMAT
from spinmodel.torus import TypedSize


class Entropies(Record):
    """The residual entropy, three ways."""

    heat_capacity: Estimate
    energy: Estimate
    reweighting: Estimate


class Integrals(Record):
    heat_capacity: Estimate
    """∫ c dT from 0 to ∞, which should be e(∞) − e0."""
    entropy_tail: Estimate
    """The part of ∫ c/T dT above the hottest temperature, as used in the entropy."""


class ThermalPoint(Record):
    T: float
    energy: Estimate
    heat_capacity: Estimate
    magnetisation: Estimate | None = None
    correlations: tuple[Estimate, ...] = ()
    """The mean pair shape (s·s for Ising spins) over the bonds of each nearest shell."""


class SizeResult(Record):
    size: TypedSize
    sites: int
    lowest_energy: float
    entropy: Entropies
    integrals: Integrals
    thermal: tuple[ThermalPoint, ...]
    """Coldest first."""
    updates: tuple[str, ...]
    """Those that ran."""
    notes: tuple[str, ...] = ()
    """Such as why an update does not apply."""

    @property
    def ok(self) -> bool:
        estimates = [e for p in self.thermal for e in (p.energy, p.heat_capacity)]
        return all(estimate.ok for estimate in (*estimates, *dict(self.entropy).values()))


class McResult(Record):
    format: int = FORMAT
    model: Model
    settings: McSettings
    versions: dict[str, str]
    sizes: tuple[SizeResult, ...]

    @property
    def ok(self) -> bool:
        return all(size.ok for size in self.sizes)
