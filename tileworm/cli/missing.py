"""The terminal names each quantity that a job asked for and did not get, with the reason."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mc.result import McResult, SampledPoint, SizeResult
from spinmodel.estimate import Estimate
from spinmodel.measure import NOTHING_MORE, Measure, Wavevector
from spinmodel.record import write_exact
from spinmodel.structure import holds
from spinmodel.torus import size_label
from tileworm.scan.grid import Scan
from tn.result import ThermalPoint, TnResult

MAX_NAMED = 6
"""A line names so many places or quantities, and a list so many reasons. The rest are counted."""

_NAMES = {
    "ln_z": "ln Z",
    "energy": "energy",
    "heat_capacity": "heat capacity",
    "entropy": "entropy",
    "magnetisation": "magnetisation",
    "susceptibility": "susceptibility",
}


class Missing(NamedTuple):
    quantity: str
    place: str
    reason: str


def lines(missing: Iterable[Missing], file: str) -> Iterator[str]:
    """Give each reason one line. The last line takes all further ones, and points to the `file`.

    Reasons that differ only in their numbers share a line, which has those of the first.
    """
    first, merged = dict[str, str](), set[str]()
    by_reason: dict[str, list[Missing]] = defaultdict(list)
    for each in missing:
        reason = first.setdefault(re.sub(r"\d[\d.]*", "", each.reason), each.reason)
        known = reason in by_reason or len(by_reason) < MAX_NAMED
        if reason != each.reason:
            merged.add(reason)
        by_reason[reason if known else f"for other reasons, which are in {file}"].append(each)
    for reason, group in by_reason.items():
        places = defaultdict(list)
        for each in group:
            places[each.quantity].append(each.place)
        quantities = defaultdict(list)
        for quantity, where in places.items():
            quantities[_listed(where)].append(quantity)
        named = [f"{_listed(names)} {where}".strip() for where, names in quantities.items()]
        yield f"{'; '.join(named)}: {'for example, ' * (reason in merged)}{reason}"


def from_network(result: TnResult) -> Iterator[Missing]:
    measure, asked = result.measure, bool(result.temperatures)
    if result.model.compiled.dimension == 3 and measure.two_point:
        yield Missing(
            "the two-point function", "", "in three dimensions Monte Carlo alone gives it"
        )
        measure = NOTHING_MORE
    if result.entropy:
        yield from _doubted("entropy", "at T = 0", result.entropy)
        yield from _two_point(result, "at T = 0", measure, result.entropy.reason)
    if result.allowed_entropy:
        yield from _doubted("entropy", "of the allowed states", result.allowed_entropy)
    for point in result.thermal:
        if asked:
            yield from _thermal(point, f"at T = {point.T:g}")
            yield from _two_point(point, f"at T = {point.T:g}", measure, point.ln_z.reason)
        elif point.doubted:
            reason = point.doubted[0].reason or "no reason was stored"
            yield Missing("the default temperature", f"{point.T:g}", reason)
    uncounted = "too large to count" if result.energy.certified else "no certified energy"
    for torus in result.tori:
        place = f"on {size_label(torus.size)}"
        if torus.allowed_states == 0:
            yield Missing("exact results", place, "this torus holds no allowed state")
            continue
        if torus.tilings is None and result.measure.ground_state:
            yield Missing("tilings", place, uncounted)
        if asked and not torus.thermal:
            yield Missing("exact thermal averages", place, "too large to sum")


def from_sampler(result: McResult) -> Iterator[Missing]:
    wavevectors = result.measure.wavevectors
    for size in result.sizes:
        place = f"on {size_label(size.size)}"
        if size.allowed_entropy:
            yield from _doubted("entropy of the allowed states", place, size.allowed_entropy)
        if result.measure.ground_state:
            for _, entropy in size.entropy:
                yield from _doubted("entropy", place, entropy)
            yield from _two_point(size, f"{place} at T = 0", result.measure, None)
        yield from _ladder(size, result.temperatures, wavevectors)
    for torus in result.limit.left_out if result.limit else ():
        label = size_label(torus.size)
        yield Missing("for the limit, the torus", label, torus.reason)
    for torus in result.transitions_left_out:
        yield Missing("for transitions, the torus", size_label(torus.size), torus.reason)
    for q in wavevectors:
        if not any(holds(size.size, q) for size in result.sizes):
            yield Missing(_factor(q), "", "no torus holds the wavevector; add one to mc.sizes")


def from_scan(scan: Scan) -> Iterator[Missing]:
    for point in scan.points:
        place = "at " + " and ".join(scan.named(point))
        for each in point.thermal:
            yield from _thermal(each, f"{place}, T = {each.T:g}")
        for found in point.transitions:
            yield from _doubted("a transition", place, found.T)
        if point.transitions_reason:
            yield Missing("further transitions", place, point.transitions_reason)
        if not point.certified:
            yield Missing("ground state", place, point.reason or "it is not certified")
            continue
        yield from _doubted("entropy", place, point.entropy)
        yield from _doubted("magnetisation", place, point.magnetisation)


def _ladder(
    size: SizeResult, listed: Sequence[float], wavevectors: Sequence[Wavevector]
) -> Iterator[Missing]:
    """Temperatures that the sampler chose itself are only counted, with the coldest's reason."""
    torus, own = size_label(size.size), list[Missing]()
    for point in size.thermal:
        place = f"on {torus} at T = {point.T:g}"
        factors = _structure_factors(point, place, wavevectors)
        if point.T in listed:
            yield from (*_thermal(point, place), *factors)
        else:
            own += [*_thermal(point, place, ("energy", "heat_capacity")), *factors]
    place = f"on {torus} at {len({each.place for each in own})} of its temperatures"
    yield from (Missing(each.quantity, place, own[0].reason) for each in own)


