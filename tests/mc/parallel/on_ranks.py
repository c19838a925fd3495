"""Run under a launcher by test_ranks.py: `on_ranks.py FOLDER POLLS`.

Exchanges are made to look free, so that even these small ladders are split between ranks, and
sums travel in small pieces. The last rank alone asks to stop, after POLLS polls.
"""

import sys
from pathlib import Path

from mpi4py import MPI

import mc.parallel.epoch
import mc.parallel.step_cost
import spinmodel.ranks
from mc.engine import solve
from mc.settings import McSettings
from spinmodel.errors import InputError, Stopped
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.monitor import Monitor

world = MPI.COMM_WORLD
folder, polls = Path(sys.argv[1]), int(sys.argv[2])
model = Model.model_validate_json((folder / "model.json").read_text())
settings = McSettings.model_validate_json((folder / "settings.json").read_text())
measure = Measure.model_validate_json((folder / "measure.json").read_text())
mc.parallel.step_cost.StepCost.seconds = lambda cost, runs, ranks: runs / min(ranks, 3)
mc.parallel.epoch.POLL_SECONDS = 0.0
spinmodel.ranks.LARGEST_MESSAGE = 1000


class LastRankStops(Monitor):
    def should_stop(self):
        global polls
        polls -= 1
        return world.rank == world.size - 1 and polls == 0


try:
    outcome = solve(
        model, settings, measure=measure, folder=folder, comm=world, monitor=LastRankStops()
    )
    outcome = outcome.model_dump_json()
except (Stopped, InputError) as error:
    outcome = type(error).__name__
(folder / f"rank{world.rank}").write_text(outcome)
