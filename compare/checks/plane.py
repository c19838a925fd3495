"""The infinite lattice's thermal values are held against the largest torus in equilibrium."""

from collections.abc import Iterator

from compare.checks.ground_states import does_not_fit
from compare.checks.thermal import compared, observables
from compare.comparison import Comparison, Operand, PendingCheck, bounded, sampled
from compare.evidence import Evidence, Sampled
from compare.finite_size import allowing, by_size, thermal_shift
from compare.free_energy import sampled_ln_z
from compare.thresholds import WINDING_RESOLUTIONS


def thermal(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "thermal-infinite",
        "The largest torus in equilibrium has the infinite lattice's ln Z, e(T), c(T) and "
        "correlations, allowing for the drift between sizes and for the correlation length. "
        "Correlations are means over whole shells or classes, which all symmetric sectors share.",
        if_below="The contraction settled on a wrong state, or the tori are too small or do not "
        "fit the order. Rerun with the other [tn] method, and add a larger [mc] size.",
        optional=True,
    )
    points = evidence.tn.thermal if evidence.tn else ()
    if not points:
        return pending
    sizes = [size for size in evidence.all_sizes() if may_fit(evidence, size)]
    if not sizes:
        pending.left_out.append("it needs samples on tori that the tiles fit")
        return pending
    pending.degrees_of_freedom = evidence.limit_degrees_of_freedom

    def values(size: Sampled) -> Iterator[tuple[tuple[float, str], Operand]]:
        for point in evidence.sampled_at(size.mc, [point.T for point in points]):
            yield (point.T, "ln Z"), sampled_ln_z(size, point)
            yield from (((point.T, name), sampled(e)) for name, e in observables(point).items())

    trusted = by_size(sizes, values)
    unresolved = {point.T for point in points} - {T for T, _ in trusted}
    for point in points:
        for name, reference in {"ln Z": point.ln_z, **observables(point)}.items():
            if not (tori := trusted.get((point.T, name))):
                continue
            label = f"{tori[0].size.label} {name} at T = {point.T:.4g}"
            pair = compared(evidence, name, Comparison(label, tori[0].found, bounded(reference)))
            scale = WINDING_RESOLUTIONS * pair.resolution
            shift = thermal_shift(tori, point.correlation_length, scale)
            pending.comparisons.append(pair := allowing(pair, shift))
            if pair.weight == "shown":
                unresolved.add(point.T)
    if unresolved:
        listed = ", ".join(f"{temperature:.4g}" for temperature in sorted(unresolved))
        pending.left_out.append(
            f"the tori in equilibrium are too few or too small to judge values at T = {listed}"
        )
    return pending


def may_fit(evidence: Evidence, size: Sampled) -> bool:
    """A large torus has no count and trusts few entropies, so only its energy can speak for it."""
    return evidence.reaches_bound(size.mc) if size.of_limit else not does_not_fit(evidence, size)
