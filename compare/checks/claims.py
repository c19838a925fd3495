"""The job's `[expect]` against the infinite lattice."""

from dataclasses import replace
from fractions import Fraction

from compare import window
from compare.checks.entropy import log_count
from compare.evidence import Evidence
from compare.expect import evaluate
from compare.finding import Comparison, Finding, Side, bounded, exact, sampled
from spinmodel import resolution

WRONG_CLAIM = (
    "The claim is wrong for this model, or was rounded and needs [expect] tolerance. Check its "
    "sign and that it is per site."
)
NO_NETWORK = "This claim needs the tensor network. Run `tileworm tn` into the folder."


def energy(evidence: Evidence) -> Finding:
    finding = Finding(
        "expect-energy",
        "The claim equals the certified energy exactly, or within [expect] tolerance.",
        if_below=WRONG_CLAIM,
    )
    if evidence.expect.energy is None:
        return finding
    claim = _claim(evidence.expect.energy)
    if not evidence.tn:
        finding.doubts.append(NO_NETWORK)
        return finding
    bounds = evidence.tn.energy
    slack = float(evidence.expect.tolerance) + bounds.tolerance
    lower = exact(Fraction(bounds.lower))
    if bounds.certified:
        finding.comparisons.append(Comparison("ground-state energy", lower, claim, slack=slack))
    else:
        finding.doubts.append("The claim lies between the bounds, which do not meet.")
        finding.comparisons.append(Comparison("lower bound", lower, claim, "≤", slack))
        if bounds.upper:
            upper = exact(Fraction(bounds.upper))
            finding.comparisons.append(Comparison("upper bound", upper, claim, "≥", slack))
    for size in evidence.sizes():
        label = f"{size.label} lowest sampled energy"
        found = exact(size.mc.lowest_energy)
        finding.comparisons.append(Comparison(label, found, claim, weight="shown"))
    return finding


def entropy(evidence: Evidence) -> Finding:
    rule = "The claim equals the infinite lattice's entropy, within its error bound."
    return _entropy_claim(evidence, Finding("expect-entropy", rule), evidence.expect.entropy, False)


def entropy_at_least(evidence: Evidence) -> Finding:
    rule = "The infinite lattice's entropy reaches the claim, within its error bound."
    finding = Finding("expect-entropy-at-least", rule)
    return _entropy_claim(evidence, finding, evidence.expect.entropy_at_least, True)


def confirmed_within(evidence: Evidence) -> Finding:
    finding = Finding(
        "expect-confirmed-within", "Half the confirmed window is at most [expect] confirmed_within."
    )
    if evidence.expect.confirmed_within is None:
        return finding
    wanted, confirmed = float(evidence.expect.confirmed_within), window.confirmed(evidence)
    if not confirmed:
        finding.doubts.append(
            f"The entropy is to be confirmed within ± {wanted:g}, but there is no confirmed "
            "window. It needs a trusted limit of large tori: see [mc] limit_sizes."
        )
    elif confirmed.half_width > wanted:
        finding.doubts.append(
            f"The entropy is confirmed within ± {confirmed.half_width:.3g}, not ± {wanted:g}. "
            "Raise [mc] steps, or give larger [mc] limit_sizes."
        )
    else:
        finding.passed = f"The entropy is confirmed within ± {confirmed.half_width:.3g}."
    return finding


def _entropy_claim(evidence: Evidence, finding: Finding, text: str | None, least: bool) -> Finding:
    if text is None:
        return finding
    finding.rule += (
        " It also lies within the sampled window, if there is one. Single tori are shown beside "
        "it; a claim about the plane does not bind them."
    )
    finding.if_below = (
        f"{WRONG_CLAIM} If it is right, the engine named settled on a wrong value: rerun with "
        "the other [tn] method, or other [mc] limit_sizes."
    )
    finding.if_too_wide = "The error bound is too wide to tell. Raise [tn] chi."
    if not (evidence.tn and evidence.tn.entropy):
        finding.doubts.append(NO_NETWORK)
        return finding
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
    finding.comparisons = [judged]
    label = "sampled limit"
    if allowed := window.sampled_window(evidence):
        held = replace(judged, label=label, found=allowed.as_side(), weight="optional")
        finding.comparisons.append(held)
    elif limit := window.sampled_limit(evidence):
        beside[label] = sampled(limit)
    finding.comparisons += [
        replace(judged, label=label, found=found, weight="shown") for label, found in beside.items()
    ]
    return finding


def _claim(text: str) -> Side:
    value, precision = evaluate(text)
    return Side(value, f"{text} = {float(value):.12g}" if precision else text, bound=precision)
