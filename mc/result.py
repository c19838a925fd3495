"""These records are what `mc.json` holds. Quantities are per site, with one standard error."""

from typing import Literal

from pydantic import Field

from mc.settings import McSettings
from mc.thresholds import WINDOW_ERRORS
from spinmodel.correlations import ByClass
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.measure import Measure, Wavevector
from spinmodel.record import Record
from spinmodel.store import FORMAT
from spinmodel.structure import Structure, TransitionKind
from spinmodel.torus import TypedSize


class Entropies(Record):
    """The residual entropy is found in three ways from the same samples."""

    heat_capacity: Estimate
    energy: Estimate
    reweighting: Estimate


class Integrals(Record):
    heat_capacity: Estimate
    """This is ∫ c dT from 0 to ∞, which should equal e(∞) − e0."""
    entropy_tail: Estimate
    """This part of ∫ c/T dT lies above the hottest temperature."""


class SampledPoint(Record):
    T: float = Field(gt=0)
    energy: Estimate
    heat_capacity: Estimate
    entropy: Estimate | None = None
    magnetisation: Estimate | None = None
    """This is the mean of what the field couples to, which is s for Ising spins."""
    absolute_magnetisation: Estimate | None = None
    """This is the mean of |Σ exp(2πi s/q)| / N, which is ⟨|m|⟩ for Ising spins."""
    susceptibility: Estimate | None = None
    """This is the derivative of `magnetisation` by the field, which is N/T times its variance."""
    binder: Estimate | None = None
    """This is 1 − ⟨|m|⁴⟩ / 3⟨|m|²⟩², with the m of `absolute_magnetisation`."""
    structure_factor: tuple[Estimate | None, ...] = ()
    """This is S(q) at each of `measure.wavevectors`, or None where the torus does not hold it."""
    structure: Structure | None = None
    """Only a few temperatures have it."""
    correlations: tuple[Estimate, ...] = ()
    """Each is the mean of s·s, or its q-state form, over one of the `correlation_shells`."""
    class_correlations: ByClass = ()
    autocorrelation_time: float | None = None
    """It is the energy's, in steps: ½ for independent samples, and None if nothing changed."""
    swap_rate: float | None = None
    """This share of the swaps with the next hotter temperature was accepted."""
    on_ladder: bool = True
    """This is false for one of `measure.temperatures` that was reweighted from the ladder."""


class Diagnostics(Record):
    ground_share: float
    """This share of the samples at the coldest temperature is in the lowest level."""
    lowest_energy_by_run: tuple[float, ...]
    ground_states: int
    """`mc.h5` holds this many distinct ground states."""
    discarded_steps: int = 0
    """This many of each run's `steps` were left out, as not yet in equilibrium."""
    round_trips: int | None = None
    """This many replicas went from the hottest temperature to the coldest, over all runs."""
    replica_age: float | None = None
    """The replica at the coldest temperature typically left a hot end this many steps before."""
    detour_boost: float | None = None
    """The coupling ladder, if there was one, multiplied the soft couplings by this factor."""
    detour_trips: int | None = None
    worm_length: float | None = None
    """A worm crossed this many edges on average."""
    worm_acceptance: float | None = None


class SizeResult(Record):
    size: TypedSize
    sites: int = Field(gt=0)
    lowest_energy: float
    constraint_energy: float | None = None
    """With infinite couplings, this is the least H∞ that was found. Its states count as allowed."""
    allowed_entropy: Estimate | None = None
    """This is their entropy, which the torus has at infinite temperature."""
    entropy: Entropies
    integrals: Integrals
    thermal: tuple[SampledPoint, ...] = Field(min_length=1)
    """The coldest temperature comes first."""
    updates: tuple[str, ...]
    """These updates ran."""
    notes: tuple[str, ...] = ()
    """The notes say, for example, why an update does not apply."""
    blocks: int = Field(default=0, ge=0)
    """The entropies' errors come from this many decorrelated blocks."""
    diagnostics: Diagnostics | None = None
    magnetisation: Estimate | None = None
    """This and the next two are means over the states of the lowest energy."""
    structure_factor: tuple[Estimate | None, ...] = ()
    structure: Structure | None = None

    @property
    def ladder(self) -> list[SampledPoint]:
        return [point for point in self.thermal if point.on_ladder]

    @property
    def doubted_curves(self) -> list[Estimate]:
        curves = (e for point in self.thermal for e in (point.energy, point.heat_capacity))
        return [e for e in (self.allowed_entropy, *curves) if e and not e.ok]

    @property
    def doubted(self) -> list[Estimate]:
        """List the entropies, energies and heat capacities that are not trusted."""
        return [e for _, e in self.entropy if not e.ok] + self.doubted_curves

    @property
    def ok(self) -> bool:
        return not self.doubted


