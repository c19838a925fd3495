"""The dual worm for Ising spins, after Rakala and Damle (2017).

The head moves from face to face and flips each edge that it crosses. In every other face it
picks its way out blindly; in the faces between, the *pivots*, it picks by the Boltzmann weights
of the even terms, in local detailed balance. A closed loop is the boundary of a flipped cluster
if it winds round the torus an even number of times each way. After an odd one more loops are
grown, until the total is even. The limits on loops and length treat a sequence and its reverse
alike, so they keep the balance. Odd terms, such as a field, are not products of edges: they
decide by Metropolis's rule whether the cluster is taken.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.streams import decay, uniform
from mc.updates.dual import DEGREE, EDGE, FACE, FIRST, TWIN, WINDING, Dual
from spinmodel.jit import kernel

MAX_LOOPS = 8
"""With all windings equally likely, nine attempts in ten are even by then."""
LONGEST = 16
"""Crossings per edge. An open worm can have less energy than any closed one, and never close."""
TRIED, LENGTH, TAKEN = range(3)


class Workspace(NamedTuple):
    energies: NDArray[np.float64]
    """Of each even term, over the temperature; then the zeros that `Dual.crossed` pads with."""
    flipped: NDArray[np.uint8]
    """By edge, since the replica was read in."""
    trail: NDArray[np.uint32]
    """The edges crossed, for taking a worm back."""
    weights: NDArray[np.float64]
    """Of a pivot's ways out."""
    spins: NDArray[np.uint8]
    """(2, sites): as read in, and with the clusters flipped."""


def workspace(dual: Dual, sites: int) -> Workspace:
    edges, width = dual.crossed.shape
    return Workspace(
        np.zeros(dual.even_terms + width),
        np.zeros(edges, np.uint8),
        np.zeros(LONGEST * edges + 64, np.uint32),
        np.zeros(edges and int(dual.ports[:, DEGREE].max()) + 1),
        np.zeros((2, sites), np.uint8),
    )


@kernel(_nrt=False, forceinline=True)
def _cross(dual: Dual, work: Workspace, edge: Any) -> None:
    work.flipped[edge] ^= 1
    for column in range(dual.crossed.shape[1]):
        term = dual.crossed[edge, column]
        work.energies[term] = -work.energies[term]


@kernel(_nrt=False, forceinline=True, error_model="numpy")
def _turn(dual: Dual, work: Workspace, port: Any, entry: int, ways: int, draw: float) -> int:
    """The way out of the pivot that `port` belongs to, entered by way number `entry`.

    Way number DEGREE, if there are that many, is to stop here. The rule is Liu's Metropolised
    Gibbs sampler, which turns back only as often as the two heaviest ways differ.
    """
    first, degree, weights = dual.ports[port, FIRST], dual.ports[port, DEGREE], work.weights
    highest = 0.0 if ways > degree else -math.inf
    weights[degree] = 0.0
    for way in range(degree):
        edge, energy = dual.ports[np.uint32(first + way), EDGE], 0.0
        for column in range(dual.crossed.shape[1]):
            energy += work.energies[dual.crossed[edge, column]]
        weights[way] = energy
        highest = max(highest, energy)
    total = 0.0
    for way in range(ways):
        weights[way] = decay(2 * (highest - weights[way]))
        total += weights[way]
    entered = weights[np.uint32(entry)]
    weights[np.uint32(entry)] = 0.0
    chosen = 0
    for way in range(ways):
        draw -= weights[way] / (total - min(weights[way], entered))
        chosen += draw >= 0
    return chosen if chosen < ways else entry


