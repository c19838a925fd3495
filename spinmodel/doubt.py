"""A doubt is a reason to distrust a number, held as data.

Each engine lists its kinds of doubt in its own `doubts.py`. The code decides by a doubt's kind,
and a doubt becomes English only when it is written into a result.
"""

from dataclasses import dataclass
from enum import Enum


@dataclass(frozen=True)
class Doubt:
    kind: Enum
    """Its value is the wording, with a place for each of the figures."""
    figures: tuple[object, ...] = ()
    """These may include the earlier doubt that this one adds to."""

    def __str__(self) -> str:
        return str(self.kind.value).format(*self.figures)


def worded(doubt: Doubt | None) -> str | None:
    """Return the `reason` that a result stores."""
    return str(doubt) if doubt else None
