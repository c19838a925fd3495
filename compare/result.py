"""What `report.json` holds."""

from collections.abc import Iterable
from typing import Literal

from spinmodel.record import Record
from spinmodel.store import FORMAT

Verdict = Literal["pass", "fail", "inconclusive"]
Outcome = Literal["agrees", "differs", "untrusted", "too wide", "shown"]

NOT_APPLICABLE = "It does not apply."
"""The detail of a skipped check that had nothing to leave out."""
NOT_TRUSTED = "Not trusted: "
"""This begins the advice of a check that is open only because an engine doubts its own number."""


class Printed(Record):
    """The report shows one number of a row so."""

    value: float | None
    error: float | None
    text: str
    """As the report prints it; fractions and large counts are exact only here."""


class Row(Record):
    """Two numbers held against each other."""

    label: str
    found: Printed
    relation: Literal["=", "≥", "≤"]
    reference: Printed
    allowed: float | None
    """How far apart they may be."""
    outcome: Outcome
    catches: float | None = None
    """Where they agree, an error larger than this in either number would have made them differ."""

    def __str__(self) -> str:
        return f"{self.label}: {self.found.text} against {self.reference.text}"


class Check(Record):
    name: str
    verdict: Verdict | Literal["skipped"]
    detail: str
    rule: str = ""
    advice: str | None = None
    """The likely cause and the next step, on a failed or inconclusive check."""
    rows: tuple[Row, ...] = ()
    catches: float | None = None
    """An error larger than this, in any one number that agrees, would have failed the check."""
    part_of: tuple[str, ...] = ()
    """This name has no evidence of its own, and repeats the worst verdict of these checks."""


class Doubted(Record):
    """An engine tried this unasked and does not trust it, which spoils no verdict."""

    subject: str
    reason: str


class Confirmed(Record):
    """The evidence other than the contraction allows these entropies of the infinite lattice."""

    low: float
    high: float
    by: tuple[str, ...]
    """The checks of these names hold the contraction to that evidence."""

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


class Report(Record):
    format: int = FORMAT
    title: str
    verdict: Verdict
    summary: str
    confirmed: Confirmed | None = None
    partial: bool = False
    """It judges the finished part of a job that was stopped, and so cannot pass."""
    upper_bound: Printed | None = None
    """This is the lowest energy per site of any state that either engine found."""
    checks: tuple[Check, ...]
    inconclusive: tuple[Doubted, ...] = ()
    digest: str = ""
    """Of the results and claims that it judges."""


def worst(verdicts: Iterable[str]) -> Verdict:
    found = set(verdicts)
    return "fail" if "fail" in found else "inconclusive" if "inconclusive" in found else "pass"
