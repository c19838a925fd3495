"""Belief propagation on the cubic network, whose fixed points propose the phases.

It is the Bethe approximation, which neglects loops and so orders too readily. That suits a search:
an order that is false melts again in the boundaries, while one that is missed would not appear.
"""

from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus
from tn.arrays import Array, Indices
from tn.execution.budget import Work
from tn.network.tile_tensor import TileTensor
from tn.peps.network import Cubic, Observables, places_ahead
from tn.thresholds import (
    BETHE_SWEEPS,
    LONG_PERIODS,
    MOST_PEPS_PLACES,
    MOST_STARTS,
    SAME_BETHE,
    SHORT_PERIOD_CELLS,
    START_NOISE,
)
from tn.tiles.periodic import distinct_tori
from tn.tiles.tileset import TileSet


class Start(NamedTuple):
    ahead: Indices
    messages: list[Array]
    """[leg][place, label]: what each place hears from its neighbour on that leg."""
    ln_z: float = np.nan
    """This is Bethe's, per tensor."""
    residual: float = np.inf

    @property
    def places(self) -> int:
        return self.ahead.shape[1]

    def marks(self, network: Cubic, observables: Observables) -> Array:
        """Return what tells phases apart: the observables, and how many places differ.

        Orders that differ only round loops, as stackings of planes do, agree in all but the last.
        """
        tensor = network.dense()
        around = [reduce(np.multiply.outer, heard) for heard in zip(*self.messages, strict=True)]
        each = np.array([one / np.vdot(one, tensor) for one in around])
        beliefs = (each * tensor).reshape(self.places, -1)
        alike = np.square(beliefs[:, None] - beliefs).sum(axis=2) < SAME_BETHE
        means = observables.means(network, lambda marked: float(np.vdot(each.mean(axis=0), marked)))
        return np.append(means, np.sum(1 / alike.sum(axis=1)))

    def turned(self, axis: int) -> "Start":
        order = np.roll(range(3), 2 - axis)
        messages = [self.messages[leg] for leg in (*order, *order + 3)]
        return self._replace(ahead=self.ahead[order], messages=messages)


def proposed_phases(
    model: Hamiltonian,
    network: Cubic,
    observables: Observables,
    ordered: Start,
    seed: int,
    work: Work,
) -> tuple[list[Start], bool]:
    """Return the distinct phases on small cells, and whether a large cell holds a better one."""
    rng = np.random.default_rng(seed)

    def random(torus: Torus, contrast: float) -> Start:
        shapes = ((torus.cells, labels) for labels in network.labels * 2)
        return Start(places_ahead(torus), [rng.lognormal(0, contrast, shape) for shape in shapes])

    short = [*distinct_tori(model, SHORT_PERIOD_CELLS), Torus.of(model, 2)]
    guesses = [random(short[0], START_NOISE), ordered]
    guesses += [random(torus, contrast) for torus in short for contrast in (1, 3)]
    guesses += [random(Torus.of(model, side), 1) for side in LONG_PERIODS]
    found = [start for start in propagated(network, guesses, work) if np.isfinite(start.ln_z)]
    small = [start for start in found if start.places <= MOST_PEPS_PLACES]
    distinct: list[Start] = []
    seen: list[Array] = []
    for start in sorted(small, key=lambda start: (start.residual > SAME_BETHE, start.places)):
        # Averages err by the root of what ln Z does.
        own = np.r_[start.ln_z, start.marks(network, observables)]
        apart = [np.r_[abs(own[0] - other[0]), (own - other) ** 2].max() for other in seen]
        if min(apart, default=np.inf) > SAME_BETHE + start.residual:
            distinct.append(start)
            seen.append(own)
    best = max((start.ln_z for start in distinct), default=-np.inf)
    is_missed = any(start.ln_z - start.residual > best + SAME_BETHE for start in found)
    # The phase of the smallest cell is always tried, since loops favour disorder.
    others = sorted(distinct[1:], key=lambda start: -start.ln_z)
    return (distinct[:1] + others)[:MOST_STARTS], is_missed


def periodic_start(model: Hamiltonian, tile_set: TileSet, weighted: TileTensor) -> Start:
    """Return messages that favour the labels of the periodic state of least energy."""
    torus = Torus.of(model, tile_set.periodic.vectors)
    states = tile_set.periodic.at(*torus.coordinates.T)[torus.placements(weighted.sites)]
    is_met = np.array([(weighted.spins == row).all(axis=1).argmax() for row in states])
    network = Cubic.of(weighted)
    labels = zip(network.labels * 2, network.legs[is_met].T, strict=True)
    return Start(places_ahead(torus), [np.eye(count)[own] + START_NOISE for count, own in labels])


def propagated(network: Cubic, guesses: list[Start], work: Work) -> list[Start]:
    """Iterate all guesses side by side, as one network whose parts do not touch."""
    firsts = np.cumsum([0, *(guess.places for guess in guesses)])
    ahead = np.hstack([g.ahead + first for g, first in zip(guesses, firsts, strict=False)])
    sources = [*np.argsort(ahead, axis=1), *ahead]
    heard = [_to_one(np.vstack([g.messages[leg] for g in guesses])) for leg in range(6)]
    labels = network.labels
    matrix = network.dense().reshape(np.prod(labels), -1)
    for _ in range(BETHE_SWEEPS):
        sent = []
        for own, far, through in ((heard[:3], heard[3:], matrix.T), (heard[3:], heard[:3], matrix)):
            x, y, z = own
            rest = np.einsum("px,py,pz->pxyz", *far).reshape(len(x), -1) @ through
            rest = rest.reshape(-1, *labels)
            plane = np.einsum("pxyz,pz->pxy", rest, z)
            sent += [np.einsum("pxy,py->px", plane, y), np.einsum("pxy,px->py", plane, x)]
            sent.append(np.einsum("pxyz,px,py->pz", rest, x, y))
        tensors = np.sum(sent[0] * heard[0], axis=1)
        bonds = np.prod([np.sum(heard[k][ahead[k]] * heard[k + 3], axis=1) for k in range(3)], 0)
        new = [_to_one(sent[leg - 3][sources[leg]]) for leg in range(6)]
        change = np.max([np.abs(a - b).max(axis=1) for a, b in zip(new, heard, strict=True)], 0)
        heard = [(a + b) / 2 for a, b in zip(new, heard, strict=True)]  # lest they oscillate
        work.spend(4.0 * matrix.size * len(change), 100)
        if not (change > SAME_BETHE**2).any():
            break
    ln_z = np.log(tensors / bonds)
    return [
        Start(guess.ahead, [m[a:b] for m in heard], ln_z[a:b].mean(), change[a:b].max())
        for guess, (a, b) in zip(guesses, pairwise(firsts), strict=True)
    ]


def _to_one(messages: Array) -> Array:
    return np.asarray(messages / messages.sum(axis=1, keepdims=True))
