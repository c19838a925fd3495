"""The phase boundaries along one axis x, proved by the concavity of the ground energy E(x).

Each periodic state has a line of energies, and E lies on or below the envelope of those found. An
energy is *proved* where a lower bound reaches that envelope. Then

- a corner of the envelope with a proved energy is a boundary: two slopes share the ground energy;
- between two proved energies on one line, E is that line, since a concave E lies above its chord.

A *probe* solves the model at a corner, which either proves it or finds a lower line. This is the
method of Eisner and Severance, J. ACM 23, 619 (1976).
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from spinmodel.record import parse_exact
from tileworm.scan.grid import Point, Unresolved
from tileworm.thresholds import BEYOND, MAX_FAILURES, MAX_PROBES


class Line(NamedTuple):
    slope: Fraction
    intercept: Fraction

    def at(self, x: Fraction) -> Fraction:
        return self.intercept + self.slope * x

    def crossing(self, other: "Line") -> Fraction:
        return (other.intercept - self.intercept) / (self.slope - other.slope)


class Segment(NamedTuple):
    """The ground energy is `line` from `low` to `high`, or unknown there if that is None."""

    low: Fraction
    high: Fraction
    line: Line | None


class GroundEnergy:
    """This is what the points of the grid and the probes so far prove about E(x)."""

    def __init__(self, points: Sequence[Point], probes: Sequence[Point] = ()) -> None:
        self.low, self.high = points[0].couplings[0], points[-1].couplings[0]
        self.solved = {point.couplings[0]: point for point in (*points, *probes)}
        self._probed = [probe.couplings[0] for probe in probes]
        self._lines = _envelope(
            Line(Fraction(point.slope), Fraction(point.upper) - Fraction(point.slope) * x)
            for x, point in self.solved.items()
            if point.slope and point.upper
        )
        self._corners = [left.crossing(right) for left, right in pairwise(self._lines)]
        self._proved = {
            x
            for x, point in self.solved.items()
            if point.lower and self._lines and Fraction(point.lower) == self._line_from(x).at(x)
        }

    @property
    def boundaries(self) -> list[Fraction]:
        return [x for x in self._corners if x in self._proved and self.low <= x <= self.high]

    def segments(self) -> list[Segment]:
        """Cut the axis, as far as it was solved beyond its ends, into phases and gaps."""
        pieces = [
            Segment(a, b, self._line_from(a) if self._straight(a, b) else None)
            for a, b in pairwise(sorted({*self._proved, self.low, self.high}))
        ]
        runs = (list(run) for _, run in groupby(pieces, key=lambda piece: piece.line))
        return [Segment(run[0].low, run[-1].high, run[0].line) for run in runs]

    def unresolved(self) -> Iterator[Unresolved]:
        """Yield the intervals that may hold further boundaries. One may be just an end."""
        failed, known = self.solved.keys() - self._proved, self.boundaries
        gaps = [(a, b) for a, b, line in self.segments() if line is None]
        if self.low == self.high and self.low not in self._proved:
            gaps = [(self.low, self.high)]
        for end, outward in ((self.low, -1), (self.high, 1)):
            if end in self._proved and not any((x - end) * outward > 0 for x in self._proved):
                gaps.append((end, end))
        inside = {(max(a, self.low), min(b, self.high)) for a, b in gaps}
        for a, b in sorted(inside):
            within_another = any(c <= a <= d and c < d for c, d in inside)
            if a < b or (a == b and a not in known and not within_another):
                where = "here" if a < b or a in failed else "just beyond this end"
                reason = f"an energy {where} could not be certified; raise tn.max_cluster_spins"
                if len(self._probed) >= MAX_PROBES:
                    reason = f"the search ends after {MAX_PROBES} probes; scan this part alone"
                yield Unresolved(low=str(a), high=str(b), reason=reason)

    def wanted(self) -> list[Fraction]:
        """List the next probes: from each proved energy, the first corner in each direction."""
        step = BEYOND * (self.high - self.low or abs(self.low) or 1)
        stops = sorted({*self.solved, *self._corners, self.low - step, self.high + step})
        starts = {x for x, point in self.solved.items() if x in self._proved or point.certified}
        proved, wanted = sorted(self._proved), set()
        failures = [bisect_left(proved, x) for x in self._probed if x not in self._proved]
        for pair in pairwise(stops):
            for start, x in (pair, pair[::-1]):
                if x in self.solved or start not in starts or not self.low <= start <= self.high:
                    continue
                needed = self.low < x < self.high or start not in self._corners
                if needed and failures.count(bisect_left(proved, x)) < MAX_FAILURES:
                    with suppress(ValueError):  # no coupling may have so many digits
                        wanted.add(parse_exact(x))
        return sorted(wanted)[: max(0, MAX_PROBES - len(self._probed))]

    def _line_from(self, x: Fraction) -> Line:
        """Return the line that is lowest at `x` and just above it."""
        return self._lines[bisect_right(self._corners, x)]

    def _straight(self, a: Fraction, b: Fraction) -> bool:
        no_corner = bisect_right(self._corners, a) == bisect_left(self._corners, b)
        return no_corner and {a, b} <= self._proved


def _envelope(lines: Iterable[Line]) -> list[Line]:
    """Return the lines that are lowest on some interval, from left to right."""
    kept: list[Line] = []
    for line in sorted(set(lines), key=lambda line: (-line.slope, line.intercept)):
        if kept and kept[-1].slope == line.slope:
            continue
        while len(kept) > 1 and kept[-2].crossing(line) <= kept[-2].crossing(kept[-1]):
            kept.pop()
        kept.append(line)
    return kept
