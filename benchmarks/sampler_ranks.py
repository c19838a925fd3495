"""Two ranks beside one, the cost of an exchange, and what that predicts for 216 ranks.

Run as a program, this is the part that goes under the launcher.
"""

import json
import math
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.row import Row
from benchmarks.sampler import PAPER, PAPER_UPDATES, TEMPERATURES, ladder_batch
from mc.batch import Batch
from mc.engine import solve
from mc.lanes import LANES
from mc.ranks import Ranks
from mc.readings import READINGS
from mc.settings import McSettings
from mc.updates.worm import LENGTH

STEPS, EXCHANGES = 200, 20000


def _wall_seconds(work: Callable[[], object], ranks: Ranks, repeats: int = 3) -> float:
    def once() -> float:
        ranks.pooled([0])
        start = time.perf_counter()
        work()
        return float(ranks.pooled([time.perf_counter() - start]).max())

    return min(once() for _ in range(repeats))


def _slowest_share(batch: Batch) -> float:
    """The part of a step's worm crossings that its busiest replica makes."""
    lengths = []
    for _ in range(STEPS):
        batch.advance(1)
        lengths.append(batch.worm_scores[0, :, LENGTH].copy())
    by_step = np.diff(lengths, axis=0)
    return float(by_step.max(axis=1).sum() / by_step.sum())


def _on_each_rank() -> None:
    from mpi4py import MPI

    ranks = Ranks(MPI.COMM_WORLD)
    pool = ranks.pooling(np.zeros((len(TEMPERATURES), READINGS)))
    batches = [
        ladder_batch(PAPER, 12, PAPER_UPDATES, ranks),
        ladder_batch(PAPER, 12, ("flip", "swap"), ranks),
        ladder_batch(PAPER, 1, ("swap",), ranks),
    ]
    apart = ladder_batch(PAPER, 12, PAPER_UPDATES, Ranks())
    job = McSettings(sizes=(3, 4, 5), steps=40000)
    step, flips, tally = (
        _wall_seconds(partial(batch.advance, STEPS), ranks) / STEPS for batch in batches
    )
    found = {
        "step": step,
        "flips": flips,
        "tally": tally,
        "apart": _wall_seconds(partial(apart.advance, STEPS), ranks) / STEPS,
        "slowest": _slowest_share(batches[0]),
        "exchange": _wall_seconds(lambda: [pool() for _ in range(EXCHANGES)], ranks) / EXCHANGES,
        "job": _wall_seconds(lambda: solve(PAPER, job, comm=MPI.COMM_WORLD), ranks, 1),
    }
    if ranks.rank == 0:
        print(json.dumps(found))


def _launch(ranks: int) -> dict[str, float]:
    launcher = Path(sys.executable).with_name("mpirun")
    command = [str(launcher), "-n", str(ranks), sys.executable, "-m", __spec__.name]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def measure() -> list[Row]:
    one, two = _launch(1), _launch(2)
    rungs = len(TEMPERATURES)
    # A rank with one replica still pays for a whole block of lanes, and for the whole tally.
    block = (one["flips"] - one["tally"]) / math.ceil(rungs / LANES)
    exchange = two["exchange"] * math.log2(rungs)
    predicted = block + (one["step"] - one["flips"]) * one["slowest"] + one["tally"] + exchange
    ceiling = 2 * one["apart"] / two["apart"]
    step = "Step of one run, paper's updates, 12×12, 216 temperatures"
    return [
        Row(
            f"{step}, two ranks",
            two["step"] * 1e3,
            "one rank",
            one["step"] * 1e3,
            "ms",
            1.8,
            f"two processes that never talk reach {ceiling:.2f} on this machine",
        ),
        Row(
            "Whole job, default updates, sizes 3 to 5, two ranks",
            two["job"],
            "one rank",
            one["job"],
            "s",
            note="tuning and analysis included",
        ),
        Row(
            "Exchange between two ranks",
            two["exchange"] * 1e6,
            "that step",
            two["step"] * 1e6,
            "µs",
        ),
        Row(
            f"{step}, 216 ranks",
            predicted * 1e3,
            "one rank",
            one["step"] * 1e3,
            "ms",
            note="a prediction, with no network delay; the longest worm of each step sets it",
        ),
    ]


if __name__ == "__main__":
    _on_each_rank()
