"""One line of the benchmark table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """Two costs of the same work, measured in the same run. Lower is better for both."""

    work: str
    ours: float
    beside: str
    theirs: float
    unit: str
    target: float | None = None
    """The least `ratio` that meets the goal; None where the row only reports."""
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours
