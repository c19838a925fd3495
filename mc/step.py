"""One Monte Carlo step makes worms and flips, measures every replica, and swaps temperatures.

A *team* of ranks shares some runs, and each rank holds one stretch of their ladder. A swap joins
only neighbouring rungs, so a rank waits only for the two ranks beside it, and only after it has
made the next step's worms on all its other rungs. Measurements are logged for a window of steps;
then the team pools its logs, and every rank accumulates the same sums.

A new update gets a field in `StepTables`, which `build_tables` fills and `_worms` or `_flips` uses.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.couplings import Couplings
from mc.kernel.accumulators import Binning, accumulate
from mc.kernel.compilation import inlined, nested, source_checksum
from mc.kernel.measurements import SOFT, STIFF, MeasuredSums, build_measured_sums, measure_block
from mc.kernel.replicas import COLD_EDGE, HOT_EDGE, Replicas
from mc.kernel.run import BLOCK_LENGTH, BLOCKS, LOWEST, STEP, Run
from mc.kernel.width import LANES
from mc.tempering.ladder import Ladder
from mc.updates.choice import PLAQUETTE_PERIOD, SWEEPS
from mc.updates.dual import Dual, build_dual, no_dual
from mc.updates.flip import Moves, build_moves, flip_ising, flip_states
from mc.updates.loop import Loops, build_loops, no_loops, run_loops
from mc.updates.planar import planar_graph
from mc.updates.plaquette import plaquettes
from mc.updates.swap import count_round_trips, count_swaps, swap_across, swap_weights, swap_within
from mc.updates.worm import Workspace, run_worms, workspace
from spinmodel.geometry.lattice import Site
from spinmodel.jit import kernel
from spinmodel.torus import Torus

RECEIVE, POOL = -1, -2
"""`steps` pauses with these for the neighbours' replicas and for the team's logs. With a positive
number, it asks for the outboxes of those edges to be sent."""


class StepTables(NamedTuple):
    """A step knows the model and torus through these. An update that is off has empty tables."""

    singles: Moves
    plaquettes: Moves
    dual: Dual
    worm_workspace: Workspace
    loops: Loops
    measured: MeasuredSums
    slack: int


def build_tables(
    torus: Torus,
    couplings: Couplings,
    updates: Sequence[str],
    clusters: Sequence[Sequence[Site]] = (),
) -> StepTables:
    """The `clusters` of Ising spins are flipped along with the plaquettes."""
    model = torus.model
    singles = [[model.lattice.home(basis)] for basis in range(model.cell_sites)]
    rings = plaquettes(model) if "plaquette" in updates else []
    graph = planar_graph(model.lattice) if "worm" in updates else None
    dual = build_dual(torus, couplings, graph) if graph else no_dual()
    return StepTables(
        build_moves(torus, couplings, singles if "flip" in updates else []),
        build_moves(torus, couplings, [*rings, *clusters]),
        dual,
        workspace(dual, torus.sites),
        build_loops(torus, couplings) if "loop" in updates else no_loops(),
        build_measured_sums(torus, couplings),
        couplings.slack,
    )


class Protocol(NamedTuple):
    """The protocol says what a step does on each rung of a ladder."""

    binning: Binning
    worms: NDArray[np.int64]
    strengths: NDArray[np.float64]
    """Each (rung, kind) has this coupling over temperature."""
    swap_weights: NDArray[np.float64]
    thermalization: int


def build_protocol(
    couplings: Couplings, ladder: Ladder, thermalization: int, *, swaps: bool
) -> Protocol:
    stiff = float(couplings.unit) / ladder.temperatures
    betas = np.stack([stiff, stiff * ladder.soft_factors], axis=1)
    strengths = betas[:, np.array(couplings.soft, dtype=int)] * np.array(couplings.values, float)
    weights = swap_weights(betas) if swaps else np.zeros((0, 2))
    binning = Binning(ladder.soft_factors, ladder.physical, ladder.centres, ladder.edges)
    return Protocol(binning, ladder.worms, np.ascontiguousarray(strengths), weights, thermalization)


@inlined
def _one_run(runs: Run, n: int) -> Run:
    """Take one of the stacked runs. Numba cannot loop over fields of different types."""
    return Run(
        *(runs[0][n], runs[1][n], runs[2][n], runs[3][n], runs[4][n], runs[5][n], runs[6][n]),
        *(runs[7][n], runs[8][n], runs[9][n], runs[10][n], runs[11][n], runs[12][n]),
        *(runs[13][n], runs[14][n]),
    )


@nested
def _worms(
    tables: StepTables,
    protocol: Protocol,
    runs: Run,
    own: Replicas,
    late: int,
    edges: int,
    on_edges: bool,
) -> None:
    """Set the temperatures and make the worms, either on these `edges` or on all other rungs."""
    worms, strengths, work = protocol.worms, protocol.strengths, tables.worm_workspace
    width = own.slots.shape[1]
    for run in range(len(own.slots)):
        for at in range(width):
            sides = (at == 0) << HOT_EDGE | (at == width - 1) << COLD_EDGE
            if (edges & sides != 0) != on_edges:
                continue
            rung, slot = own.first + at, own.slots[run, at]
            block, lane = slot // LANES, slot % LANES
            for kind in range(strengths.shape[1]):
                own.strengths[block, kind, lane] = strengths[rung, kind]
            if worms[rung, 0] and (runs.counters[run, STEP] + late) % worms[rung, 1] == 0:
                stream, score = own.worm_streams[slot:], runs.worm_scores[run, rung]
                spins, count = own.spins[block, :, lane], worms[rung, 0]
                if len(tables.dual.ports):
                    run_worms(tables.dual, work, spins, strengths[rung], count, stream, score)
                elif len(tables.loops.members):
                    run_loops(tables.loops, spins, strengths[rung], count, stream, score)


@nested
def _flips(tables: StepTables, own: Replicas, step: int) -> None:
    """Make the flips of each block, and measure it."""
    for block in range(len(own.spins)):
        spins, streams = own.spins[block], own.streams[block]
        for sweep in range(SWEEPS + 1):  # the plaquettes come after the first sweep of flips
            moves = tables.plaquettes if sweep == 1 else tables.singles
            if sweep == 1 and step % PLAQUETTE_PERIOD:
                continue
            if moves.groups.levels.size:
                flip_states(moves, spins, own.strengths[block], streams)
            else:
                flip_ising(moves, spins, own.strengths[block], streams)
        measure_block(tables.measured, spins, own.totals[block])


@nested
def _log(slack: int, protocol: Protocol, runs: Run, own: Replicas, late: int) -> None:
    """Log the measurements, and keep each run's lowest state if `accumulate` may ask for it."""
    count, width = own.slots.shape
    for run in range(count):
        lowest, kept = runs.counters[run, LOWEST], -1
        least = float(lowest + slack)
        for at in range(width):
            slot = np.uint64(own.slots[run, at])
            totals = own.totals[slot // np.uint64(LANES), :, slot % np.uint64(LANES)]
            row = own.log[np.uint64(own.rows[own.first + at] + (late * count + run) * own.stride)]
            for measurement in range(len(totals)):
                row[measurement] = totals[measurement]
            own.energies[slot, 0], own.energies[slot, 1] = totals[STIFF], totals[SOFT]
            energy = totals[STIFF] + totals[SOFT]
            if energy <= least and own.first + at < protocol.binning.physical:
                kept, least = own.slots[run, at], energy
        sample = runs.counters[run, STEP] + late - protocol.thermalization
        if kept < 0 or sample < 0:
            continue
        block = sample // runs.counters[run, BLOCK_LENGTH]
        if least < lowest or block >= BLOCKS or not runs.has_ground_state[run, block]:
            for site in range(own.spins.shape[1]):
                own.lowest_states[late, run, site] = own.spins[kept // LANES, site, kept % LANES]


@nested
def _accumulate(slack: int, protocol: Protocol, runs: Run, own: Replicas, late: int) -> None:
    """Bring the runs' sums and replica permutations up to one more step of the log."""
    binning, (count, width) = protocol.binning, own.slots.shape
    for number in range(count):
        run, log = _one_run(runs, number), own.log[(late * count + number) * own.stride :]
        step = run.counters[STEP]
        sample = step - protocol.thermalization
        kept = accumulate(run, binning, slack, log, own.rows, sample) if sample >= 0 else -1
        if kept >= 0:  # the other ranks write zeros, so that the team's copies can be added up
            state = run.ground_states[sample // run.counters[BLOCK_LENGTH]]
            held = 0 <= kept - own.first < width
            for site in range(len(state)):
                state[site] = own.lowest_states[late, number, site] if held else 0
        count_swaps(run, len(protocol.swap_weights), log, own.rows, step, sample >= 0)
        count_round_trips(run, binning.physical < len(own.rows), sample >= 0)
        run.counters[STEP] += 1


def _compile_steps(checksum: int) -> Callable[..., Iterator[int]]:
    @kernel(no_cfunc_wrapper=True)
    def steps(
        tables: StepTables, protocol: Protocol, runs: Run, own: Replicas, count: int
    ) -> Iterator[int]:
        """Make `count` steps of `runs`, stacked along a first axis.

        Pauses wherever it needs the other ranks, so never on a rank that holds the whole ladder.
        A generator is resumed in a fraction of the time that a call with these arguments takes.
        """
        if count < 0:
            yield checksum  # only so that it enters the key of Numba's cache
        weights, longest = protocol.swap_weights, len(own.lowest_states)
        for made in range(0, count, longest):
            window, edges = min(longest, count - made), 0
            for late in range(window + 1):
                for turn in range(2 if edges else 1):
                    if turn:
                        yield RECEIVE
                        swap_across(own, weights, edges, late - 1)
                    if late < window:
                        _worms(tables, protocol, runs, own, late, edges, turn > 0)
                if late < window:
                    step = runs.counters[0, STEP] + late
                    _flips(tables, own, step)
                    _log(tables.slack, protocol, runs, own, late)
                    edges = swap_within(own, weights, runs.swap_stream, step, late)
                    if edges:
                        yield edges
            if own.slots.shape[1] < len(own.rows):
                yield POOL
            for late in range(window):
                _accumulate(tables.slack, protocol, runs, own, late)

    return steps


steps = _compile_steps(source_checksum(Path(__file__)))
