"""The further observables are held against an earlier folder's, wherever both have them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from compare.checks.order import MOST_PEAKS, order_at
from compare.comparison import Comparison, Operand, bounded, sampled
from compare.evidence import Evidence
from compare.observables import State, measured, spin_square, temperature, when, written
from compare.thresholds import ROUNDING
from mc.result import McResult
from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.structure import Structure
from spinmodel.torus import normal_form, size_label
from tn.result import TnResult


def further_observables(evidence: Evidence, old: Evidence) -> Iterator[Comparison]:
    if (new := evidence.tn) and (before := old.tn):
        results = new, before
        yield from _states(
            evidence, "plane", results, [new, *new.thermal], [before, *before.thermal]
        )
        tori = {normal_form(torus.size): torus for torus in new.tori}
        for torus in before.tori:
            if now := tori.get(normal_form(torus.size)):
                where = size_label(torus.size)
                yield from _states(evidence, where, results, [*now.thermal], [*torus.thermal])
        if new.central_charge and before.central_charge:
            operands = bounded(new.central_charge), bounded(before.central_charge)
            yield Comparison("central charge", *operands, weight="optional")
    sizes = {normal_form(size.mc.size): size.mc for size in evidence.sizes()}
    for size in old.sizes():
        if evidence.mc and old.mc and (today := sizes.get(normal_form(size.mc.size))):
            ladder = [point.T for point in size.mc.thermal]
            same = ladder == [point.T for point in today.thermal]
            points = today.thermal if same else evidence.sampled_at(today, ladder)
            runs, where = (evidence.mc, old.mc), f"{size.label} sampled"
            yield from _states(evidence, where, runs, [today, *points], [size.mc, *size.mc.thermal])


def _states(
    evidence: Evidence,
    where: str,
    results: tuple[TnResult, TnResult] | tuple[McResult, McResult],
    new: list[State],
    old: list[State],
) -> Iterator[Comparison]:
    contracted = isinstance(results[0], TnResult)
    side = bounded if contracted else sampled
    earlier = {temperature(state): state for state in old}
    for state in new:
        if not (before := earlier.get(T := temperature(state))):
            continue
        truths = measured(before, results[1].measure.wavevectors)
        for key, found in measured(state, results[0].measure.wavevectors).items():
            if key in truths:
                yield key.compared(evidence, Comparison(where, side(found), side(truths[key])))
        if state.structure and before.structure:
            for pair in _structure(evidence, state.structure, before.structure, side, contracted):
                yield replace(pair, label=f"{where} {pair.label} {when(T)}", weight="optional")


def _structure(
    evidence: Evidence,
    new: Structure,
    old: Structure,
    side: Callable[[Estimate], Operand],
    contracted: bool,
) -> Iterator[Comparison]:
    """The sampler's list of peaks depends on its other tori, so only the contraction's counts."""
    model = evidence.model
    slack, finest = ROUNDING * spin_square(model), resolution.correlation(model)
    earlier = {round(pair.distance, 6): pair.correlation for pair in old.by_distance}
    for pair in new.by_distance:
        if before := earlier.get(round(pair.distance, 6)):
            label = f"⟨s s⟩ at r = {pair.distance:.4g}"
            yield Comparison(label, side(pair.correlation), side(before), "=", slack, finest)
    peaks = (*new.bragg_peaks[:MOST_PEAKS], *old.bragg_peaks[:MOST_PEAKS]) if contracted else ()
    for q in dict.fromkeys(peak.wavevector for peak in peaks):
        if (now := order_at(model, new, q)) and (then := order_at(model, old, q)):
            operands, finest = (side(now), side(then)), resolution.magnetisation(model)
            yield Comparison(f"order at {written(q)}", *operands, "=", slack, finest)
