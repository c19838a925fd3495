"""What `tn.json` holds. Quantities are per site; an error estimates the distance to infinite χ."""

from typing import Annotated

from pydantic import Field

from spinmodel.correlations import ByClass
from spinmodel.estimate import Estimate
from spinmodel.geometry.lattice import Site
from spinmodel.input.model import Model
from spinmodel.measure import Measure, Wavevector
from spinmodel.record import Exact, Record
from spinmodel.store import FORMAT
from spinmodel.structure import BraggPeak, Structure, TransitionKind
from spinmodel.torus import TypedSize
from tn.settings import TnSettings

PARTIAL = "tn.partial.json"
"""This file holds what is finished, until there is a contraction in `tn.json`."""

FractionText = Annotated[str, Field(pattern=r"^-?[0-9]{1,400}(/[1-9][0-9]{0,400})?$")]


class GroundEnergy(Record):
    lower: FractionText
    """This is the linear program's bound, as a fraction such as "-52/3"."""
    upper: FractionText | None
    """This is the energy of the stored periodic state."""
    certified: bool
    constraint_energy: FractionText | None = None
    """With infinite couplings, every allowed state has this H∞, which the bounds leave out."""
    tolerance: float = 0.0
    """The bounds hold and meet within this, which is 0 unless the energies are irrational."""
    reason: str | None = None
    """This says why the energy is not certified, and what to try."""


class ThermalPoint(Record):
    T: float = Field(gt=0)
    ln_z: Estimate
    energy: Estimate
    heat_capacity: Estimate
    correlations: tuple[Estimate, ...] = ()
    """Each is the mean pair shape (s·s for Ising spins) over the bonds of one shell."""
    class_correlations: ByClass = ()
    correlation_length: float | None = None
    """It is that of the spins on the infinite lattice, in cells along the first lattice vector."""
    entropy: Estimate | None = None
    magnetisation: Estimate | None = None
    """This is the mean of what the field couples to, over all phases that a symmetry relates."""
    absolute_magnetisation: Estimate | None = None
    """This is the size of the mean spin in one phase of the infinite lattice."""
    susceptibility: Estimate | None = None
    """This is the variance of the total moment over T. On the infinite lattice, in one phase."""
    structure_factor: tuple[Estimate, ...] = ()
    """These are at the job's wavevectors, without Bragg peaks."""
    structure: Structure | None = None

    @property
    def doubted(self) -> list[Estimate]:
        """These are those of ln Z, the energy and the heat capacity that are not trusted."""
        return [e for e in (self.ln_z, self.energy, self.heat_capacity) if not e.ok]


class TorusResult(Record):
    size: TypedSize
    sites: int = Field(gt=0)
    tilings: int | None = Field(ge=0)
    """The count is 0 where the tiles do not fit, and None where it is not affordable."""
    lowest_energy: FractionText | None = None
    """This is the torus's own, per site, also where the tiles do not fit."""
    ground_states: int | None = Field(default=None, ge=1)
    """So many states have that energy."""
    allowed_states: int | None = Field(default=None, ge=0)
    """Infinite couplings allow so many states. A torus that holds none has no further results."""
    thermal: tuple[ThermalPoint, ...] = ()
    """These are exact up to rounding, and missing where they are not affordable."""


class ConvergencePoint(Record):
    """One finished contraction of the sector that gives the entropy."""

    method: str
    chi: int
    entropy: float
    correlation_length: float | None


class CylinderPoint(Record):
    """The exact entropy of the tilings of a cylinder, which close up to a symmetry of the spins."""

    circumference: int
    entropy: float


class CylinderLimit(Record):
    """The infinite lattice's entropy, from exact cylinders that close along one direction."""

    direction: tuple[Exact, Exact]
    """It is in lattice vectors, and the circumferences are multiples of it."""
    circumferences: tuple[int, ...]
    """These fit the period, and were fitted. Where none do, all that were solved are listed."""
    entropies: tuple[float, ...]
    entropy: Estimate


class Sector(Record):
    """Tilings that local rearrangements connect."""

    tiles: int
    bond_dimension: int
    entropy: Estimate
    correlation_length: float | None = None
    """It is that of the spins, in cells. In a critical sector it grows with χ without end."""
    family: int = 0
    """Sectors that a symmetry of the model relates share this number. The richest has 0."""
    cells: int = 1
    """The sector's unit cell has so many."""
    correlations: tuple[Estimate, ...] = ()
    class_correlations: ByClass = ()
    tile_probabilities: tuple[float, ...] = ()
    """These are of the stored tiles, averaged over the unit cell, if those were contracted."""
    structure_factor: tuple[Estimate, ...] = ()
    """Only the sectors that may have the largest entropy have these, and a `structure`."""
    structure: Structure | None = None


