"""A loop passes from clique to clique through shared sites, and exchanges two states along it.

It needs no planar graph, and serves any number of states in any dimension. The sites on it take
turns between the two states, so every clique keeps its count of each: ice rules and dimer rules
go on holding. Each clique is left by one of its sites in the wanted state, drawn evenly. The same
loop run backwards has as many to draw from, so Metropolis's rule needs only the change of energy.

A *short* loop ends at the first clique that it has met before, and leaves its tail as it was. A
*long* one ends only where it began, so it often winds round the torus. Both are those of Barkema
and Newman, Phys. Rev. E 57, 1155 (1998).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.couplings import Couplings
from mc.kernel.compilation import inlined, nested
from mc.kernel.streams import below, exponential
from mc.updates.cliques import cliques
from mc.updates.worm import LENGTH, LONGEST, TAKEN, TRIED
from spinmodel.torus import Torus

NONE = -1
"""Rows of unequal length are padded with this."""
SHORT_LOOP = 16
"""A short loop passes about so many cliques. Long ones are as much rarer as they are longer."""


class Loops(NamedTuple):
    members: NDArray[np.int64]
    """A clique's row has its sites."""
    owners: NDArray[np.int64]
    """A site's row has its two cliques."""
    touching: NDArray[np.int64]
    """A site's row has its terms."""
    terms: NDArray[np.int64]
    """A term's row has its kind, the start of its shape in `shapes`, and its sites."""
    shapes: NDArray[np.float64]
    states: int
    trail: NDArray[np.int64]
    """This scratch array has the sites by which a loop has left each clique."""
    visits: NDArray[np.int64]
    """This scratch array has each clique's place on the trail of a short loop."""


def no_loops() -> Loops:
    """Make empty tables, so that one compiled kernel serves with and without loops."""
    table, row = np.zeros((0, 0), np.int64), np.zeros(0, np.int64)
    return Loops(table, table, table, table, np.zeros(0), 2, row, row)


def build_loops(torus: Torus, couplings: Couplings) -> Loops:
    """Lay out the cliques of a torus. One so small that a clique meets itself gets no loops."""
    model = torus.model
    members = [row for sites in cliques(model) for row in torus.placements(sites).tolist()]
    if any(len(set(row)) < len(row) for row in members):
        return no_loops()
    terms, shapes = [], list[float]()
    for sites, kind in couplings.terms:
        shape = couplings.shape(model, kind, len(sites))
        terms += [[kind, len(shapes), *row] for row in torus.placements(sites).tolist()]
        signs = (-1.0) ** np.indices([2] * len(sites)).sum(axis=0)
        shapes += (signs if shape is None else shape).ravel().tolist()
    return Loops(
        _padded(members),
        _rows_by_site(members, torus.sites),
        _rows_by_site([row[2:] for row in terms], torus.sites),
        _padded(terms),
        np.array(shapes),
        model.states,
        np.zeros(LONGEST * torus.sites, np.int64),
        np.full(len(members), NONE),
    )


def _rows_by_site(rows: list[list[int]], sites: int) -> NDArray[np.int64]:
    holding: list[list[int]] = [[] for _ in range(sites)]
    for number, row in enumerate(rows):
        for site in set(row):
            holding[site].append(number)
    return _padded(holding)


def _padded(rows: list[list[int]]) -> NDArray[np.int64]:
    width = max(map(len, rows))
    return np.array([row + [NONE] * (width - len(row)) for row in rows], dtype=np.int64)


@inlined
def _below(stream: Any, count: int) -> Any:
    """Draw as `below` does, but with a sign, so that sums with site numbers stay whole."""
    return np.int64(below(stream, count))


@inlined
def _exit(loops: Loops, spins: Any, clique: int, state: int, entry: int, stream: Any) -> int:
    """Draw one of a clique's sites in this state, other than the `entry`."""
    chosen, count = NONE, 0
    for site in loops.members[clique]:
        if site != NONE and site != entry and spins[site] == state:
            count += 1
            if count == 1 or below(stream, count) == 0:
                chosen = site
    return chosen


@nested
def _exchange(loops: Loops, spins: Any, strengths: Any, site: int, both: int) -> float:
    """Give a site the other of two states, whose sum is `both`, and return the change of βE."""
    cost = 0.0
    for sign in (-1.0, 1.0):
        for term in loops.touching[site]:
            if term == NONE:
                break
            entry = 0
            for column in range(2, loops.terms.shape[1]):
                if loops.terms[term, column] != NONE:
                    entry = entry * loops.states + spins[loops.terms[term, column]]
            shape = loops.shapes[loops.terms[term, 1] + entry]
            cost += sign * strengths[loops.terms[term, 0]] * shape
        if sign < 0:
            spins[site] = both - spins[site]
    return cost


@nested
def _walk(
    loops: Loops, spins: Any, state: int, both: int, is_long: bool, stream: Any
) -> tuple[int, int]:
    """Lay a trail, and return where on it the loop begins and ends. A failure has no sites.

    A long loop may cross itself, so it exchanges the states as it goes, and in the end undoes that.
    """
    start = clique = _below(stream, len(loops.members))
    site, length, first = NONE, 0, NONE
    while first == NONE and length < len(loops.trail):
        site = _exit(loops, spins, clique, state, site, stream)
        if site == NONE:
            break
        loops.visits[clique], loops.trail[length] = length, site
        clique = loops.owners[site, 0] + loops.owners[site, 1] - clique
        state, length = both - state, length + 1
        if is_long:
            spins[site] = state
        if clique == start or not is_long:
            first = loops.visits[clique]
    for step in range(length):
        site = loops.trail[step]
        loops.visits[loops.owners[site, 0]] = loops.visits[loops.owners[site, 1]] = NONE
        if is_long:
            spins[site] = both - spins[site]
    closes = first != NONE and (length - first) % 2 == 0
    return first if closes else length, length


@nested
def run_loops(
    loops: Loops, spins: Any, strengths: Any, count: int, stream: Any, score: Any
) -> None:
    """Try `count` loops on one replica's `spins`, and add to `score` as the worms do."""
    for _ in range(count):
        state = _below(stream, loops.states)
        other = (state + 1 + _below(stream, loops.states - 1)) % loops.states
        is_long = below(stream, len(loops.members) + SHORT_LOOP) < SHORT_LOOP
        first, end = _walk(loops, spins, state, state + other, is_long, stream)
        cost = 0.0
        for step in range(first, end):
            cost += _exchange(loops, spins, strengths, loops.trail[step], state + other)
        taken = first < end and cost <= exponential(stream)
        for step in range(end if taken else first, end):
            spins[loops.trail[step]] = state + other - spins[loops.trail[step]]
        score[TRIED] += 1
        score[LENGTH] += end
        score[TAKEN] += taken