@kernel(_nrt=False)
def _grow_loop(dual: Dual, work: Workspace, length: int, streams: Any, own: int) -> tuple[int, int]:
    """Extend the trail by one loop. Returns its new length, and the winding or −1 if too long."""
    ports, winding = dual.ports, 0
    start = dual.starts[int(uniform(streams, own) * len(dual.starts))]
    turning, port = start < 0, np.uint32(~start if start < 0 else start)
    tail = ports[port, FACE]
    while length + 2 <= len(work.trail) + turning:
        if turning:
            entry, turning = np.int64(ports[port, DEGREE]), False
        else:
            _cross(dual, work, ports[port, EDGE])
            work.trail[length] = ports[port, EDGE]
            length, winding = length + 1, winding ^ ports[port, WINDING]
            port = ports[port, TWIN]
            entry = np.int64(port) - np.int64(ports[port, FIRST])
        degree = np.int64(ports[port, DEGREE])
        ways = degree + (dual.odd_loops and ports[port, FACE] == tail)
        way = _turn(dual, work, port, entry, ways, uniform(streams, own))
        if way == degree:
            return length, winding
        port = np.uint32(ports[port, FIRST] + way)
        _cross(dual, work, ports[port, EDGE])
        work.trail[length] = ports[port, EDGE]
        length, winding = length + 1, winding ^ ports[port, WINDING]
        port = ports[port, TWIN]
        if ports[port, FACE] == tail:
            return length, winding
        other = ports[port, FIRST] + int(uniform(streams, own) * (ports[port, DEGREE] - 1))
        port = np.uint32(other + (other >= port))
    return length, -1


@kernel(_nrt=False, forceinline=True)
def _term_energy(dual: Dual, term: int, spins: Any, strengths: Any) -> float:
    parity = 0
    for at in range(dual.bounds[term], dual.bounds[term + 1]):
        parity ^= spins[dual.sites[at]]
    return strengths[dual.kinds[term]] * (1 - 2 * parity)


@kernel(_nrt=False)
def _flip_clusters(dual: Dual, work: Workspace, strengths: Any) -> float:
    """Work out the spins that the flipped edges give, and return the energy of their odd terms."""
    old, new, tree = work.spins[0], work.spins[1], dual.tree
    new[0] = old[0]
    for branch in range(len(tree)):
        site, parent = tree[branch, 0], tree[branch, 1]
        new[site] = old[site] ^ old[parent] ^ new[parent] ^ work.flipped[tree[branch, 2]]
    energy = 0.0
    for term in range(dual.even_terms, len(dual.kinds)):
        energy += _term_energy(dual, term, new, strengths)
    return energy


@kernel(_nrt=False)
def run_worms(
    dual: Dual, work: Workspace, spins: Any, strengths: Any, count: int, stream: Any, score: Any
) -> None:
    """Try `count` clusters on one replica's `spins`, and add to `score` (TRIED, LENGTH, TAKEN).

    Edges do not tell a state from its global flip. So a cluster is judged by the weight of the
    two together, and one of them is drawn at the end.
    """
    for site in range(len(spins)):
        work.spins[0, site] = spins[site]
    for edge in range(len(work.flipped)):
        work.flipped[edge] = 0
    for term in range(dual.even_terms):
        work.energies[term] = _term_energy(dual, term, work.spins[0], strengths)
    has_odd_terms = dual.even_terms < len(dual.kinds)
    odd = abs(_flip_clusters(dual, work, strengths)) if has_odd_terms else 0.0
    for _ in range(count):
        length, winding = 0, 0
        for _ in range(MAX_LOOPS):
            length, added = _grow_loop(dual, work, length, stream, 0)
            winding ^= added
            if winding <= 0:
                break
        taken = winding == 0 and length < len(work.trail) - 2
        score[LENGTH] += length
        if taken and has_odd_terms:
            score[LENGTH] += len(spins) // 4  # what the check costs, in crossings
            new = abs(_flip_clusters(dual, work, strengths))
            odds = decay(max(odd - new, 0.0)) * (1 + decay(2 * new)) / (1 + decay(2 * odd))
            taken = new >= odd or uniform(stream, 0) < odds
            odd = new if taken else odd
        if not taken:
            for step in range(length):
                _cross(dual, work, work.trail[step])
        score[TRIED] += 1
        score[TAKEN] += taken
    odd = _flip_clusters(dual, work, strengths)
    mirrored = (uniform(stream, 0) * (1 + decay(2 * abs(odd))) < 1) == (odd > 0)
    for site in range(len(spins)):
        spins[site] = work.spins[1, site] ^ mirrored
