"""The engines' e(T), c(T) and spin correlations are compared, on a torus and on the plane."""

from compare.comparison import PendingCheck
from compare.evidence import Evidence
from compare.measurements import compared, of_exact_torus, sampled_like
from compare.plane import against_plane, standing_for
from compare.quantities import LN_Z, THERMAL

NOT_BOLTZMANN = (
    "The sampler is out of equilibrium there or breaks detailed balance, or the engines do not "
    "see the same Hamiltonian. Raise [mc] thermalization, and use the default updates."
)


def on_torus(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "thermal-on-torus",
        "Reweighted samples equal the exact e(T), c(T) and correlations on the same torus.",
        if_below=NOT_BOLTZMANN,
        cross_check=True,
    )
    for size in evidence.sizes():
        exact = of_exact_torus(size.tn, THERMAL)
        if rows := compared(evidence, size.label, sampled_like(evidence, size, exact), exact):
            pending.comparisons += rows
        else:
            pending.left_out.append(f"{size.label} has no exact thermal values")
    return pending


def on_plane(evidence: Evidence) -> PendingCheck:
    unseen = "the correlation length" if evidence.model.dimension == 2 else "dilute defects"
    pending = PendingCheck(
        "thermal-infinite",
        "The largest torus in equilibrium has the infinite lattice's ln Z, e(T), c(T) and "
        f"correlations, allowing for the drift between sizes and for {unseen}. "
        "Correlations are means over whole shells or classes, which all symmetric sectors share.",
        if_below="The contraction settled on a wrong state, or the tori are too small or do not "
        "fit the order. Rerun with the other [tn] method, and add a larger [mc] size.",
        optional=True,
        cross_check=not evidence.ground_state,
        degrees_of_freedom=evidence.limit_degrees_of_freedom,
    )
    unresolved = []
    for T, rows in against_plane(evidence, (LN_Z, *THERMAL)).items():
        pending.comparisons += rows
        if not rows or any(row.weight == "shown" for row in rows):
            unresolved.append(T)
    asked = evidence.tn.measure.temperatures if evidence.tn else ()
    if alone := sorted(set(unresolved) & set(asked)):
        span = " to ".join(dict.fromkeys(f"{T:.4g}" for T in (alone[0], alone[-1])))
        pending.caveats.append(
            f"The tori leave values of the infinite lattice unconfirmed at {len(alone)} of "
            f"{len(set(asked))} temperatures (T = {span})."
        )
    if unresolved and not standing_for(evidence, ground=False):
        pending.left_out.append("it needs samples on tori that the tiles fit")
    elif listed := ", ".join(f"{T:.4g}" for T in sorted(unresolved)):
        pending.left_out.append(
            f"the tori in equilibrium are too few or too small to judge values at T = {listed}"
        )
    return pending
