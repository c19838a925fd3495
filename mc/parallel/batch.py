"""A batch unpacks some runs on one torus into lanes, and shares them out over a team of ranks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mc.kernel.replicas import Replicas, empty_mail
from mc.kernel.run import STEP, Run
from mc.kernel.width import LANES
from mc.parallel.edges import Edges
from mc.step import POOL, RECEIVE, Protocol, StepTables, steps
from mc.tempering.snapshots import Snapshots, packed
from mc.thresholds import LOGGED_BYTES, LOGGED_STEPS
from mc.updates.choice import PLAQUETTE_PERIOD
from spinmodel.ranks import Ranks

_SHARED_OUT = ("spins", "flip_streams", "worm_streams", "worm_scores", "ground_states")
"""Each rank knows only its own part of these; the rest of a run is alike on all."""


def in_phase(runs: dict[int, Run]) -> list[int]:
    """Pick the runs that can share lanes with the first, since plaquettes move in all at once."""
    phases = {number: run.step % PLAQUETTE_PERIOD for number, run in runs.items()}
    return [number for number, phase in phases.items() if phase == next(iter(phases.values()))]


def next_pause(step: int) -> int:
    """Runs that pause only at such steps stay in phase."""
    return step + -step % PLAQUETTE_PERIOD


def _into_lanes(rows: NDArray[Any]) -> NDArray[Any]:
    """Turn (replicas, n) into (blocks, n, LANES), aligned so that no vector straddles cache
    lines."""
    blocks, length = -(-len(rows) // LANES), rows.shape[1]
    raw = np.zeros(blocks * length * LANES * rows.itemsize + 64, np.uint8)
    lanes = raw[-raw.ctypes.data % 64 :][: raw.size - 64].view(rows.dtype)
    lanes = lanes.reshape(blocks, length, LANES)
    slots = np.arange(len(rows))
    lanes[slots // LANES, :, slots % LANES] = rows
    return lanes


class Batch:
    """Every method is collective over `team`. A snapshot is taken every `stride` steps, if any.

    Rank r holds the rungs from `bounds[r]` up to `bounds[r + 1]`; by default all hold as many.
    """

    def __init__(
        self,
        tables: StepTables,
        protocol: Protocol,
        runs: Sequence[Run],
        team: Ranks,
        stride: int = 0,
        bounds: Sequence[int] = (),
    ) -> None:
        self._tables, self._protocol, self._team = tables, protocol, team
        self._stride = stride
        self._taken: list[list[tuple[int, NDArray[np.float64], NDArray[np.uint8]]]] = [
            [] for _ in runs
        ]
        self.runs = Run(*map(np.stack, zip(*runs, strict=True)))
        count, rungs, sites = self.runs.spins.shape
        bounds = bounds or [rungs * rank // team.size for rank in range(team.size + 1)]
        self._stretch = slice(bounds[team.rank], bounds[team.rank + 1])
        mine, widths = self._mine(), np.diff(bounds)
        held, widest = mine[1].size, int(widths.max())
        columns = tables.measured.weights.shape[1] + 1
        step_bytes = count * (8 * team.size * widest * columns + sites)
        window = min(LOGGED_STEPS, 1 + LOGGED_BYTES // step_bytes) if team.size > 1 else 1
        owners, share = np.repeat(np.arange(team.size), widths), window * count * widest
        self.own = Replicas(
            self._stretch.start,
            np.arange(held).reshape(count, -1),
            _into_lanes(self.runs.spins[mine].reshape(held, -1)),
            _into_lanes(self.runs.flip_streams[mine].reshape(held, -1)),
            _into_lanes(np.zeros((held, protocol.strengths.shape[1]))),
            self.runs.worm_streams[mine].ravel(),
            np.zeros((held, 2)),
            _into_lanes(np.zeros((held, columns - 1))),
            np.zeros((team.size * share, columns)),
            owners * share + np.arange(rungs) - np.array(bounds)[owners],
            widest,
            np.zeros((window, count, sites), np.uint8),
            empty_mail(count, sites),
        )
        self._edges, self._pool = Edges(team, self.own.mail), team.pooling(self.own.log)
        if team.rank:
            self.runs.worm_scores[:] = self.runs.ground_states[:] = 0

    @property
    def steps_made(self) -> NDArray[np.int64]:
        """Return each run's steps, thermalization included."""
        return self.runs.counters[:, STEP]

    def advance(self, count: int) -> None:
        while count:
            due = self._steps_to_snapshot()
            made = min(count, *due) if due else count
            for need in steps(self._tables, self._protocol, self.runs, self.own, made):
                if need == RECEIVE:
                    self._edges.receive()
                elif need == POOL:
                    self._pool()
                    self._edges.flush()
                else:
                    self._edges.send(need)
            count -= made
            for number in (number for number, left in enumerate(due) if left == made):
                self._take_snapshot(number)

    def _mine(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Index by (run, replica) what is now on this rank's stretch."""
        return np.arange(len(self._taken))[:, None], self.runs.permutation[:, self._stretch]

    def _steps_to_snapshot(self) -> list[int]:
        if not self._stride:
            return []
        measured = [step - self._protocol.thermalization for step in self.steps_made.tolist()]
        return [self._stride - (made if made < 0 else made % self._stride) for made in measured]

    def _take_snapshot(self, number: int) -> None:
        """Other ranks' replicas are left as zeros, so that the team's copies can be added up."""
        own, (_, rungs, sites) = self.own, self.runs.spins.shape
        energies, states, slots = (
            np.zeros(rungs),
            np.zeros((rungs, sites), np.uint8),
            own.slots[number],
        )
        energies[self._stretch] = own.energies[slots].sum(axis=1)
        states[self._stretch] = own.spins[slots // LANES, :, slots % LANES]
        physical, values = self._protocol.binning.physical, self._tables.measured.groups.states
        step = int(self.steps_made[number]) - self._protocol.thermalization
        self._taken[number].append((step, energies[:physical], packed(states[:physical], values)))

    def snapshots(self) -> list[Snapshots | None]:
        """Return on every rank what each run has taken."""
        found: list[Snapshots | None] = []
        for taken in self._taken:
            if not taken:
                found.append(None)
                continue
            found.append(kept := Snapshots(*map(np.array, zip(*taken, strict=True))))
            self._team.add_up(kept.energies)
            self._team.add_up(kept.states)
        return found

    def finish(self) -> list[Run]:
        """Put the runs together again on every rank. This uses the batch up."""
        runs, own, mine = self.runs, self.own, self._mine()
        runs.spins[:] = runs.flip_streams[:] = runs.worm_streams[:] = 0
        for whole, lanes in ((runs.spins, own.spins), (runs.flip_streams, own.streams)):
            whole[mine] = lanes[own.slots // LANES, :, own.slots % LANES]
        runs.worm_streams[mine] = own.worm_streams[own.slots]
        for name in _SHARED_OUT:
            self._team.add_up(getattr(runs, name))
        runs.ground_states[runs.has_ground_state == 0] = 0
        return [Run(*fields) for fields in zip(*runs, strict=True)]
