"""The half spaces below and above a plane, each as a PEPS, found by simple updates.

A step lays one more plane on a boundary, which multiplies its bonds by the network's. They are cut
back to D as if the boundary had no loops: belief propagation on its norm gives each bond a Schmidt
decomposition, whose heaviest states are kept.

What matters of a boundary is its overlap with the opposite one. So its norm is taken in the metric
that gives both the same density matrix on the leg between them.

A boundary tensor is indexed [place, label, x−, y−, x+, y+].
"""

from dataclasses import dataclass

import numpy as np

from tn.arrays import Array, Indices
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.peps.network import Cubic
from tn.peps.starts import Start
from tn.thresholds import (
    EMPTY_PEPS_STATE,
    METRIC_DAMPING,
    PEPS_STEPS,
    PEPS_TOLERANCE,
    PLANE_ITERATIONS,
    RESTLESS_PEPS,
    START_NOISE,
)


@dataclass(frozen=True)
class Peps:
    tensors: Array
    messages: list[Array]
    """[leg][place]: the environment of each leg before it was cut."""
    cuts: list[Array]
    """[axis][place]: the projector that cut the leg ahead."""
    heaviest: list[Array]
    """[axis][place]: the leading Schmidt state of that bond."""
    spectra: Array
    """[axis, place, state]: the Schmidt weights that are kept, and the sum of the others."""
    density: Array
    """[place]: the density matrix of the label before the cut."""

    @staticmethod
    def product(field: Array, labels: tuple[int, ...], bond: int) -> "Peps":
        """Return the state that weighs each place's labels by `field`, with room in its bonds."""
        places, count = field.shape
        tensors = np.zeros((places, count, *[bond] * 4))
        tensors[:, :, 0, 0, 0, 0] = field
        same = [np.tile(np.eye(bond * d), (places, 1, 1)) for d in labels[:2]]
        cuts, spectra = [m[:, :, :bond] for m in same], np.zeros((2, places, bond + 1))
        return Peps(tensors, same * 2, cuts, [], spectra, np.tile(np.eye(count), (places, 1, 1)))

    def distance(self, other: "Peps") -> float:
        """Compare only what no choice of a basis on the bonds can change."""
        pairs = ((self.spectra, other.spectra), (self.density, other.density))
        return float(max(np.abs(own - theirs).max() for own, theirs in pairs))


def first_boundaries(network: Cubic, start: Start, bond: int) -> tuple[Peps, Peps]:
    fields = (start.messages[leg] + START_NOISE**2 for leg in (2, 5))
    lower, upper = (Peps.product(field, network.labels, bond) for field in fields)
    return lower, upper


def converged(
    tensor: Array, ahead: Indices, lower: Peps, upper: Peps, work: Work
) -> tuple[Peps, Peps]:
    """Return the boundaries below and above each place. Raise `Breakdown` if they do not settle."""
    behind = np.argsort(ahead, axis=1)
    sides = ((tensor, ahead), (tensor.swapaxes(2, 5), np.r_[ahead[:2], behind[2:]]))
    metric = _balancing(lower.density, upper.density[ahead[2]])
    for step in range(1, PEPS_STEPS + 1):
        below = _step(lower, *sides[0], metric, work)
        above = _step(upper, *sides[1], np.linalg.inv(metric)[behind[2]], work)
        change = max(below.distance(lower), above.distance(upper))
        lower, upper = below, above
        if change < PEPS_TOLERANCE:
            break
        if change > RESTLESS_PEPS * (PEPS_STEPS / step) ** 3:
            raise Breakdown("the boundaries do not settle")
        metric += METRIC_DAMPING * (_balancing(lower.density, upper.density[ahead[2]]) - metric)
    return lower, upper


