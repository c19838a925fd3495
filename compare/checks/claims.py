"""The job's `[expect]` against the infinite lattice."""

from dataclasses import replace
from fractions import Fraction

from compare import window
from compare.checks.entropy import log_count
from compare.comparison import Comparison, Operand, PendingCheck, bounded, exact, sampled
from compare.evidence import Evidence
from compare.expect import evaluate
from compare.lowest_states import best_known
from spinmodel import resolution

WRONG_CLAIM = (
    "The claim is wrong for this model, or was rounded and needs [expect] tolerance. Check its "
    "sign and that it is per site."
)
NO_NETWORK = "This claim needs the tensor network. Run `tileworm tn` into the folder."


def energy(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "expect-energy",
        "The claim equals the certified energy exactly, or within [expect] tolerance.",
        if_below=WRONG_CLAIM,
    )
    if evidence.expect.energy is None:
        return pending
    claim = _claim(evidence.expect.energy)
    if not evidence.tn:
        pending.doubts.append(NO_NETWORK)
        return pending
    bounds = evidence.tn.energy
    slack = float(evidence.expect.tolerance) + bounds.tolerance
    lower = exact(Fraction(bounds.lower))
    if bounds.certified:
        pending.comparisons.append(Comparison("ground-state energy", lower, claim, slack=slack))
    else:
        pending.doubts.append("The claim lies between the bounds, which do not meet.")
        pending.comparisons.append(Comparison("lower bound", lower, claim, "≤", slack))
        if best := best_known(evidence):
            upper, slack = exact(best.energy), slack + evidence.energy_slack
            pending.comparisons.append(Comparison("upper bound", upper, claim, "≥", slack))
    for size in evidence.sizes():
        label = f"{size.label} lowest sampled energy"
        found = exact(size.mc.lowest_energy)
        pending.comparisons.append(Comparison(label, found, claim, weight="shown"))
    return pending


def entropy(evidence: Evidence) -> PendingCheck:
    rule = "The claim equals the infinite lattice's entropy, within its error bound."
    return _entropy_claim(
        evidence, PendingCheck("expect-entropy", rule), evidence.expect.entropy, False
    )


def entropy_at_least(evidence: Evidence) -> PendingCheck:
    rule = "The infinite lattice's entropy reaches the claim, within its error bound."
    pending = PendingCheck("expect-entropy-at-least", rule)
    return _entropy_claim(evidence, pending, evidence.expect.entropy_at_least, True)


def confirmed_within(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "expect-confirmed-within", "Half the confirmed window is at most [expect] confirmed_within."
    )
    if evidence.expect.confirmed_within is None:
        return pending
    wanted, confirmed = float(evidence.expect.confirmed_within), window.confirmed(evidence)
    if not confirmed:
        pending.doubts.append(
            f"The entropy is to be confirmed within ± {wanted:g}, but there is no confirmed "
            "window. It needs a trusted limit of large tori: see [mc] limit_sizes."
        )
    elif confirmed.half_width > wanted:
        pending.doubts.append(
            f"The entropy is confirmed within ± {confirmed.half_width:.3g}, not ± {wanted:g}. "
            "Raise [mc] steps, or give larger [mc] limit_sizes."
        )
    else:
        pending.passed = f"The entropy is confirmed within ± {confirmed.half_width:.3g}."
    return pending


def _entropy_claim(
    evidence: Evidence, pending: PendingCheck, text: str | None, least: bool
) -> PendingCheck:
    if text is None:
        return pending
    pending.rule += (
        " It also lies within the sampled window, if there is one. Single tori are shown beside "
        "it; a claim about the plane does not bind them."
    )
    pending.if_below = (
        f"{WRONG_CLAIM} If it is right, the engine named settled on a wrong value: rerun with "
        "the other [tn] method, or other [mc] limit_sizes."
    )
    pending.if_too_wide = "The error bound is too wide to tell. Raise [tn] chi."
    if not (evidence.tn and evidence.tn.entropy):
        pending.doubts.append(NO_NETWORK)
        return pending
    tolerance = float(evidence.expect.tolerance)
    judged = Comparison(
        "entropy of the infinite lattice",
        bounded(evidence.tn.entropy),
        _claim(text),
        "≥" if least else "=",
        slack=tolerance,
        resolution=tolerance + resolution.entropy(evidence.model, float(evaluate(text)[0])),
    )
    beside = {}
    for size in evidence.sizes():
        beside[f"{size.label} sampled"] = sampled(size.mc.entropy.reweighting)
        if size.tilings:
            beside[f"{size.label} counted"] = log_count(size.tilings, size.mc.sites)
    pending.comparisons = [judged]
    label = "sampled limit"
    if allowed := window.sampled_window(evidence):
        held = replace(judged, label=label, found=allowed.as_operand(), weight="optional")
        pending.comparisons.append(held)
    elif limit := window.sampled_limit(evidence):
        beside[label] = sampled(limit)
    pending.comparisons += [
        replace(judged, label=label, found=found, weight="shown") for label, found in beside.items()
    ]
    return pending


def _claim(text: str) -> Operand:
    value, precision = evaluate(text)
    return Operand(value, f"{text} = {float(value):.12g}" if precision else text, bound=precision)
