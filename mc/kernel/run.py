"""A run is one independent Markov chain: its replicas, their random streams and its accumulators.

Nothing in it grows with the number of steps, and nothing in it tells which rank held it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.hamiltonian import CORRELATION_SHELLS

BLOCKS = 64
"""When this many are full they are joined in pairs, so at least half of them are in use."""
OBSERVABLES = 2 + CORRELATION_SHELLS
"""The observables are the totals of the magnetisation, of its size, and of each shell's bonds.
One more follows these for each class of a split shell."""
POWERS = 5
"""The last observables are 1, M, M², |O|² and |O|⁴, for the total magnetisation M and order O.
They are summed on some steps only, which the first of them counts."""
POWER_PERIOD = 2
"""They are summed once in so many steps, to spare the time."""
COUNT, GROUND = 0, 5
"""In `Run.moments` the energy's powers 1 … 4 lie between these columns, and the observables
after."""
FIRST_OBSERVABLE = 6
STEP, BLOCK_LENGTH, LOWEST = range(3)
NO_ENERGY = 2**62


class Run(NamedTuple):
    """Replicas keep their number and their spins; it is their rung that is exchanged."""

    counters: NDArray[np.int64]
    """They hold the STEPs made with thermalization, the BLOCK_LENGTH, and the LOWEST energy."""
    spins: NDArray[np.uint8]
    flip_streams: NDArray[np.uint32]
    worm_streams: NDArray[np.uint64]
    swap_stream: NDArray[np.uint64]
    permutation: NDArray[np.int64]
    """The replica permutation names the replica on each rung."""
    trips: NDArray[np.int64]
    """A replica's row has the hot end that it last touched (0, 1, or −1 for none), the farthest
    that it has been from there, and its *age*, which is the number of steps since."""
    trip_counts: NDArray[np.int64]
    """Rows 0 and 1 count the trips from each hot end that reached a rung. Row 2 sums the ages of
    the replicas on it."""
    swaps: NDArray[np.int64]
    """A rung's row counts the swaps with the next rung that were tried and made."""
    worm_scores: NDArray[np.int64]
    """A rung's row counts the worms tried, the edges that they crossed, and the worms taken."""
    moments: NDArray[np.float64]
    """Each block and rung sums (energy − centre)^0…4, being in the lowest level, and the
    observables."""
    histogram: NDArray[np.float64]
    """Each block and energy bin has a count and the observables' sums, over all physical rungs."""
    bin_moments: NDArray[np.float64]
    """Each bin sums d = energy − edge, d², and d times each observable."""
    ground_states: NDArray[np.uint8]
    """Each block keeps its first state of the lowest level."""
    has_ground_state: NDArray[np.uint8]
    """This is 0 for a block that met no such state."""

    @property
    def step(self) -> int:
        return int(self.counters[STEP])

    @property
    def classes(self) -> int:
        """So many classes of bonds are summed. A run from release 0.1.0 goes on without any."""
        return int(self.moments.shape[-1]) - FIRST_OBSERVABLE - OBSERVABLES - POWERS


def empty_run(rungs: int, bins: int, sites: int, classes: int) -> Run:
    """Allocate a run that holds only zeros."""
    observables = OBSERVABLES + classes + POWERS
    return Run(
        counters=np.zeros(3, np.int64),
        spins=np.zeros((rungs, sites), np.uint8),
        flip_streams=np.zeros((rungs, 4), np.uint32),
        worm_streams=np.zeros(rungs, np.uint64),
        swap_stream=np.zeros(1, np.uint64),
        permutation=np.zeros(rungs, np.int64),
        trips=np.zeros((rungs, 3), np.int64),
        trip_counts=np.zeros((3, rungs), np.int64),
        swaps=np.zeros((rungs, 2), np.int64),
        worm_scores=np.zeros((rungs, 3), np.int64),
        moments=np.zeros((BLOCKS, rungs, FIRST_OBSERVABLE + observables)),
        histogram=np.zeros((BLOCKS, bins, 1 + observables)),
        bin_moments=np.zeros((bins, 2 + observables)),
        ground_states=np.zeros((BLOCKS, sites), np.uint8),
        has_ground_state=np.zeros(BLOCKS, np.uint8),
    )
