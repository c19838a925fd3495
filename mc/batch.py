"""Some runs on one torus, unpacked into lanes and shared out over a team of ranks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mc.energy import Couplings
from mc.ladder import Ladder
from mc.lanes import LANES
from mc.ranks import Ranks
from mc.readings import READINGS, build_probes
from mc.run import STEP, Run
from mc.step import Protocol, Replicas, Tables, steps
from mc.updates.choice import plaquettes
from mc.updates.dual import build_dual, no_dual
from mc.updates.flip import PLAQUETTE_PERIOD, build_moves
from mc.updates.planar import planar_graph
from mc.updates.swap import swap_weights
from mc.updates.worm import workspace
from spinmodel.torus import Torus

_SHARED_OUT = ("spins", "flip_streams", "worm_streams", "worm_scores", "ground_states")
"""Each rank knows only its own part of these; the rest of a run is alike on all."""


def build_tables(torus: Torus, couplings: Couplings, updates: Sequence[str]) -> Tables:
    model = torus.model
    singles = [[(0, 0, basis)] for basis in range(model.cell_sites)]
    graph = planar_graph(model.lattice) if "worm" in updates else None
    return Tables(
        build_moves(torus, couplings, singles if "flip" in updates else []),
        build_moves(torus, couplings, plaquettes(model) if "plaquette" in updates else []),
        build_dual(torus, couplings, graph) if graph else no_dual(),
        build_probes(torus, couplings),
        couplings.slack,
    )


def build_protocol(
    couplings: Couplings, ladder: Ladder, thermalization: int, *, swaps: bool
) -> Protocol:
    stiff = float(couplings.unit) / ladder.temperatures
    betas = np.stack([stiff, stiff * ladder.boosts], axis=1)
    strengths = betas[:, np.array(couplings.soft, dtype=int)] * np.array(couplings.values, float)
    weights = swap_weights(betas) if swaps else np.zeros((0, 2))
    return Protocol(ladder, np.ascontiguousarray(strengths), weights, thermalization)


def in_phase(runs: dict[int, Run]) -> list[int]:
    """The numbers of those that can share lanes with the first: plaquettes move in all at once."""
    phases = {number: run.step % PLAQUETTE_PERIOD for number, run in runs.items()}
    return [number for number, phase in phases.items() if phase == next(iter(phases.values()))]


def next_pause(step: int) -> int:
    """Runs that pause only at such steps stay in phase."""
    return step + -step % PLAQUETTE_PERIOD


def _into_lanes(rows: NDArray[Any]) -> NDArray[Any]:
    """(replicas, n) → (blocks, n, LANES), on a cache line so that no vector straddles two."""
    blocks, length = -(-len(rows) // LANES), rows.shape[1]
    raw = np.zeros(blocks * length * LANES * rows.itemsize + 64, np.uint8)
    lanes = raw[-raw.ctypes.data % 64 :][: raw.size - 64].view(rows.dtype)
    lanes = lanes.reshape(blocks, length, LANES)
    slots = np.arange(len(rows))
    lanes[slots // LANES, :, slots % LANES] = rows
    return lanes


class Batch:
    """Every method is collective over `team`."""

    def __init__(
        self, tables: Tables, protocol: Protocol, runs: Sequence[Run], team: Ranks
    ) -> None:
        self._tables, self._protocol, self._team = tables, protocol, team
        self._runs = Run(*map(np.stack, zip(*runs, strict=True)))
        count, replicas, sites = self._runs.spins.shape
        # Dealt out like cards, so that each rank starts with hot and cold replicas alike.
        slots, owners = np.divmod(np.arange(count * replicas).reshape(count, -1), team.size)
        self._mine = owners == team.rank
        share, held = int(slots.max()) + 1, int(self._mine.sum())
        self._own = Replicas(
            _into_lanes(self._runs.spins[self._mine]),
            _into_lanes(self._runs.flip_streams[self._mine]),
            _into_lanes(np.zeros((held, protocol.strengths.shape[1]))),
            np.zeros((READINGS, LANES)),
            np.zeros((share * team.size, READINGS)),
            owners * share + slots,
            team.rank * share,
            held,
        )
        self._work = workspace(tables.dual, sites)
        if team.rank:
            self._runs.worm_scores[:] = self._runs.ground_states[:] = 0

    @property
    def steps_made(self) -> NDArray[np.int64]:
        """By run, thermalization included."""
        return self._runs.counters[:, STEP]

    @property
    def worm_scores(self) -> NDArray[np.int64]:
        """(runs, rungs, 3), of this rank's replicas."""
        return self._runs.worm_scores

    def advance(self, count: int) -> None:
        pool = self._team.pooling(self._own.readings)
        for _ in steps(self._tables, self._protocol, self._runs, self._own, self._work, count):
            pool()

    def finish(self) -> list[Run]:
        """The runs, whole on every rank. The batch is used up."""
        runs, own = self._runs, self._own
        for whole, lanes in ((runs.spins, own.spins), (runs.flip_streams, own.streams)):
            whole[self._mine] = lanes.transpose(0, 2, 1).reshape(-1, whole.shape[2])[: own.held]
        runs.spins[~self._mine] = runs.flip_streams[~self._mine] = 0
        runs.worm_streams[~self._mine] = 0
        for name in _SHARED_OUT:
            self._team.add_up(getattr(runs, name))
        runs.ground_states[runs.has_ground_state == 0] = 0
        return [Run(*fields) for fields in zip(*runs, strict=True)]
