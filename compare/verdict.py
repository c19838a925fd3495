"""Pending checks become verdicts, with false alarms controlled over the whole report."""

import sys
from collections import Counter
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from fractions import Fraction

from scipy.special import stdtrit

from compare.comparison import Comparison, Operand, PendingCheck
from compare.result import NOT_APPLICABLE, NOT_TRUSTED, Check, Outcome, Printed, Report, Row, worst
from compare.thresholds import FALSE_ALARMS, FURTHER_FALSE_ALARMS

MAY_BE_CHANCE = (
    "It fails by less than one standard error, as a few sound runs in a thousand do by chance. A "
    "fault would show again with another [mc] seed."
)


def judge(title: str, unjudged: Sequence[PendingCheck], degrees_of_freedom: int) -> Report:
    """Bonferroni's bound, with the budget split evenly over checks and then within each."""
    random = [sum(c.sigma > 0 and c.weight != "shown" for c in f.comparisons) for f in unjudged]
    sharing = Counter(f.further for f, count in zip(unjudged, random, strict=True) if count)
    checks = []
    for pending, count in zip(unjudged, random, strict=True):
        budget = FURTHER_FALSE_ALARMS if pending.further else FALSE_ALARMS
        share = budget / max(1, sharing[pending.further])
        freedom = min(degrees_of_freedom, pending.degrees_of_freedom or degrees_of_freedom)
        checks.append(_judged(pending, -stdtrit(freedom, share / count / 2) if count else 0.0))
    checks.append(_coverage([c for c, f in zip(checks, unjudged, strict=True) if f.cross_check]))
    verdict = worst(check.verdict for check in checks)
    named = [check.name for check in checks if check.verdict == verdict]
    named = [name for name in named if name != "coverage"] or named  # it follows from the others
    passed = sum(check.catches is not None for check in checks)
    skipped = sum(check.verdict == "skipped" for check in checks)
    summary = {
        "pass": f"{passed} checks passed; {skipped} did not apply.",
        "fail": f"Failed: {', '.join(named)}.",
        "inconclusive": f"No check failed, but these could not be settled: {', '.join(named)}.",
    }[verdict]
    summary = " ".join((summary, *(caveat for pending in unjudged for caveat in pending.caveats)))
    return Report(title=title, verdict=verdict, summary=summary, checks=tuple(checks))


def _coverage(cross_checks: Sequence[Check]) -> Check:
    made = [c.name for c in cross_checks if c.verdict in ("pass", "fail")]
    rule = "A pass needs samples held against exact results on the same torus, or a baseline."
    if made:
        return Check(name="coverage", verdict="pass", detail=f"By {', '.join(made)}.", rule=rule)
    advice = next(
        (c.advice for c in cross_checks if c.verdict == "inconclusive"),
        "Run both engines, with one of the [mc] sizes small enough to be counted exactly.",
    )
    detail = f"No sample was confirmed by an exact result. {advice}"
    return Check(name="coverage", verdict="inconclusive", detail=detail, rule=rule, advice=advice)


def _judged(pending: PendingCheck, threshold: float) -> Check:
    """`threshold` is how many standard errors make a disagreement."""
    pairs = [(c, _row(c, threshold)) for c in pending.comparisons]
    rule = pending.rule
    if threshold:
        rule += f" Sampled numbers may be off by {threshold:.1f} standard errors."

    catches = max((row.catches for _, row in pairs if row.catches is not None), default=None)

    def check(verdict: str, detail: str, advice: str | None = None) -> Check:
        left_out = f"Left out: {'; '.join(pending.left_out)}." if pending.left_out else None
        text = " ".join(filter(None, (detail, advice, left_out))) or NOT_APPLICABLE
        rows = tuple(row for _, row in pairs)
        return Check.model_validate(
            {"name": pending.name, "verdict": verdict, "detail": text}
            | {"rule": rule, "advice": advice, "rows": rows, "catches": catches}
        )

    def among(*outcomes: Outcome) -> list[tuple[Comparison, Row]]:
        """The most strained first."""
        chosen = [pair for pair in pairs if pair[1].outcome in outcomes]
        return sorted(chosen, key=lambda pair: -_strain(*pair))

    agreeing, silent = among("agrees"), among("untrusted", "too wide")
    if differing := among("differs"):
        comparison, row = differing[0]
        count = f"{len(differing)} of {len(differing + agreeing + silent)} disagree."
        detail = (
            f"{count} {_sentence(row)}" if agreeing or silent or differing[1:] else _sentence(row)
        )
        narrow = all(_excess(c) < (r.allowed or 0) + c.sigma for c, r in differing)
        cause = _cause(pending, comparison)
        return check("fail", detail, f"{MAY_BE_CHANCE} {cause}" if narrow else cause)
    if pending.optional and silent and not agreeing:
        return check("skipped", "The errors are too wide to tell, or are not trusted.")
    if blocking := [p for p in silent if p[0].weight == "needed" or not agreeing]:
        comparison, row = blocking[0]
        doubt = comparison.found.doubt or comparison.reference.doubt
        advice = f"{NOT_TRUSTED}{doubt.rstrip('.')}." if doubt else pending.if_too_wide
        if _strain(comparison, row) > 1:
            advice = f"{_cause(pending, comparison)} {advice}"
        return check("inconclusive", _sentence(row), advice)
    if pending.doubts:
        return check("inconclusive", "", " ".join(dict.fromkeys(pending.doubts)))
    if not agreeing:
        return check("pass", pending.passed) if pending.passed else check("skipped", "")
    detail = _sentence(agreeing[0][1])
    if len(agreeing) > 1:
        detail = f"{len(agreeing)} comparisons hold, such as {detail}"
    detail += f" {len(silent)} could not tell." * bool(silent)
    return check("pass", f"{detail} {_caught([row for _, row in agreeing])}")