class LeftOut(Record):
    """This torus was sampled for the limit or for transitions, and was then not relied on."""

    size: TypedSize
    status: Literal["inconclusive"] = "inconclusive"
    reason: str


class Limit(Record):
    """The infinite lattice's entropy is found from large tori, with nothing of the contraction."""

    entropy: Estimate
    """Its error is the sum of the next two."""
    statistical_error: float = Field(default=0.0, ge=0)
    """This is one standard error."""
    systematic_error: float = Field(default=0.0, ge=0)
    """This bounds the effect of the finite size, and of walls and equal sectors that were lost."""
    sizes: tuple[SizeResult, ...] = ()
    """The smallest comes first. One whose own entropies are doubted may still count."""
    left_out: tuple[LeftOut, ...] = ()
    """These of the `sizes` do not count."""
    allowed_entropy: Estimate | None = None
    """With infinite couplings it is extrapolated like `entropy`, and has both kinds of error."""

    @property
    def half_width(self) -> float:
        """Return how far the window that holds the limit reaches on either side of its value."""
        return WINDOW_ERRORS * self.statistical_error + self.systematic_error


class ScalingPoint(Record):
    """The last four belong to the order parameter m, and are None if no order was seen."""

    T: float
    heat_capacity: Estimate
    order_parameter: Estimate | None = None
    """This is ⟨m⟩, where m is the size of the states' Fourier components at the order's peaks."""
    susceptibility: Estimate | None = None
    """This is N (⟨m²⟩ − ⟨m⟩²) / T."""
    binder: Estimate | None = None
    length_ratio: Estimate | None = None
    """This is ξ/L, with the second-moment correlation length."""


class EnergyHistogram(Record):
    """This is the smoothed distribution of the energy per site, where c is largest."""

    T: float
    low: float
    high: float
    density: tuple[float, ...]
    """It is given at equal steps from `low` to `high`."""


class ScalingTorus(Record):
    """This torus reached equilibrium on a short ladder round a transition."""

    size: TypedSize
    sites: int = Field(gt=0)
    points: tuple[ScalingPoint, ...]
    """The coldest comes first."""
    histogram: EnergyHistogram
    crossing: Estimate | None = None
    """At this temperature its ξ/L is that of the torus before. The error is only statistical."""


class Transition(Record):
    T: Estimate
    """Its error includes the drift with the size of the tori."""
    kind: TransitionKind
    latent_heat: Estimate | None = None
    """Only a first-order transition has it."""
    wavevector: Wavevector | None = None
    """The order that sets in has this one, up to a vector of the reciprocal lattice."""
    nu: Estimate | None = None
    """A continuous transition has this exponent and the next. Their errors include the drift."""
    eta: Estimate | None = None
    tori: tuple[ScalingTorus, ...] = ()
    """The smallest comes first."""


class McResult(Record):
    format: int = FORMAT
    model: Model
    settings: McSettings
    measure: Measure = Field(default_factory=Measure)
    versions: dict[str, str]
    sizes: tuple[SizeResult, ...] = Field(min_length=1)
    limit: Limit | None = None
    transitions: tuple[Transition, ...] = ()
    """These lie within `measure.transitions`. The coldest comes first."""
    transitions_reason: str | None = None
    """This says why there may be more. Without it, the list claims to be complete."""
    transitions_left_out: tuple[LeftOut, ...] = ()
    partial: bool = False
    """The job has not finished, and these are only the finished ones of `mc.sizes`."""

    @property
    def temperatures(self) -> tuple[float, ...]:
        """The job asked for these. The sampler chose any other."""
        return self.measure.temperatures_with(self.settings.temperatures)

    def doubted_on(self, size: SizeResult) -> list[Estimate]:
        """List what a torus does not trust, of that which the job asked for."""
        return size.doubted if self.measure.ground_state else size.doubted_curves

    @property
    def ok(self) -> bool:
        """The limit counts only if the job listed its tori."""
        listed = self.limit if isinstance(self.settings.limit_sizes, tuple) else None
        doubted = self.partial or any(map(self.doubted_on, self.sizes))
        return not doubted and (listed is None or listed.entropy.ok)
