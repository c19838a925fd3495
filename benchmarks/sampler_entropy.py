"""What a user pays: CPU seconds to an entropy error of 1e-4 on 5×5 cells of the paper's model."""

import time

from benchmarks.row import Row
from benchmarks.sampler import PAPER, PAPER_UPDATES, Updates
from mc.engine import solve
from mc.settings import McSettings

WANTED = 1e-4


def _seconds(updates: Updates | None, steps: int) -> float:
    """Scaled from a shorter job as 1/error², with its tuning and thermalization."""
    solve(PAPER, McSettings(sizes=(1,), steps=1, thermalization=0))  # loads the kernel
    settings = McSettings(sizes=(5,), steps=steps, thermalization=2000, updates=updates)
    start = time.process_time()
    entropy = solve(PAPER, settings).sizes[0].entropy.reweighting
    if not entropy.ok or entropy.error is None:
        raise RuntimeError(f"no entropy to time: {entropy.reason}")
    return (time.process_time() - start) * (entropy.error / WANTED) ** 2


def measure() -> list[Row]:
    return [
        Row(
            "Entropy to 1e-4 on 5×5 cells, default updates",
            _seconds(None, 100_000),
            "the paper's updates",
            _seconds(PAPER_UPDATES, 25_000),
            "CPU s",
            note="by reweighting; scaled as 1/error² from errors of 2e-4 to 4e-4",
        )
    ]
