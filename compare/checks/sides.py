"""An observable meets up to three references: enumeration, exact tori and the plane."""

from collections.abc import Callable, Iterator, Sequence

from compare import window
from compare.checks.ground_states import at_bound, lowest
from compare.checks.plane import may_fit
from compare.comparison import Comparison, Operand, PendingCheck, bounded, exact, sampled
from compare.evidence import Evidence, Sampled
from compare.exact_moments import moments
from compare.finite_size import OnTorus, allowing, by_size
from compare.observables import Observable, State, measured, temperature
from spinmodel.estimate import Estimate
from spinmodel.torus import Torus, size_label
from tn.result import ThermalPoint, TnResult

PlaneState = ThermalPoint | TnResult
Shift = Callable[[Observable, list[OnTorus], float], float]
"""This bounds how far the largest of some tori may lie from the plane, given a scale."""

WRONG_ON_A_TORUS = (
    "If the row is of a sampled torus and an exact value, the sampler is out of equilibrium there "
    "or measures this wrongly: raise [mc] thermalization, and use the default updates."
)
WRONG_ON_THE_PLANE = (
    "If it is of the infinite lattice, the contraction settled on a wrong state, or the tori are "
    "too small or do not fit the order: rerun with the other [tn] method, and add a larger torus."
)


def pending(
    evidence: Evidence, name: str, rule: str, comparisons: list[Comparison]
) -> PendingCheck:
    """Make a check that spoils no pass where nothing can tell."""
    shown = sum(comparison.weight == "shown" for comparison in comparisons)
    return PendingCheck(
        name,
        rule,
        comparisons,
        if_below=f"{WRONG_ON_A_TORUS} {WRONG_ON_THE_PLANE}",
        left_out=[f"the tori cannot judge {shown} values of the infinite lattice"] * bool(shown),
        optional=True,
        further=True,
        degrees_of_freedom=evidence.limit_degrees_of_freedom,
    )


def against_enumeration(evidence: Evidence, field: str, ground: bool = False) -> list[Comparison]:
    """Hold the stored values of both engines to the sum over all configurations."""
    asked = evidence.mc.measure.wavevectors if evidence.mc else ()

    def rows(
        label: str, torus: Torus, states: Sequence[State], side: Callable[[Estimate], Operand]
    ) -> Iterator[Comparison]:
        for state in states:
            found = {key: e for key, e in measured(state, asked).items() if key.field == field}
            if found and (summed := moments(torus, asked)):
                averages, factors = summed.at(temperature(state))
                for key, estimate in found.items():
                    truth = factors.get(key.wavevector) if key.wavevector else averages.get(field)
                    if truth is not None:
                        pair = Comparison(label, side(estimate), exact(truth))
                        yield key.compared(evidence, pair, torus.sites)

    comparisons: list[Comparison] = []
    for size in evidence.sizes():
        states = [size.mc] if ground else size.mc.thermal
        comparisons += rows(f"{size.label} enumerated", size.torus, states, sampled)
    for result in evidence.tn.tori if evidence.tn and not ground else ():
        label, torus = f"{size_label(result.size)} summed", Torus.of(evidence.model, result.size)
        comparisons += rows(label, torus, result.thermal, bounded)
    return comparisons


def against_exact_tori(evidence: Evidence, field: str) -> list[Comparison]:
    """Hold the reweighted samples to the tensor network's exact sums on the same torus."""
    comparisons = []
    for size in evidence.sizes():
        points = size.tn.thermal if size.tn else ()
        truths = {key: e for p in points for key, e in measured(p).items() if key.field == field}
        for point in evidence.sampled_at(size.mc, [key.T for key in truths]):
            for key, found in measured(point).items():
                if key in truths:
                    pair = Comparison(f"{size.label} exact", sampled(found), bounded(truths[key]))
                    comparisons.append(key.compared(evidence, pair, size.mc.sites))
    return comparisons


def against_plane(
    evidence: Evidence, field: str, state: PlaneState, sizes: list[Sampled], shift: Shift
) -> list[Comparison]:
    """Hold one state of the infinite lattice to the largest of `sizes` that trusts each value."""
    if not (evidence.tn and evidence.mc):
        return []
    own, asked = evidence.tn.measure.wavevectors, evidence.mc.measure.wavevectors
    truths = {key: e for key, e in measured(state, own).items() if key.field == field}

    def values(size: Sampled) -> Iterator[tuple[Observable, Operand]]:
        T = temperature(state)
        for point in evidence.sampled_at(size.mc, [T]) if T else [size.mc]:
            yield from ((key, sampled(e)) for key, e in measured(point, asked).items())

    comparisons = []
    for key, tori in by_size(sizes, values).items() if truths else ():
        if truth := truths.get(key):
            pair = Comparison(f"{tori[0].size.label} and plane", tori[0].found, bounded(truth))
            scale = key.scale(evidence.model, truth.value or 0.0)
            comparisons.append(allowing(key.compared(evidence, pair), shift(key, tori, scale)))
    return comparisons


def standing_for(evidence: Evidence, state: PlaneState) -> list[Sampled]:
    """List the tori that can stand for a state of the infinite lattice.

    In the ground state a family that the sampler misses changes every average, and only the
    entropy can show that, so it must be trusted: the limit's, or the torus's own.
    """
    if temperature(state):
        return [size for size in evidence.all_sizes() if may_fit(evidence, size)]
    limit = window.sampled_limit(evidence)
    return [
        size
        for size in evidence.all_sizes()
        if at_bound(evidence, size)
        and (bool(limit and limit.ok) if size.of_limit else not lowest(size.mc).doubt)
    ]
