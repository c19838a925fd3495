"""Each engine's results are read as a list of measurements, and two such lists are joined."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from compare import quantities
from compare.comparison import Comparison, Operand, bounded, sampled
from compare.enumeration import spectrum
from compare.evidence import Evidence, Sampled
from compare.exact_moments import moments
from compare.free_energy import sampled_ln_z
from compare.quantities import Quantity
from compare.thresholds import ROUNDING
from mc.result import SizeResult
from spinmodel.estimate import Estimate
from spinmodel.measure import Wavevector
from spinmodel.thresholds import SAME_PLACE
from spinmodel.torus import Size, Torus
from tn.result import TnResult, TorusResult


class Measurement(NamedTuple):
    """An engine gives this estimate of a quantity, on one geometry and at one temperature."""

    engine: str
    """It is `tn`, `mc`, `limit` for the sampler's large tori, or `enumeration`."""
    size: Size | None
    """The infinite lattice has none."""
    T: float
    """The ground state has T = 0."""
    quantity: Quantity
    arguments: tuple[Any, ...]
    """These are the quantity's shell and class, wavevector or distance."""
    estimate: Estimate
    systematic: float = 0.0
    """This part of a sampled error is a bound."""

    def __str__(self) -> str:
        return f"{self.quantity.with_arguments(self.arguments)} {when(self.T)}"

    @property
    def key(self) -> tuple[Any, ...]:
        """Two runs may differ in the last digits of a distance."""
        rounded = (round(x, 6) if isinstance(x, float) else x for x in self.arguments)
        return self.T, self.quantity, *rounded

    @property
    def operand(self) -> Operand:
        if self.engine not in ("mc", "limit"):
            return bounded(self.estimate)
        whole = sampled(self.estimate)
        return replace(whole, sigma=whole.sigma - self.systematic, bound=self.systematic)


def when(T: float) -> str:
    return f"at T = {T:.4g}" if T else "in the ground state"


def join(
    found: Iterable[Measurement], references: Iterable[Measurement]
) -> list[tuple[Measurement, Measurement]]:
    """Pair the measurements of one quantity at one temperature. Each list is of one geometry."""
    known = {reference.key: reference for reference in references}
    return [(each, known[each.key]) for each in found if each.key in known]


def compared(
    evidence: Evidence, where: str, found: Iterable[Measurement], references: Iterable[Measurement]
) -> list[Comparison]:
    """Join two lists into the rows of a check, whose labels begin with `where`."""
    rows = []
    for one, other in join(found, references):
        across = one.engine != other.engine
        sites = Torus.of(evidence.model, other.size).sites if other.size and across else 1
        rows.append(row(evidence, where, one.operand, other, sites))
    return rows


def row(
    evidence: Evidence, where: str, found: Operand, reference: Measurement, sites: int = 1
) -> Comparison:
    """Hold a number to a measurement, as one point among many.

    Engines that round the energies differently differ in ln Z per site, and on a torus of so many
    `sites` by N times as much in each state's weight.
    """
    model, quantity, T = evidence.model, reference.quantity, reference.T
    value = reference.estimate.value or 0.0
    slack = ROUNDING + (evidence.energy_slack / T if T else 0)
    if quantity is quantities.ENERGY:
        slack = evidence.energy_slack
    elif quantity is not quantities.LN_Z:
        slack *= sites * quantity.scale(model, value, T)
    label, finest = f"{where} {reference}", quantity.resolution(model, value, T)
    return Comparison(label, found, reference.operand, "=", slack, finest, "optional")


def states(result: TnResult | TorusResult | SizeResult) -> dict[float, Any]:
    """List a result's records by temperature. The result itself holds the ground state."""
    return {0.0: result} | {point.T: point for point in result.thermal}


def measured(
    engine: str,
    size: Size | None,
    records: Mapping[float, Any],
    wanted: Sequence[Quantity],
    wavevectors: Sequence[Wavevector] = (),
) -> list[Measurement]:
    """Read these quantities from one geometry's records, with S(q) at the job's wavevectors."""
    return [
        Measurement(engine, size, T, quantity, arguments, estimate)
        for T, record in records.items()
        for quantity in wanted
        if (T or quantity.ground) and (field := getattr(record, quantity.field, None))
        for arguments, estimate in _entries(quantity, field, wavevectors)
        if estimate
    ]


def _entries(
    quantity: Quantity, field: Any, wavevectors: Sequence[Wavevector]
) -> Iterable[tuple[tuple[Any, ...], Estimate | None]]:
    match quantity:
        case quantities.BY_SHELL:
            return [((n,), estimate) for n, estimate in enumerate(field, 1)]
        case quantities.BY_CLASS:  # a shell's only class is the shell again
            split = [(n, shell) for n, shell in enumerate(field, 1) if len(shell) > 1]
            return [((n, k), each) for n, shell in split for k, each in enumerate(shell, 1)]
        case quantities.FACTOR:
            return zip(wavevectors, field, strict=False)
        case quantities.BY_DISTANCE:
            return [((pair.distance,), pair.correlation) for pair in field.by_distance]
        case quantities.ORDER:
            return [(peak.wavevector, peak.order_parameter) for peak in field.bragg_peaks]
    return [((), field)]


