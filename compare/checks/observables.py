"""Each further observable meets up to three references: enumeration, exact tori and the plane."""

from itertools import chain

from compare import measurements, quantities
from compare.comparison import Comparison, PendingCheck
from compare.evidence import Evidence
from compare.lowest_states import at_bound
from compare.measurements import compared, enumerated_like, of_exact_torus, of_ladder, sampled_like
from compare.plane import against_plane
from compare.quantities import Quantity
from spinmodel.torus import size_label

EVERYWHERE = (
    "equals that of all configurations and the exact one on the same torus, and on the largest "
    "torus that of the infinite lattice"
)
CAUSES = (
    "If the row is of a sampled torus and an exact value, the sampler is out of equilibrium there "
    "or measures this wrongly: raise [mc] thermalization, and use the default updates. "
    "If it is of the infinite lattice, the contraction settled on a wrong state, or the tori are "
    "too small or do not fit the order: rerun with the other [tn] method, and add a larger torus."
)


def entropy(evidence: Evidence) -> PendingCheck:
    rule = f"The sampled s(T) {EVERYWHERE}, allowing for size and for the copies of a phase."
    return _everywhere(evidence, "entropy-curve", rule, quantities.ENTROPY)


def magnetisation(evidence: Evidence) -> PendingCheck:
    rule = f"The sampled magnetisation {EVERYWHERE}, unless a symmetry that reverses it is broken."
    return _everywhere(evidence, "magnetisation", rule, quantities.MAGNETISATION)


def absolute_magnetisation(evidence: Evidence) -> PendingCheck:
    rule = (
        "The sampled ⟨|m|⟩ equals that of all configurations, and on the largest torus the "
        "spontaneous magnetisation, allowing for size and for √(T dm/dh / N)."
    )
    return _everywhere(evidence, "absolute-magnetisation", rule, quantities.SPONTANEOUS)


def susceptibility(evidence: Evidence) -> PendingCheck:
    rule = f"The sampled dm/dh {EVERYWHERE}, unless a symmetry that reverses m is broken."
    return _everywhere(evidence, "susceptibility", rule, quantities.SUSCEPTIBILITY)


def binder(evidence: Evidence) -> PendingCheck:
    rule = "The sampled Binder ratio equals that of all configurations."
    return _everywhere(evidence, "binder-ratio", rule, quantities.BINDER)


def ground_magnetisation(evidence: Evidence) -> PendingCheck:
    """A value without any error holds for every tiling, and so for every torus that fits."""
    rule = (
        "The sampled ground states have the magnetisation of all configurations, and that of the "
        "infinite lattice: exactly if the tiles fix it, and otherwise allowing for size and walls."
    )
    rows = _on_tori(evidence, quantities.MAGNETISATION, ground=True)
    plane = measurements.of_plane(evidence, [quantities.MAGNETISATION])
    if fixed := [m for m in plane if not m.T and m.estimate.ok and not m.estimate.error]:
        for size in (size for size in evidence.sizes() if at_bound(evidence, size)):
            found = sampled_like(evidence, size, fixed)
            rows += compared(evidence, f"{size.label} and tiles", found, fixed)
    else:
        rows += _on_plane(evidence, quantities.MAGNETISATION, ground=True)
    return further(evidence, "ground-magnetisation", rule, rows)


def factors(evidence: Evidence) -> PendingCheck:
    rule = (
        "The sampled S(q) equals that of all configurations, and away from Bragg peaks, on the "
        "largest torus that holds q, that of the infinite lattice, allowing for size."
    )
    return _everywhere(evidence, "structure-factor", rule, quantities.FACTOR)


def ground_factors(evidence: Evidence) -> PendingCheck:
    rule = (
        "The sampled ground states have the S(q) of all configurations, and away from Bragg peaks "
        "that of the infinite lattice, allowing for size, walls and poorer sectors."
    )
    return _everywhere(evidence, "ground-structure-factor", rule, quantities.FACTOR, ground=True)


def by_distance(evidence: Evidence) -> PendingCheck:
    rule = (
        "On the largest torus, ⟨s s⟩ at each distance equals that of the infinite lattice, "
        "allowing for size. It is a mean over all pairs, which all symmetric sectors share."
    )
    rows = _on_plane(evidence, quantities.BY_DISTANCE, ground=True)
    rows += _on_plane(evidence, quantities.BY_DISTANCE)
    return further(evidence, "correlations-by-distance", rule, rows)


def further(evidence: Evidence, name: str, rule: str, rows: list[Comparison]) -> PendingCheck:
    """Make a check that spoils no pass where nothing can tell."""
    shown = sum(row.weight == "shown" for row in rows)
    return PendingCheck(
        name,
        rule,
        rows,
        if_below=CAUSES,
        left_out=[f"the tori cannot judge {shown} values of the infinite lattice"] * bool(shown),
        optional=True,
        further=True,
        degrees_of_freedom=evidence.limit_degrees_of_freedom,
    )


def _everywhere(
    evidence: Evidence, name: str, rule: str, quantity: Quantity, ground: bool = False
) -> PendingCheck:
    rows = _on_tori(evidence, quantity, ground) + _on_plane(evidence, quantity, ground)
    return further(evidence, name, rule, rows)


def _on_plane(evidence: Evidence, quantity: Quantity, ground: bool = False) -> list[Comparison]:
    return list(chain(*against_plane(evidence, [quantity], ground, " and plane").values()))


def _on_tori(evidence: Evidence, quantity: Quantity, ground: bool) -> list[Comparison]:
    """Hold both engines to the sum over all configurations, and the samples to the exact tori."""
    rows = []
    for size in evidence.sizes():
        found = [m for m in of_ladder(evidence, size, [quantity]) if ground == (m.T == 0)]
        summed = enumerated_like(evidence, found)
        rows += compared(evidence, f"{size.label} enumerated", found, summed)
    if ground:  # the tensor network's tori have no averages there
        return rows
    for torus in evidence.tn.tori if evidence.tn else ():
        where, exact = f"{size_label(torus.size)} summed", of_exact_torus(torus, [quantity])
        rows += compared(evidence, where, exact, enumerated_like(evidence, exact))
    for size in evidence.sizes():
        where, exact = f"{size.label} exact", of_exact_torus(size.tn, [quantity])
        rows += compared(evidence, where, sampled_like(evidence, size, exact), exact)
    return rows
