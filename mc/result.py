"""What `mc.json` holds. Quantities are per site; an error is one standard error."""

from pydantic import Field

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
    T: float = Field(gt=0)
    energy: Estimate
    heat_capacity: Estimate
    magnetisation: Estimate | None = None
    """The mean one-site shape, which the field couples to: s for Ising spins."""
    absolute_magnetisation: Estimate | None = None
    """The mean of |Σ exp(2πi s/q)| / N, which is ⟨|m|⟩ for Ising spins."""
    correlations: tuple[Estimate, ...] = ()
    """The mean pair shape (s·s for Ising spins) over the bonds of each nearest shell."""
    autocorrelation_time: float | None = None
    """Of the energy, in steps: ½ for independent samples. None if the energy never changed."""
    swap_rate: float | None = None
    """With the next hotter temperature."""


class Diagnostics(Record):
    ground_share: float
    """Of the samples at the coldest temperature, the part in the lowest level."""
    lowest_energy_by_run: tuple[float, ...]
    ground_states: int
    """How many distinct ones `mc.h5` holds."""
    discarded_steps: int = 0
    """Of each run's `steps`, left out because the averages were still drifting."""
    round_trips: int | None = None
    """Journeys of a replica from the hottest temperature to the coldest, over all runs."""
    replica_age: float | None = None
    """The typical steps since the replica at the coldest temperature left a hot end."""
    detour_boost: float | None = None
    """The factor on the soft couplings along the detour, if there was one."""
    detour_trips: int | None = None
    worm_length: float | None = None
    worm_acceptance: float | None = None


class SizeResult(Record):
    size: TypedSize
    sites: int = Field(gt=0)
    lowest_energy: float
    entropy: Entropies
    integrals: Integrals
    thermal: tuple[ThermalPoint, ...] = Field(min_length=1)
    """Coldest first."""
    updates: tuple[str, ...]
    """Those that ran."""
    notes: tuple[str, ...] = ()
    """Such as why an update does not apply."""
    blocks: int = Field(default=0, ge=0)
    """The number of decorrelated blocks that the errors come from."""
    diagnostics: Diagnostics | None = None

    @property
    def doubted(self) -> list[Estimate]:
        """Those of the entropies, energies and heat capacities that are not trusted."""
        thermal = [e for point in self.thermal for e in (point.energy, point.heat_capacity)]
        return [e for e in (*dict(self.entropy).values(), *thermal) if not e.ok]

    @property
    def ok(self) -> bool:
        return not self.doubted


class McResult(Record):
    format: int = FORMAT
    model: Model
    settings: McSettings
    versions: dict[str, str]
    sizes: tuple[SizeResult, ...] = Field(min_length=1)

    @property
    def ok(self) -> bool:
        return all(size.ok for size in self.sizes)
