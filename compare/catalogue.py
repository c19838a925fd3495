"""Every check, in the order of the report."""

from collections.abc import Callable
from dataclasses import replace

from compare.checks import (
    allowed,
    central_charge,
    claims,
    confirmation,
    engines,
    entropy,
    ground_states,
    integrals,
    limit_integrals,
    network,
    observables,
    order,
    phases,
    regression,
    structure_map,
    thermal,
    third_opinion,
    transitions,
)
from compare.comparison import PendingCheck
from compare.evidence import Evidence
from compare.lowest_states import best_known
from compare.result import Check, Printed, Report, worst
from compare.verdict import judge
from compare.window import confirmed

CHECKS = (
    engines.tensor_network,
    engines.monte_carlo,
    network.certificate,
    confirmation.against_sampled_limit,
    confirmation.against_cylinder_limits,
    confirmation.zero_entropy,
    confirmation.sources_agree,
    ground_states.energy_bound,
    ground_states.energy_reached,
    ground_states.made_of_tiles,
    entropy.against_counts,
    allowed.allowed_states,
    claims.energy,
    claims.entropy,
    claims.entropy_at_least,
    claims.confirmed_within,
    integrals.sum_rule,
    limit_integrals.against_network,
    integrals.tail,
    thermal.on_torus,
    thermal.on_plane,
    third_opinion.sampler,
    third_opinion.network,
    observables.entropy,
    observables.magnetisation,
    observables.absolute_magnetisation,
    observables.susceptibility,
    observables.binder,
    observables.ground_magnetisation,
    observables.factors,
    observables.ground_factors,
    structure_map.maps,
    observables.by_distance,
    order.bragg_peaks,
    transitions.agree,
    phases.against_order,
    central_charge.against_cylinders,
    regression.baseline,
)

OF_THE_GROUND_STATE = (
    network.certificate,
    ground_states.energy_bound,
    ground_states.energy_reached,
    ground_states.made_of_tiles,
    entropy.against_counts,
    integrals.sum_rule,
)
"""These would judge the lowest states of any result. Others find none unless it was asked for."""

_NO_TWO_POINT = "in three dimensions the contraction gives no two-point function"
OF_THE_PLANE = {
    confirmation.against_cylinder_limits: "exact cylinders exist only in two dimensions",
    confirmation.sources_agree: "without cylinders, the sampled limit is the only window",
    structure_map.maps: _NO_TWO_POINT,
    observables.by_distance: _NO_TWO_POINT,
    order.bragg_peaks: _NO_TWO_POINT,
    central_charge.against_cylinders: "a central charge exists only in two dimensions",
}
"""These compare nothing in a solid, each for its reason."""

FOLDED = {
    "entropy-vs-cylinders": ("entropy-vs-cylinder-limits",),
    "entropy-three-ways": ("entropy-vs-count", "sum-rule"),
    "entropy-integral": ("entropy-vs-count",),
}
"""Programs may look these names up in a report, so each stands for the checks with its evidence."""


def assess(evidence: Evidence, title: str = "") -> Report:
    pending = [_as_asked(check, evidence) for check in CHECKS]
    report = judge(title, pending, _degrees_of_freedom(evidence))
    *checks, coverage = report.checks
    best = best_known(evidence) if evidence.ground_state else None
    return report.model_copy(
        update={
            "checks": (*checks, *(_folded(name, report) for name in FOLDED), coverage),
            "inconclusive": tuple(engines.doubted_unasked(evidence)),
            "confirmed": confirmed(evidence),
            "upper_bound": best
            and Printed(value=float(best.energy), error=0, text=str(best.energy)),
            "partial": evidence.partial,
            "summary": "These results are partial. " * evidence.partial + report.summary,
            "digest": evidence.digest,
        }
    )


def _as_asked(check: Callable[[Evidence], PendingCheck], evidence: Evidence) -> PendingCheck:
    pending = check(evidence)
    if evidence.model.dimension != 2 and check in OF_THE_PLANE:
        return replace(pending, comparisons=[], left_out=[OF_THE_PLANE[check]])
    if evidence.ground_state or check not in OF_THE_GROUND_STATE:
        return pending
    return PendingCheck(pending.name, pending.rule, left_out=["the job asks for no ground state"])


def _folded(name: str, report: Report) -> Check:
    verdicts = {check.verdict for check in report.checks if check.name in FOLDED[name]}
    return Check(
        name=name,
        verdict="skipped" if verdicts == {"skipped"} else worst(verdicts),
        detail=f"It is part of {' and '.join(FOLDED[name])}.",
        part_of=FOLDED[name],
    )


def _degrees_of_freedom(evidence: Evidence) -> int:
    """An error is itself uncertain, the more so the fewer blocks it comes from.

    The torus with the fewest sets the report's Student's t, be it today's or the baseline's.
    """
    earlier = evidence.baseline.sizes() if evidence.baseline else ()
    trusted = [size for size in earlier if any(e.ok for _, e in size.mc.entropy)]
    return max(1, min((size.mc.blocks - 1 for size in (*evidence.sizes(), *trusted)), default=1))
