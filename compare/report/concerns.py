"""The checks that did not pass are grouped here by their cause."""

from dataclasses import dataclass, field

from compare.result import NOT_TRUSTED, Check, Report


@dataclass
class Concern:
    """These checks did not pass, for one and the same cause."""

    verdict: str
    advice: str
    checks: list[Check] = field(default_factory=list)
    consequences: list[Check] = field(default_factory=list)
    """These checks are open only because they rest on the same doubted number."""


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