def of_plane(evidence: Evidence, wanted: Sequence[Quantity]) -> list[Measurement]:
    tn = evidence.tn
    return measured("tn", None, states(tn), wanted, tn.measure.wavevectors) if tn else []


def of_exact_torus(torus: TorusResult | None, wanted: Sequence[Quantity]) -> list[Measurement]:
    return measured("tn", torus.size, states(torus), wanted) if torus else []


def of_ladder(evidence: Evidence, size: Sampled, wanted: Sequence[Quantity]) -> list[Measurement]:
    """List what the sampler stored of a torus: its ground state and its own temperatures."""
    return measured(size.engine, size.mc.size, states(size.mc), wanted, evidence.wavevectors)


def stored(evidence: Evidence, wanted: Sequence[Quantity]) -> Iterator[Measurement]:
    """List what both engines stored, on every geometry."""
    yield from of_plane(evidence, wanted)
    for torus in evidence.tn.tori if evidence.tn else ():
        yield from of_exact_torus(torus, wanted)
    for size in (*evidence.sizes(), *evidence.limit_sizes()):
        yield from of_ladder(evidence, size, wanted)


def telling_magnetisation(evidence: Evidence) -> list[Quantity]:
    """List m, or |m| if a symmetry fixes m, or neither if the spins never align."""
    model = evidence.model
    order = np.argsort(model.shape(1))
    if model.spin_values:
        moved = order[::-1][np.argsort(order)]
        fixes_m = np.ptp(model.shape(1) + model.shape(1)[moved]) == 0
    else:
        moved, fixes_m = np.roll(np.arange(model.states), 1), np.True_
    tables = map(model.table, model.cell_terms)
    if not (fixes_m and all(np.allclose(t[np.ix_(*[moved] * t.ndim)], t, atol=0) for t in tables)):
        return [quantities.MAGNETISATION]

    def aligned(each: Measurement) -> bool:
        """On a torus even free spins have an |m| of about 1/√N."""
        least = each.estimate.error or 0.0
        if each.size:
            sites = Torus.of(model, each.size).sites
            least += math.sqrt(quantities.spin_square(model) / sites)
        return (each.estimate.value or 0.0) > least + ROUNDING

    return [quantities.SPONTANEOUS] * any(map(aligned, stored(evidence, [quantities.SPONTANEOUS])))


def is_uniform_order(each: Measurement) -> bool:
    """Say whether this is the Bragg peak at q = 0, which only repeats the magnetisation."""
    return each.quantity is quantities.ORDER and not any(each.arguments)


def sampled_like(
    evidence: Evidence, size: Sampled, references: Sequence[Measurement]
) -> Iterator[Measurement]:
    """Measure on a torus's samples what the references have, at their temperatures."""
    where = size.engine, size.mc.size
    wanted = dict.fromkeys(each.quantity for each in references)
    temperatures = list(dict.fromkeys(each.T for each in references))
    points = evidence.sampled_at(size.mc, [T for T in temperatures if T])
    records = {0.0: size.mc} | {point.T: point for point in points}
    direct = [quantity for quantity in wanted if quantity is not quantities.BY_DISTANCE]
    yield from measured(*where, records, direct, evidence.wavevectors)
    for point in points if quantities.LN_Z in wanted else ():
        yield Measurement(*where, point.T, quantities.LN_Z, (), *sampled_ln_z(size, point))
    by_distance = [each for each in references if each.quantity is quantities.BY_DISTANCE]
    for T in temperatures:
        distances = [each.arguments[0] for each in by_distance if each.T == T]
        if distances and (own := evidence.sampled_structure(size.mc, T)):
            # An engine that splits or joins distances that nearly coincide averages other pairs.
            apart = np.subtract.outer(distances, [pair.distance for pair in own.by_distance])
            near = np.abs(apart) < 2 * SAME_PLACE
            alone = near & (near.sum(axis=0) == 1) & (near.sum(axis=1, keepdims=True) == 1)
            for n, k in np.argwhere(alone).tolist():
                estimate = own.by_distance[k].correlation
                yield Measurement(*where, T, quantities.BY_DISTANCE, (distances[n],), estimate)


def enumerated_like(evidence: Evidence, found: Sequence[Measurement]) -> Iterator[Measurement]:
    """Sum what was found on one torus over all its configurations, where that is affordable."""
    if not (found and found[0].size):
        return
    torus = Torus.of(evidence.model, found[0].size)
    if not (levels := spectrum(torus)):
        return
    thermal = cache(levels.thermal)

    @cache
    def magnetic(T: float) -> tuple[dict[str, float], dict[Wavevector, float]]:
        summed = moments(torus, evidence.wavevectors)
        return summed.at(T) if summed else ({}, {})

    for each in found:
        value = thermal(each.T).get(each.quantity.field) if each.T else None
        if value is None:
            averages, factors = magnetic(each.T)
            value = factors.get(each.arguments, averages.get(each.quantity.field))
        if value is not None:
            yield each._replace(engine="enumeration", estimate=Estimate.of(value, 0.0))
