"""The terminal and the page open alike: with the answer, and then with what needs attention."""

from dataclasses import dataclass, field

from compare import window
from compare.evidence import Evidence
from compare.report.findings import Line, findings, marked
from compare.result import NOT_TRUSTED, Check, Confirmed, Report
from compare.window import Window
from mc.result import Limit
from spinmodel.estimate import Estimate
from tn.result import GroundEnergy

SOURCES = {
    window.SAMPLED: "Monte Carlo",
    window.CYLINDERS: "extrapolated cylinders",
    window.PROOF: "a proof",
}


@dataclass
class Concern:
    """These checks did not pass, for one and the same cause."""

    verdict: str
    advice: str
    checks: list[Check] = field(default_factory=list)
    consequences: list[Check] = field(default_factory=list)
    """These checks are open only because they rest on the same doubted number."""


def answer(evidence: Evidence, report: Report) -> list[Line]:
    tn = evidence.tn
    lines = [
        Line("Energy per site", energy_text(tn.energy), not tn.energy.certified)
        if tn
        else Line("Energy per site", _lowest_sampled(evidence), True),
        _contracted(evidence),
        _sampled(evidence),
    ]
    if cylinders := window.cylinder_window(evidence):
        lines.append(Line("Entropy, cylinders' limit", cylinders.as_operand().text))
    lines.append(Line("Confirmed window", window_text(report.confirmed), not report.confirmed))
    return lines + findings(tn, evidence.mc) + _unasked(report)


def concerns(report: Report) -> list[Concern]:
    """Group the checks that did not pass by their cause, with the failures first."""
    found: list[Concern] = []
    for verdict in ("fail", "inconclusive"):
        for check in (c for c in report.checks if c.verdict == verdict and not c.part_of):
            advice = check.advice or ""
            cause = advice.removeprefix(NOT_TRUSTED).rstrip(".")
            same = next((c for c in found if c.verdict == verdict and cause in c.advice), None)
            if not same:
                found.append(Concern(verdict, advice, [check]))
            elif advice.startswith(NOT_TRUSTED):
                same.consequences.append(check)
            else:
                same.checks.append(check)
    return found


def numbers(check: Check) -> str:
    """Return what a check's detail says before its advice."""
    return check.detail.partition(check.advice)[0].strip() if check.advice else check.detail


def energy_text(energy: GroundEnergy) -> str:
    if not energy.certified:
        return f"between {energy.lower} and {energy.upper or 'no upper bound'}, not certified"
    return f"{energy.lower}, certified" + (f" to {energy.tolerance:.1g}" * bool(energy.tolerance))


def limit_text(limit: Limit, entropy: Estimate) -> str:
    """`entropy` is the limit's own, with any doubt that the comparison has added."""
    if not entropy.ok:
        return f"{marked(entropy)}: {entropy.reason}"
    sites = max((size.sites for size in limit.sizes), default=0)
    return f"{entropy}, from tori of up to {sites} sites"


def window_text(confirmed: Confirmed | None) -> str:
    if not confirmed:
        return "none"
    width = f" (± {confirmed.half_width:.2g})" if confirmed.half_width else ""
    sources = " and ".join(SOURCES.get(name, name) for name in confirmed.by)
    return f"{Window(confirmed.low, confirmed.high)}{width}, by {sources}"


def _unasked(report: Report) -> list[Line]:
    subjects: dict[str, list[str]] = {}
    for doubted in report.inconclusive:
        subjects.setdefault(doubted.reason, []).append(doubted.subject)
    texts = (f"{', '.join(each)}: {reason}" for reason, each in subjects.items())
    return [Line("Also tried, inconclusive", text, True) for text in texts]


def _lowest_sampled(evidence: Evidence) -> str:
    lowest = min(size.mc.lowest_energy for size in evidence.all_sizes())
    return f"{lowest:.10g}, the lowest sampled"


def _contracted(evidence: Evidence) -> Line:
    label, entropy = "Entropy, tensor network", evidence.tn.entropy if evidence.tn else None
    if not entropy:
        return Line(label, "not computed", True)
    text = "0, proved" if window.proved_zero(evidence) else marked(entropy)
    return Line(label, text, not entropy.ok)


def _sampled(evidence: Evidence) -> Line:
    label = "Entropy, Monte Carlo"
    if evidence.limit and (entropy := window.sampled_limit(evidence)):
        return Line(label, limit_text(evidence.limit, entropy), not entropy.ok)
    if not evidence.mc:
        return Line(label, "not computed", True)
    size = max(evidence.sizes(), key=lambda size: size.mc.sites)
    entropy = size.mc.entropy.reweighting
    text = f"{marked(entropy)} on the {size.label} torus; no limit was sampled"
    return Line(label, text, not entropy.ok)
