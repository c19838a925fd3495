"""The transitions that the two engines found are paired, and held against each other."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from compare.comparison import Comparison, Operand, PendingCheck, bounded, exact, sampled
from compare.evidence import Evidence
from compare.thresholds import TRANSITION_RESOLUTION, WEAK_JUMP
from mc.result import McResult
from mc.result import Transition as SampledTransition
from mc.thresholds import WINDOW_ERRORS
from tn.result import TnResult, Transition

AnyTransition = Transition | SampledTransition
ENGINES = {"tn": "the tensor network", "mc": "the sampler"}
_CLOSE = math.log1p(2 * TRANSITION_RESOLUTION)
"""An engine may list two transitions as one if their resolutions overlap, so at this Δ ln T."""


class Search(NamedTuple):
    """An engine searched this window of temperatures, and found these."""

    name: str
    window: tuple[float, float]
    found: Sequence[AnyTransition]
    reason: str | None

    @classmethod
    def of(cls, result: TnResult | McResult | None) -> "Search | None":
        if not (result and result.measure.transitions):
            return None
        if isinstance(result, TnResult) and not result.contracted:
            return None
        name = ENGINES["tn" if isinstance(result, TnResult) else "mc"]
        return cls(name, result.measure.transitions, result.transitions, result.transitions_reason)

    @property
    def doubt(self) -> str | None:
        """This says why the search did not settle every transition in its window."""
        return self.reason or next((each.T.reason for each in self.found if not each.T.ok), None)

    def covers(self, T: float) -> bool:
        return self.window[0] <= T <= self.window[1]


def agree(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "transitions",
        "Both engines complete their search, and find the same transitions: at the same "
        "temperatures, of the same kind where both know it, and with the same latent heat.",
        if_below="One engine missed or misplaced a transition, or took a crossover for one. Look "
        "at the heat capacity, narrow [measure] transitions, and raise [mc] steps and [tn] chi.",
        further=True,
    )
    tn, mc = Search.of(evidence.tn), Search.of(evidence.mc)
    for search in filter(None, (tn, mc)):
        if search.doubt:
            pending.doubts.append(f"The search by {search.name} is open: {search.doubt}.")
    pending.caveats += (*_unconfirmed_kinds(tn, mc), *_unconfirmed_kinds(mc, tn))
    if tn and mc:
        held_together(pending, mc, tn)
        if not (pending.comparisons or pending.doubts):
            label = "transitions well within the window"
            pending.comparisons.append(Comparison(label, exact(0), exact(0)))
    elif (tn or mc) and evidence.tn and evidence.mc:
        pending.doubts.append("Only one engine has searched for transitions. Repeat the job.")
    return pending


def _unconfirmed_kinds(search: Search | None, other: Search | None) -> Iterator[str]:
    if not search:
        return
    for each in (each for each in search.found if each.kind != "unknown"):
        partner = _nearest(each, other.found) if other else None
        if not (partner and partner.kind == each.kind and _apart(each, partner) < _CLOSE):
            where = f"the transition at T = {each.T.value or 0:.4g}"
            yield f"Only {search.name} shows that {where} is {each.kind}."


def held_together(
    pending: PendingCheck, found: Search, reference: Search, prefix: str = ""
) -> None:
    """Add a comparison for every transition of either search that the other could have seen."""
    paired = [
        (ours, theirs)
        for ours in found.found
        if (theirs := _nearest(ours, reference.found))
        and _nearest(theirs, found.found) is ours
        and (_inside(ours, reference) or _inside(theirs, found) or _apart(ours, theirs) < _CLOSE)
    ]
    for ours, theirs in paired:
        # An engine that takes two neighbours for one may place it anywhere between them.
        merged = [
            _apart(one, each)
            for one, search in ((ours, found), (theirs, reference))
            for each in search.found
            if len(found.found) != len(reference.found) and _apart(one, each) < _CLOSE
        ]
        incomplete = found.reason or reference.reason
        if incomplete and _apart(ours, theirs) > _CLOSE:
            continue  # each may have found the one that the other missed
        spread = math.expm1(max(merged, default=0.0)) * (theirs.T.value or 0.0)
        pending.comparisons += _pair(pending, ours, theirs, spread, prefix)
    for search, other in ((found, reference), (reference, found)):
        for each in search.found:
            if not any(each is one for pair in paired for one in pair) and not other.reason:
                _alone(pending, each, search, other)


def _pair(
    pending: PendingCheck, ours: AnyTransition, theirs: AnyTransition, spread: float, prefix: str
) -> Iterator[Comparison]:
    T = theirs.T.value or 0.0
    where = f"of the {prefix}transition at {T:.4g}"
    operands = [sampled if isinstance(t, SampledTransition) else bounded for t in (ours, theirs)]
    yield Comparison(
        f"T {where}",
        operands[0](ours.T),
        operands[1](theirs.T),
        slack=spread,
        resolution=spread + TRANSITION_RESOLUTION * T,
    )
    if spread or "unknown" in (ours.kind, theirs.kind):
        return
    heats = [t.latent_heat.value or 0.0 for t in (ours, theirs) if t.latent_heat]
    if ours.kind != theirs.kind and heats and max(heats) < WEAK_JUMP * T:
        pending.doubts.append(
            f"The jump at T = {T:.4g} is so weak that the transition can look continuous."
        )
        return
    kinds = (Operand(int(t.kind == "continuous"), t.kind) for t in (ours, theirs))
    yield Comparison(f"kind {where}", next(kinds), next(kinds))
    if ours.latent_heat and theirs.latent_heat:
        yield Comparison(
            f"latent heat {where}",
            operands[0](ours.latent_heat),
            operands[1](theirs.latent_heat),
            resolution=max(heats),
            weight="optional",
        )
    charges = [t.central_charge for t in (ours, theirs) if isinstance(t, Transition)]
    if len(charges) == 2 and charges[0] and charges[1]:
        pair = bounded(charges[0]), bounded(charges[1])
        yield Comparison(f"central charge {where}", *pair, weight="optional")


def _alone(pending: PendingCheck, each: AnyTransition, search: Search, other: Search) -> None:
    """The other engine claims that its list is complete, and has no partner for this one."""
    if not each.T.ok:
        return
    where = f"T = {each.T}"
    if not _inside(each, other):
        pending.left_out.append(f"{where} may lie outside the window of {other.name}")
    elif any(_apart(each, one) < _CLOSE for one in other.found):
        pending.doubts.append(
            f"Near {where}, {search.name} finds more transitions than {other.name} can tell apart."
        )
    elif each.kind == "unknown":
        pending.doubts.append(
            f"Only {search.name} finds something at {where}, and of no known kind. Narrow "
            "[measure] transitions round it."
        )
    else:
        label = f"transitions that {other.name} finds near {where}, as {search.name} does"
        pending.comparisons.append(Comparison(label, exact(0), exact(1)))


def _nearest(one: AnyTransition, others: Sequence[AnyTransition]) -> AnyTransition | None:
    return min(others, key=lambda other: _apart(one, other), default=None)


def _apart(one: AnyTransition, other: AnyTransition) -> float:
    first, second = one.T.value, other.T.value
    return abs(math.log(first / second)) if first and second and first * second > 0 else math.inf


def _inside(each: AnyTransition, search: Search) -> bool:
    """Say whether it lies so far within a window that a search of that could not have missed it."""
    return all(map(search.covers, span(each)))


def span(each: AnyTransition) -> tuple[float, float]:
    """Return the temperatures between which a transition may lie, or blur what is measured."""
    T = each.T.value or 0.0
    margin = max(WINDOW_ERRORS * (each.T.error or 0.0), TRANSITION_RESOLUTION * T)
    return T - margin, T + margin
