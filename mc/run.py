"""The whole state of one independent run: its replicas, their streams, and what was tallied.

Nothing in it grows with the number of steps, and nothing in it tells which rank held it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.ladder import Ladder
from spinmodel.model import CORRELATION_SHELLS
from spinmodel.torus import Torus

BLOCKS = 64
"""When this many are full they are joined in pairs, so at least half of them are in use."""
OBSERVABLES = 2 + CORRELATION_SHELLS
"""Totals of the one-site shape, of |Σ exp(2πi s/q)|, and of each shell's bonds."""
COUNT, GROUND = 0, 5
"""Columns of `Run.moments`. Between them are the powers 1 … 4; after them the OBSERVABLES."""
FIRST_OBSERVABLE = 6
STEP, BLOCK_LENGTH, LOWEST = range(3)
NO_ENERGY = 2**62


class Run(NamedTuple):
    """Replicas keep their number and their spins; it is their rung that is exchanged."""

    counters: NDArray[np.int64]
    """STEPs made, thermalization included; BLOCK_LENGTH; the LOWEST energy measured."""
    spins: NDArray[np.uint8]
    """(replicas, sites)."""
    flip_streams: NDArray[np.uint32]
    """(replicas, 4)."""
    worm_streams: NDArray[np.uint64]
    """(replicas,)."""
    swap_stream: NDArray[np.uint64]
    occupants: NDArray[np.int64]
    """The replica on each rung."""
    journeys: NDArray[np.int64]
    """(replicas, 3): the hot end last touched (0, 1, or −1), the farthest rung from it since,
    counted from that end, and the replica's *age*: the steps since."""
    arrivals: NDArray[np.int64]
    """(3, rungs): how many journeys from each end have reached each rung, and the sum of the
    ages of its occupants."""
    swaps: NDArray[np.int64]
    """(rungs, 2): swaps with the next rung, tried and made."""
    worm_scores: NDArray[np.int64]
    """(rungs, 3): worms tried, their total length, and worms taken."""
    moments: NDArray[np.float64]
    """(BLOCKS, rungs, 11): sums of (energy − centre)^0…4, of being in the lowest level, and of
    the observables."""
    histogram: NDArray[np.float64]
    """(BLOCKS, bins, 6): the count and the observables' sums, over all physical rungs."""
    bin_moments: NDArray[np.float64]
    """(bins, 7): sums of (energy − edge), of its square, and of it times each observable."""
    ground_states: NDArray[np.uint8]
    """(BLOCKS, sites): the first state of the lowest level in each block,"""
    has_ground_state: NDArray[np.uint8]
    """if there was one."""

    @property
    def step(self) -> int:
        return int(self.counters[STEP])


def run_shapes(ladder: Ladder, sites: int) -> dict[str, tuple[tuple[int, ...], Any]]:
    rungs, bins = ladder.rungs, len(ladder.edges)
    return {
        "counters": ((3,), np.int64),
        "spins": ((rungs, sites), np.uint8),
        "flip_streams": ((rungs, 4), np.uint32),
        "worm_streams": ((rungs,), np.uint64),
        "swap_stream": ((1,), np.uint64),
        "occupants": ((rungs,), np.int64),
        "journeys": ((rungs, 3), np.int64),
        "arrivals": ((3, rungs), np.int64),
        "swaps": ((rungs, 2), np.int64),
        "worm_scores": ((rungs, 3), np.int64),
        "moments": ((BLOCKS, rungs, FIRST_OBSERVABLE + OBSERVABLES), np.float64),
        "histogram": ((BLOCKS, bins, 1 + OBSERVABLES), np.float64),
        "bin_moments": ((bins, 2 + OBSERVABLES), np.float64),
        "ground_states": ((BLOCKS, sites), np.uint8),
        "has_ground_state": ((BLOCKS,), np.uint8),
    }


def fresh_run(torus: Torus, ladder: Ladder, seed: int, number: int) -> Run:
    """Random spins. The streams depend on the seed, the torus and `number`, and on nothing else.

    The stages of tuning have negative numbers.
    """
    shapes = run_shapes(ladder, torus.sites)
    run = Run(**{name: np.zeros(shape, kind) for name, (shape, kind) in shapes.items()})
    key = (torus.width, torus.height, torus.shift, int(number < 0), abs(number))
    source = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key))
    run.spins[:] = source.random_raw(run.spins.shape) % np.uint64(torus.model.states)
    for streams in (run.flip_streams, run.worm_streams, run.swap_stream):
        streams[:] = source.random_raw(streams.shape)
    run.counters[:] = 0, 1, NO_ENERGY
    run.occupants[:] = np.arange(ladder.rungs)
    run.journeys[:] = -1, -1, 0
    return run