def _caught(agreeing: Sequence[Row]) -> str:
    """Say what size of error would have failed a check, in its finest and its coarsest row."""
    finest, *_, coarsest = sorted([*agreeing, agreeing[0]], key=lambda row: row.catches or 0.0)
    if not coarsest.catches:
        return "It would have caught any difference."
    sizes = [f"{_rounded_up(row.catches or 0.0):g}" for row in (finest, coarsest)]
    size = sizes[0] if sizes[0] == sizes[1] else f"{sizes[0]} to {sizes[1]}, by row"
    signs = "" if all(row.relation == "=" for row in agreeing) else " (of one sign, for ≥ and ≤)"
    return f"It would have caught an error above {size}{signs}."


def _rounded_up(size: float) -> float:
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{size:.12g}"))


def _row(comparison: Comparison, threshold: float) -> Row:
    found, reference = comparison.found, comparison.reference
    allowed = threshold * comparison.sigma + found.bound + reference.bound + comparison.slack
    excess, catches = _excess(comparison), None
    outcome: Outcome
    if comparison.weight == "shown":
        outcome = "shown"
    elif found.doubt or reference.doubt or found.value is None or reference.value is None:
        outcome = "untrusted"
    elif excess > allowed:
        outcome = "differs"
    elif comparison.weight == "enforced":
        outcome = "shown"
    elif allowed > comparison.resolution and excess > -allowed:
        outcome = "too wide"
    else:
        outcome = "agrees"
        # An error may first have to undo the difference that there is, or an inequality's room.
        catches = allowed + float(excess if comparison.relation == "=" else -excess)
    return Row(
        label=comparison.label,
        found=_printed(found),
        relation=comparison.relation,
        reference=_printed(reference),
        allowed=None if outcome == "shown" else allowed,
        outcome=outcome,
        catches=catches,
    )


def _difference(comparison: Comparison) -> Fraction:
    """Exact, so that counts and fractions beyond a float's digits are still told apart."""
    found, reference = comparison.found.value, comparison.reference.value
    if found is None or reference is None:
        return Fraction(0)
    return Fraction(found) - Fraction(reference)


def _excess(comparison: Comparison) -> Fraction:
    """How far the relation is broken; negative where an inequality holds with room to spare."""
    difference = _difference(comparison)
    return {"=": abs(difference), "≥": -difference, "≤": difference}[comparison.relation]


def _strain(comparison: Comparison, row: Row) -> Fraction:
    """The part of the allowed difference that is used."""
    return _excess(comparison) / Fraction(row.allowed or sys.float_info.min)


def _cause(pending: PendingCheck, comparison: Comparison) -> str:
    return (_difference(comparison) > 0 and pending.if_above) or pending.if_below


def _sentence(row: Row) -> str:
    return f"{row} (allowed: {row.allowed:.2g})." if row.allowed else f"{row}."


def _printed(operand: Operand) -> Printed:
    """A count too large for a float is kept as text only."""
    largest = sys.float_info.max
    value = (
        float(operand.value)
        if operand.value is not None and -largest < operand.value < largest
        else None
    )
    return Printed(value=value, error=operand.sigma + operand.bound, text=operand.text)
