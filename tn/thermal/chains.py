"""Chains of nearby temperatures, in which each starts from the boundaries of the next colder one.

The chains depend on the job's temperatures alone and share nothing, so they may be contracted in
any order. Heating is the safe direction: order melts by itself, but does not always appear.
"""

import hashlib
import math
from collections.abc import Iterable, Sequence

from spinmodel.store import Tree
from tn.execution.checkpoint import Checkpoint
from tn.network.reduced import Network
from tn.scaling.points import GUESSES
from tn.sectors.dominant import Candidate, Contracted

LONGEST_CHAIN = 6
WIDEST_STEP = 1.3
"""A neighbour that is colder by more than this factor is no better a start than the last χ."""

RECEIVED, HANDED_ON = "received", "handed on"
"""A temperature's checkpoint has its neighbour's boundaries, and in the end its own, so named."""


def chains(temperatures: Iterable[float]) -> list[list[float]]:
    """No chain passes a power of two, so a further temperature leaves most chains as they are."""
    found: list[list[float]] = []
    for temperature in sorted(set(temperatures)):
        last = found[-1] if found else []
        near = last and temperature <= WIDEST_STEP * last[-1] and len(last) < LONGEST_CHAIN
        if near and math.frexp(temperature)[1] == math.frexp(last[-1])[1]:
            last.append(temperature)
        else:
            found.append([temperature])
    return found


def offer_guesses(checkpoint: Checkpoint, found: Sequence[Candidate]) -> None:
    """Give each phase the neighbour's boundaries that fit it. Its sweeps refuse another phase's."""
    received: Tree = checkpoint.tree.get(RECEIVED, {})
    for number, candidate in enumerate(found):
        for method, boundaries in received.get(_key(number, candidate.network), {}).items():
            checkpoint.section(str(number)).section(method).tree[GUESSES] = boundaries


def hand_on(checkpoint: Checkpoint, contracted: Sequence[Contracted]) -> None:
    checkpoint.tree[HANDED_ON] = {
        _key(number, each.contraction.main.network): {
            sweep.method: sweep.stored.boundaries
            for sweep in (each.contraction.main, each.contraction.check)
        }
        for number, each in enumerate(contracted)
        if not each.doubt
    }


def _key(number: int, network: Network) -> str:
    shapes = [tensor.shape for tensor in network.cell.tensors]
    return hashlib.sha256(repr((number, network.period, shapes)).encode()).hexdigest()[:16]