def _thermal(
    point: ThermalPoint | SampledPoint, place: str, fields: Iterable[str] = _NAMES
) -> Iterator[Missing]:
    for field in fields:
        yield from _doubted(_NAMES[field], place, getattr(point, field, None))


def _two_point(
    found: TnResult | ThermalPoint | SizeResult,
    place: str,
    measure: Measure,
    cause: str | None,
) -> Iterator[Missing]:
    """`cause` is any doubt of the contraction, which explains what is absent altogether."""
    if not measure.two_point:
        return
    yield from _structure_factors(found, place, measure.wavevectors)
    if measure.wavevectors and not found.structure_factor:
        yield Missing("S(q)", place, cause or "it could not be measured")
    if not (structure := found.structure):
        yield Missing("⟨s s⟩ by distance", place, cause or "it could not be measured")
        return
    for pair in structure.by_distance:
        yield from _doubted("⟨s s⟩ by distance", place, pair.correlation)
    for peak in structure.bragg_peaks:
        yield from _doubted("Bragg peaks", place, peak.order_parameter)
    if structure.map and structure.map.reason:
        yield Missing("the map of S(q)", place, structure.map.reason)
    # Only some temperatures have a map, and a frozen state has nothing to show but its peaks.
    elif (
        not structure.map and isinstance(found, TnResult) and found.entropy and found.entropy.value
    ):
        yield Missing("the map of S(q)", place, cause or "it would be too large or too slow")


def _structure_factors(
    found: TnResult | ThermalPoint | SizeResult | SampledPoint,
    place: str,
    wavevectors: Sequence[Wavevector],
) -> Iterator[Missing]:
    for q, factor in zip(wavevectors, found.structure_factor, strict=False):
        yield from _doubted(_factor(q), place, factor)


def _doubted(quantity: str, place: str, estimate: Estimate | None) -> Iterator[Missing]:
    if estimate and not estimate.ok:
        yield Missing(quantity, place, estimate.reason or "no reason was stored")


def _factor(wavevector: Wavevector) -> str:
    return f"S({', '.join(str(write_exact(x)) for x in wavevector)})"


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    further = len(distinct[MAX_NAMED:])
    return ", ".join(distinct[:MAX_NAMED]) + f" and {further} more" * bool(further)
