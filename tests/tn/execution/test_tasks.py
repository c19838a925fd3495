"""No number depends on who does a task, or when."""

import pickle

import pytest

from spinmodel.input.model import Model
from spinmodel.measure import Measure
from tests.tn.models import PAPER, TRIANGULAR
from tn.engine import solve
from tn.execution.tasks import TaskQueue
from tn.settings import TnSettings


class AtOnce(TaskQueue):
    """Every task is done as soon as it is known, and on a copy, as if ranks were never short."""

    workers = 1

    def __init__(self):
        super().__init__()
        self.groups = set()

    def submit(self, task):
        fill, tree = pickle.loads(pickle.dumps((task.fill, task.tree), protocol=4))
        fill(tree, lambda: None, self.monitor)
        task.tree.clear()
        task.tree.update(pickle.loads(pickle.dumps(tree, protocol=4)))
        self.groups |= tree.keys()
        task.then()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "settings", "measure", "sent"),
    [
        (TRIANGULAR, {"chi": 8, "tori": [3], "temperatures": [5, 6]}, {}, "result"),
        (PAPER, {"chi": 32}, {}, "survey"),
        (Model(lattice="square", J=[-1], h=0.1), {}, {"transitions": (2, 3)}, "phase at"),
    ],
)
def test_work_done_elsewhere_and_ahead_changes_no_number(model, settings, measure, sent):
    settings, measure, queue = TnSettings(**settings), Measure(**measure), AtOnce()
    shared = solve(model, settings, measure=measure, monitor=queue)
    assert shared == solve(model, settings, measure=measure)
    assert any(name.startswith(sent) for name in queue.groups)
