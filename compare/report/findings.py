"""These lines say what else an engine found: a magnetisation, order, criticality, transitions."""

from collections.abc import Iterator
from typing import NamedTuple

from compare.checks.transitions import AnyTransition, Search
from compare.reciprocal import written
from mc.result import McResult
from mc.thresholds import WINDOW_ERRORS
from spinmodel.estimate import Estimate
from spinmodel.structure import Structure
from spinmodel.torus import size_label
from tn.result import Phase, TnResult, Transition

PEAKS_NAMED = 3


class Line(NamedTuple):
    label: str
    text: str
    doubted: bool = False


def marked(estimate: Estimate) -> str:
    return str(estimate) if estimate.ok else f"{estimate} (inconclusive)"


def findings(tn: TnResult | None, mc: McResult | None) -> list[Line]:
    """The ground state is the tensor network's if it has been contracted, or else the sampler's."""
    ground = _contracted(tn) if tn and tn.entropy else _sampled(mc) if mc else ()
    searches = (("tensor network", tn), ("Monte Carlo", mc))
    return [*ground, *(line for name, result in searches for line in _transitions(name, result))]


def _contracted(tn: TnResult) -> Iterator[Line]:
    if (m := tn.magnetisation) and abs(m.value or 0.0) > (m.error or 0.0):
        yield Line("Magnetisation at T = 0", marked(m), not m.ok)
    yield from _order(tn.structure, "")
    if (charge := tn.central_charge) and charge.value is not None:
        yield Line("Central charge at T = 0", marked(charge), not charge.ok)


def _sampled(mc: McResult) -> Iterator[Line]:
    size = max(mc.sizes, key=lambda size: size.sites)
    where = f" on the {size_label(size.size)} torus"
    if (m := size.magnetisation) and m.ok and abs(m.value or 0.0) > WINDOW_ERRORS * (m.error or 0):
        yield Line("Magnetisation at T = 0", f"{m}{where}")
    yield from _order(size.structure, ", sampled")


def _order(found: Structure | None, how: str) -> Iterator[Line]:
    if not (found and found.bragg_peaks):
        return
    named, others = found.bragg_peaks[:PEAKS_NAMED], len(found.bragg_peaks[PEAKS_NAMED:])
    texts = [f"{marked(peak.order_parameter)} at q = {written(peak.wavevector)}" for peak in named]
    text = "; ".join(texts + [f"and {others} more"] * bool(others))
    yield Line(f"Order at T = 0{how}", text, not named[0].order_parameter.ok)


def _transitions(engine: str, result: TnResult | McResult | None) -> Iterator[Line]:
    if not (search := Search.of(result)):
        return
    label = f"Transitions, {engine}"
    for each in search.found:
        yield Line(label, _transition(each), not each.T.ok)
    if isinstance(result, TnResult):
        yield from (Line("Phase", _phase(phase)) for phase in result.phases)
    if search.reason:
        yield Line(label, f"the search is incomplete: {search.reason}", True)
    elif not search.found:
        yield Line(label, "none from T = {:g} to {:g}".format(*search.window))


def _phase(phase: Phase) -> str:
    order = "no broken symmetry" if phase.copies == 1 else f"{phase.copies} copies"
    peaks = (f", strongest peak at q = {written(peak.wavevector)}" for peak in phase.bragg_peaks)
    return f"T = {phase.low:.4g} to {phase.high:.4g}: {order}{next(peaks, '')}"


def _transition(each: AnyTransition) -> str:
    parts = [f"T = {marked(each.T)}", "of unknown kind" if each.kind == "unknown" else each.kind]
    if isinstance(each, Transition) and each.central_charge:
        parts.append(f"central charge {marked(each.central_charge)}")
    if isinstance(each, Transition) and each.nu and each.largest_latent_heat is not None:
        parts += [f"ν = {marked(each.nu)}", f"latent heat below {each.largest_latent_heat:.2g}"]
    if each.latent_heat:
        parts.append(f"latent heat {marked(each.latent_heat)}")
    return ", ".join(parts) + (f": {each.T.reason}" if each.T.reason else "")
