"""The permutations of some points that map a list of coloured tuples of them onto itself.

The search is by individualisation and refinement, as in McKay's nauty.
Each point is coloured by the tuples that it stands in, until no more can be told apart. One point
is then given a colour of its own, and so on until all differ. A symmetry exists wherever another
choice of points ends in the same colours. Colours are hashes, but each symmetry is checked exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tn.arrays import Indices

Colours = NDArray[np.uint64]


def automorphisms(colours: Indices, tuples: Indices, kinds: Indices) -> Indices:
    """Return [generator, point] for the group that keeps the points' colours and the tuples' kinds.

    `tuples` is [tuple, position], and the order within a tuple matters.
    """
    relation = _Relation(np.ascontiguousarray(tuples.T), kinds)
    path = [relation.refined(_hashed(colours.astype(np.uint64)))]
    while len(alike := _most_alike(path[-1])):
        path.append(relation.singled_out(path[-1], alike[0]))

    generators, orbit = [], np.arange(len(colours))
    for depth in reversed(range(len(path) - 1)):
        tried, *others = _most_alike(path[depth])
        settled = [tried]
        for point in others:
            if orbit[point] in orbit[settled]:
                continue
            settled.append(point)
            if (symmetry := _search(relation, path, depth, point)) is not None:
                generators.append(symmetry)
                orbit = _joined(orbit, symmetry)
    return np.array(generators, dtype=np.int64).reshape(-1, len(colours))


@dataclass(frozen=True)
class _Relation:
    points: Indices
    """[position, tuple]"""
    kinds: Indices

    def refined(self, colours: Colours) -> Colours:
        """Recolour each point by the tuples that it stands in, until no colour splits any more."""
        before = 0
        while before < (distinct := len(np.unique(colours))) < len(colours):
            before, seen, colours = distinct, self._coloured(colours), colours.copy()
            for points in self.points:
                seen = _hashed(seen)
                np.add.at(colours, points, seen)
        return colours

    def singled_out(self, colours: Colours, point: int) -> Colours:
        """Give one point a colour of its own, and refine."""
        return self.refined(_hashed(colours) + (np.arange(len(colours)) == point))

    def is_kept_by(self, permutation: Indices) -> bool:
        moved = (permutation != np.arange(len(permutation)))[self.points].any(axis=0)
        before = np.vstack([self.points[:, moved], self.kinds[moved]])
        after = np.vstack([permutation[before[:-1]], before[-1]])
        return np.array_equal(before[:, np.lexsort(before)], after[:, np.lexsort(after)])

    def _coloured(self, colours: Colours) -> Colours:
        """Return a colour for each tuple, from its kind and the colours of its points in order."""
        seen = self.kinds.astype(np.uint64)
        for points in self.points:
            seen = _hashed(seen) + colours[points]
        return seen


def _search(relation: _Relation, path: list[Colours], depth: int, point: int) -> Indices | None:
    """Find a symmetry that follows `path` down to `depth`, and there chooses `point` instead."""

    def choices(colours: Colours, points: Indices) -> Iterator[Colours]:
        return (relation.singled_out(colours, chosen) for chosen in points)

    branches = [choices(path[depth], np.array([point]))]
    while branches:
        wanted = path[depth + len(branches)]
        if (colours := next(branches[-1], None)) is None:
            branches.pop()
        elif np.array_equal(np.sort(colours), np.sort(wanted)):
            # Most symmetries move few points, so try first to leave all in place that may stay.
            stays, guess = colours == wanted, np.empty(len(colours), dtype=np.int64)
            guess[np.lexsort((stays, wanted))] = np.lexsort((stays, colours))
            if relation.is_kept_by(guess):
                return guess
            if len(alike := _most_alike(wanted)):
                branches.append(choices(colours, np.flatnonzero(colours == wanted[alike[0]])))
    return None


def _most_alike(colours: Colours) -> Indices:
    """Return the points of the most common colour, or none if all colours differ."""
    values, counts = np.unique(colours, return_counts=True)
    return np.flatnonzero((colours == values[counts.argmax()]) & (counts.max() > 1))


def _joined(orbit: Indices, symmetry: Indices) -> Indices:
    """Merge the orbits that a further symmetry connects."""
    while (apart := orbit != orbit[symmetry]).any():
        lowest = np.arange(len(orbit))
        ends = np.sort([orbit[apart], orbit[symmetry][apart]], axis=0)
        np.minimum.at(lowest, ends[1], ends[0])
        orbit = lowest[orbit]
    return orbit


def _hashed(values: Colours) -> Colours:
    """Scramble each value by a bijection, so that sums of different values almost never agree."""
    for odd in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        values = (values + np.uint64(1)) * np.uint64(odd)
        values ^= values >> np.uint64(32)
    return values
