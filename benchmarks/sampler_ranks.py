"""Two ranks beside one, and what the costs that they measure predict for 216 ranks.

Run as a program, this is the part that goes under the launcher.
"""

import json
import math
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.row import Row
from benchmarks.sampler import PAPER, PAPER_UPDATES, TEMPERATURES, Work, in_turns, tuned_ladder
from benchmarks.sampler_wavefront import Costs, efficiency
from mc.engine import solve
from mc.kernel.replicas import COLD_EDGE, HOT_EDGE
from mc.kernel.width import LANES
from mc.parallel.batch import Batch
from mc.parallel.edges import Edges
from mc.parallel.step_cost import step_cost
from mc.parallel.teams import share_rungs, worm_seconds
from mc.settings import McSettings
from mc.thresholds import LOGGED_STEPS
from mc.updates.worm import LENGTH
from spinmodel.ranks import Ranks
from spinmodel.torus import Torus

SIZE, MANY, PAPER_RUNS = 12, 216, 16
TORUS = Torus.of(PAPER.compiled, SIZE)
PAPER_SITES = [9 * length**2 for length in range(2, 13)]
MODELLED = step_cost(TORUS, McSettings(updates=PAPER_UPDATES), len(TEMPERATURES))


def _wall_seconds(ranks: Ranks, *works: Work) -> list[float]:
    """For a unit of each, until the last rank is done. A rank with no part in one sleeps."""

    def clock() -> float:
        ranks.pooled([0])
        return time.perf_counter()

    return [nanoseconds / 1e9 for nanoseconds in in_turns(*works, clock=clock)]


def _crossings(batch: Batch, steps: int) -> list[list[int]]:
    """Count the edges that the worms cross, in each step and on each rung."""
    totals = []
    for _ in range(steps + 1):
        batch.advance(1)
        totals.append(batch.runs.worm_scores[0, :, LENGTH].copy())
    return np.diff(totals, axis=0).tolist()


def _on_each_of_two_ranks(steps: int) -> None:
    from mpi4py import MPI

    ranks, job = Ranks(MPI.COMM_WORLD), McSettings(sizes=(3, 4, 5), steps=300 * steps)
    tables, _, protocol, run = tuned_ladder(PAPER, SIZE, PAPER_UPDATES)
    apart = Batch(tables, protocol, [run], Ranks())
    crossings = _crossings(apart, 4 * steps)
    (run,) = apart.finish()
    bounds = share_rungs(worm_seconds([run], protocol.worms, MODELLED), 1, MODELLED, 2)
    two = Batch(tables, protocol, [run], ranks, 0, bounds)
    one, apart = (Batch(tables, protocol, [run], Ranks()) for _ in range(2))
    no_worms = protocol._replace(worms=0 * protocol.worms)
    bare = tuned_ladder(PAPER, 1, ("swap",))
    edges, pool = Edges(ranks, two.own.mail), ranks.pooling(two.own.log.copy())

    def stepping(batch: Batch, *, on_both: bool = False) -> Work:
        def work() -> int:
            if on_both or ranks.rank == 0:
                batch.advance(steps)
            return steps

        return work

    def exchanges() -> int:
        for _ in range(steps):
            edges.send(1 << (HOT_EDGE if ranks.rank else COLD_EDGE))
            edges.receive()
        edges.flush()
        return steps

    def pooling() -> int:
        pool()
        return 1

    def whole_job(comm: object, *, taking_part: bool) -> float:
        ranks.pooled([0])
        start = time.perf_counter()
        if taking_part:
            solve(PAPER, job, comm=comm)
        return float(ranks.pooled([time.perf_counter() - start]).max())

    works = {
        "one": stepping(one),
        "two": stepping(two, on_both=True),
        "apart": stepping(apart, on_both=True),
        "flips": stepping(Batch(tables, no_worms, [run], Ranks())),
        "accumulate": stepping(Batch(bare.tables, bare.protocol, [bare.run], Ranks())),
        "exchange": exchanges,
        "pool": pooling,
    }
    found: dict[str, Any] = dict(zip(works, _wall_seconds(ranks, *works.values()), strict=True))
    found["crossings"] = crossings
    found["job on one"] = whole_job(None, taking_part=ranks.rank == 0)
    found["job on two"] = whole_job(MPI.COMM_WORLD, taking_part=True)
    found["jobs apart"] = whole_job(None, taking_part=True)
    if ranks.rank == 0:
        print(json.dumps(found))


def measure(steps: int = LOGGED_STEPS) -> list[Row]:
    launcher = Path(sys.executable).with_name("mpirun")
    command = [str(launcher), "-n", "2", sys.executable, "-m", __spec__.name, str(steps)]
    took = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    crossings = np.array(took["crossings"])
    costs = Costs(
        worms=crossings * (took["one"] - took["flips"]) / crossings.sum(axis=1).mean(),
        block=(took["flips"] - took["accumulate"]) / math.ceil(len(TEMPERATURES) / LANES),
        accumulate=took["accumulate"],
        exchange=took["exchange"],
        pool=took["pool"],
    )
    step = "Step of one run, paper's updates, 12×12, 216 temperatures, two ranks"
    whole = "Whole job, default updates, sizes 3 to 5, two ranks"
    apart = "half of what two independent processes take"
    one, two, job = took["one"] * 1e3, took["two"] * 1e3, took["job on two"]
    modelled = f"the model predicts {2 * efficiency(costs, [1], 1, 2):.2f}"
    rows = [
        Row(step, two, "one rank", one, "ms", note=modelled),
        Row(step, two, apart, took["apart"] * 1e3 / 2, "ms", 0.9),
        Row(whole, job, "one rank", took["job on one"], "s", note="tuning and analysis included"),
        Row(whole, job, apart, took["jobs apart"] / 2, "s"),
        Row(
            "Exchange of a replica between two ranks",
            costs.exchange * 1e6,
            "a step",
            two * 1e3,
            "µs",
        ),
    ]
    for name, scales, runs in (
        ("the paper's 11 tori and 16 runs", [n / TORUS.sites for n in PAPER_SITES], PAPER_RUNS),
        ("16 runs on 12×12", [1.0], PAPER_RUNS),
        ("one run on 12×12", [1.0], 1),
    ):
        ideal = one * sum(scales) * runs / MANY
        predicted = ideal / efficiency(costs, scales, runs, MANY)
        work, note = f"Step of {name}, {MANY} ranks", "a prediction; the ratio is the efficiency"
        rows.append(Row(work, predicted, f"one rank over {MANY}", ideal, "ms", 0.7, note))
    return rows


if __name__ == "__main__":
    _on_each_of_two_ranks(int(sys.argv[1]))