class Attempt(Record):
    """One way in which the entropy was contracted."""

    vectors: tuple[tuple[FractionText, FractionText], tuple[FractionText, FractionText]]
    """The network's unit cell has these vectors, in fractions of the model's."""
    cluster: tuple[Site, ...]
    """Its sites are counted in that cell."""
    entropy: Estimate


class GappedReading(Record):
    """The stable phase was measured at this temperature, and had converged in χ."""

    T: float
    entanglement: float
    length: float
    """This is a multiple of the correlation length, in cells, which is fixed near a transition."""


class Transition(Record):
    T: Estimate
    kind: TransitionKind
    central_charge: Estimate | None = None
    """A continuous transition has one, from the growth of the entanglement with χ."""
    latent_heat: Estimate | None = None
    """A first-order transition has one."""
    largest_latent_heat: float | None = None
    """A continuous transition could hide no larger jump of the energy between its readings."""
    nu: Estimate | None = None
    """At a continuous transition the correlation length diverges with this exponent."""
    wavevector: Wavevector | None = None
    """This is the strongest Bragg peak of the order that sets in."""
    readings: tuple[GappedReading, ...] = ()
    """These are the nearest on either side, from cold to hot."""


class Phase(Record):
    """A range of temperatures over which the same pure phases coexist, and the gap stays open."""

    low: float
    high: float
    copies: int
    """So many pure phases coexist: 1 in a paramagnet, and 2 in an Ising ferromagnet."""
    cell: tuple[tuple[int, ...], ...]
    """Every copy repeats by these lattice vectors."""
    T: float
    bragg_peaks: tuple[BraggPeak, ...] = ()
    """These are measured at `T`, and only where a symmetry is broken."""
    critical: bool = False
    """It has no gap. A range in which no gap was seen is named in `transitions_reason` instead."""


class TnResult(Record):
    format: int = FORMAT
    model: Model
    settings: TnSettings
    measure: Measure = Field(default_factory=Measure)
    versions: dict[str, str]
    cluster: tuple[Site, ...]
    tiles: int
    dropped_tiles: int = 0
    """So many configurations meet the bound but fit no tiling. They are not counted in `tiles`."""
    bond_dimension: int
    energy: GroundEnergy
    entropy: Estimate | None = None
    """It is None until the network has been contracted, and without `measure.ground_state`."""
    allowed_entropy: Estimate | None = None
    """With infinite couplings, this is the entropy at infinite temperature."""
    attempts: tuple[Attempt, ...] = ()
    """They end with one that is trusted, or with a second opinion on it."""
    convergence: tuple[ConvergencePoint, ...] = ()
    sectors: tuple[Sector, ...] = ()
    correlations: tuple[Estimate, ...] = ()
    """These are the ground state's, by shell. Each error reaches over all sectors that tie."""
    class_correlations: ByClass = ()
    magnetisation: Estimate | None = None
    """This and the next two are the ground state's, as means over the symmetric sectors."""
    structure_factor: tuple[Estimate, ...] = ()
    structure: Structure | None = None
    cylinders: tuple[CylinderPoint, ...] = ()
    cylinder_limits: tuple[CylinderLimit, ...] = ()
    tori: tuple[TorusResult, ...] = ()
    thermal: tuple[ThermalPoint, ...] = ()
    central_charge: Estimate | None = None
    """A critical ground state has one."""
    phases: tuple[Phase, ...] = ()
    transitions: tuple[Transition, ...] = ()
    """The coldest comes first."""
    transitions_reason: str | None = None
    """This says why the list of transitions may be incomplete."""
    partial: bool = False
    """The job has not finished, so its ground state, tori or temperatures may be missing."""

    @property
    def temperatures(self) -> tuple[float, ...]:
        """The job asked for these. Any other in `thermal` is a default."""
        return self.measure.temperatures_with(self.settings.temperatures)

    @property
    def contracted(self) -> bool:
        """This is false if only the tiles and tori were worked out."""
        return bool(self.entropy or self.thermal or self.phases or self.transitions_reason)

    @property
    def ok(self) -> bool:
        """This says whether everything that was asked for is certified or trusted."""
        entropy_ok = all(each.ok for each in (self.entropy, self.allowed_entropy) if each)
        asked_for = self.thermal if self.temperatures else ()
        thermal_ok = not (any(p.doubted for p in asked_for) or self.transitions_reason)
        energy_ok = self.energy.certified or not self.measure.ground_state
        return energy_ok and entropy_ok and thermal_ok and not self.partial
