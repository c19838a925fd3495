"""Under infinite couplings, the engines must agree on which states are allowed, and how many."""

from fractions import Fraction

from compare.checks.entropy import log_count
from compare.comparison import Comparison, PendingCheck, bounded, exact, sampled
from compare.enumeration import spectrum
from compare.evidence import Evidence, Sampled
from compare.thresholds import ROUNDING
from spinmodel import resolution


def allowed_states(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "allowed-states",
        "The samples have the least H∞, and their entropy at infinite temperature is that of the "
        "exact count on a torus, and that of the contraction in the limit.",
        if_below="The sampler missed allowed states, or the engines do not see the same "
        "constraint. Leave [mc] updates to their defaults, and raise steps.",
        if_above="The sampler has not reached the allowed states, or a tile is missing. Raise [mc] "
        "thermalization; then rerun `tileworm tn` with another [tn] cluster.",
        degrees_of_freedom=evidence.limit_degrees_of_freedom,
    )
    if not evidence.model.constraint:
        pending.left_out.append("no coupling is infinite")
        return pending
    for size in evidence.listed_sizes():
        _on_torus(pending, evidence, size)
    contracted = evidence.tn.allowed_entropy if evidence.tn else None
    if contracted and evidence.limit and (limit := evidence.limit.allowed_entropy):
        finest = resolution.entropy(evidence.model, contracted.value)
        pair = sampled(limit), bounded(contracted)
        label = "entropy of the allowed states in the limit"
        pending.comparisons.append(Comparison(label, *pair, "=", ROUNDING, finest, "optional"))
    return pending


def _on_torus(pending: PendingCheck, evidence: Evidence, size: Sampled) -> None:
    count = size.tn.allowed_states if size.tn else None
    least = evidence.tn.energy.constraint_energy if evidence.tn else None
    if least is not None:
        found, bound = size.mc.constraint_energy or 0.0, float(Fraction(least))
        if found > bound and not count:
            pending.doubts.append(
                f"The torus {size.label} holds no allowed state"
                + ("" if count == 0 else ", or none was reached")
                + ", so its samples are not of this model. Take it out of [mc] sizes."
            )
            return
        label = f"{size.label} least H∞"
        pending.comparisons.append(Comparison(label, exact(found), exact(bound)))
    if count is None and (levels := spectrum(size.torus)):
        count = levels.allowed_states
    if count is None or not size.mc.allowed_entropy:
        pending.left_out.append(f"{size.label} has no exact count")
    elif count:
        reference = log_count(count, size.mc.sites)
        finest = resolution.entropy(evidence.model, float(reference.value or 0))
        pair = sampled(size.mc.allowed_entropy), reference
        label = f"{size.label} entropy of the allowed states"
        pending.comparisons.append(Comparison(label, *pair, "=", ROUNDING, finest))
    else:
        label = f"{size.label} allowed states needed, since one was sampled"
        pending.comparisons.append(Comparison(label, exact(1), exact(0), "≤"))