def _step(old: Peps, tensor: Array, ahead: Indices, metric: Array, work: Work) -> Peps:
    places, _, bond, *_ = old.tensors.shape
    behind = np.argsort(ahead, axis=1)
    wide = np.tensordot(old.tensors, tensor, (1, 2)).transpose(0, 9, 1, 5, 2, 6, 3, 7, 4, 8)
    wide = wide.reshape(places, tensor.shape[5], *[bond * d for d in tensor.shape[:2]] * 2)
    weighed, messages = _times(wide, metric, 1), old.messages
    # A cut in a rough environment leaves spurious loops in the bonds, which no later step removes.
    for _ in range(PLANE_ITERATIONS):
        before, messages = messages, list(messages)
        for axis in range(2):
            across = _times(
                _times(weighed, messages[1 - axis], 3 - axis), messages[3 - axis], 5 - axis
            )
            for leg, source in ((axis, behind[axis]), (axis + 2, ahead[axis])):
                closed = _times(across, messages[leg], 2 + leg)
                messages[leg] = _gram(closed, wide, 2 + (leg + 2) % 4)[source]
        work.spend(100.0 * wide.size * wide.shape[2], 60)
        if max(np.abs(a - b).max() for a, b in zip(before, messages, strict=True)) < PEPS_TOLERANCE:
            break
    closed = wide
    for leg, message in enumerate(messages):
        closed = _times(closed, message, 2 + leg)
    density = _gram(closed, wide, 1)

    cuts, heaviest, spectra = [], [], []
    for axis in range(2):
        left, right = _power(messages[axis][ahead[axis]], 0.5), _power(messages[axis + 2], 0.5)
        u, values, vt = np.linalg.svd(left @ right)
        kept = values[:, None, :bond]
        scale = np.where(kept > EMPTY_PEPS_STATE * kept[..., :1], kept, np.inf) ** -0.5
        closing, opening = right @ vt.mT[..., :bond] * scale, left @ u[..., :bond] * scale
        # Of all bases of the kept states, that nearest to the last one lets the tensors converge.
        a, _, b = np.linalg.svd(closing.mT @ old.cuts[axis])
        turn = a @ b
        wide = _times(
            _times(wide, closing @ turn, 4 + axis), (opening @ turn)[behind[axis]], 2 + axis
        )
        weights = values / values.sum(axis=1, keepdims=True)
        cuts.append(closing @ turn)
        heaviest.append(turn[:, 0])
        spectra.append(np.c_[weights[:, :bond], weights[:, bond:].sum(axis=1)])
    wide /= np.abs(wide).max(axis=(1, 2, 3, 4, 5), keepdims=True)
    heaviest = [states[behind[2]] for states in heaviest]
    return Peps(wide[behind[2]], messages, cuts, heaviest, np.array(spectra), density)


def _times(tensors: Array, matrices: Array, axis: int) -> Array:
    """Contract one axis of each place's tensor with the rows of that place's matrix."""
    before, after = tensors.shape[:axis], tensors.shape[axis + 1 :]
    rows = tensors.reshape(len(tensors), np.prod(before[1:], dtype=int), tensors.shape[axis], -1)
    product = matrices.mT[:, None] @ rows if after else rows[..., 0] @ matrices
    return product.reshape(*before, -1, *after)


def _gram(first: Array, second: Array, axis: int) -> Array:
    """Contract all axes but one, and return the symmetric matrices with a trace of 1."""
    a, b = (t.swapaxes(1, axis).reshape(len(t), t.shape[axis], -1) for t in (first, second))
    gram = a @ b.mT
    traces = np.trace(gram, axis1=1, axis2=2)[:, None, None]
    if not (traces > 0).all():
        raise Breakdown("a boundary admits no tiling")
    return np.asarray((gram + gram.mT) / (2 * traces))


def _power(matrices: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * np.maximum(values, 0)[:, None] ** exponent @ vectors.mT)


def _balancing(own: Array, other: Array) -> Array:
    """Return the positive W of trace 1 for which W · own · W is proportional to `other`."""
    own, other = (density + PEPS_TOLERANCE * np.eye(own.shape[1]) for density in (own, other))
    root, inverse = _power(own, 0.5), _power(own, -0.5)
    metric = inverse @ _power(root @ other @ root, 0.5) @ inverse
    return np.asarray(metric / np.trace(metric, axis1=1, axis2=2)[:, None, None])
