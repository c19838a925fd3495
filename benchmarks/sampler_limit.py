"""What a user pays for the infinite lattice's entropy: CPU seconds to a window of ±1e-3."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.row import Row
from benchmarks.sampler import PAPER, PAPER_UPDATES, TRIANGULAR, tuned_ladder
from mc.analysis.summary import summarise
from mc.engine import solve
from mc.parallel.batch import Batch
from mc.result import Limit
from mc.settings import McSettings
from mc.tempering.sampling import Sampling
from spinmodel.input.model import Model
from spinmodel.ranks import Ranks
from spinmodel.torus import Torus

WANTED, WANNIER = 1e-3, 0.3230659472194505
GROWTH, MOST_EXTENSIONS = 1.5, 3
"""A window that is too wide has its steps raised by this factor, at most so many times."""
BASELINE_SETTLING, BASELINE_STEPS = 1500, 8000


class Case(NamedTuple):
    name: str
    model: Model
    exact: float
    tori: tuple[int, ...]
    steps: int
    baseline_size: int
    hottest: float


CASES = (
    Case("triangular", TRIANGULAR, WANNIER, (3, 6, 9, 18), 24_000, 9, 300),
    Case("paper's model", PAPER, WANNIER / 3, (6, 12, 36), 40_000, 5, 400),
)


def our_seconds(case: Case, wanted: float) -> tuple[float, Limit]:
    """Time the whole sampler, with tuning, checkpoints, analysis and every extension."""
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        for extension in range(MOST_EXTENSIONS + 1):
            steps = round(case.steps * GROWTH**extension)
            settings = McSettings(
                sizes=(1,), runs=1, limit_sizes=case.tori, thermalization=2000, steps=steps
            )
            limit = solve(case.model, settings, folder=Path(folder)).limit
            if limit and limit.entropy.ok and limit.half_width <= wanted:
                break
    assert limit
    return time.process_time() - start, limit


def baseline_prices(case: Case, steps: int) -> tuple[float, float]:
    """Return seconds × (error per site)², by the heat capacity and by the energy.

    The product does not depend on the torus, unless its correlations last longer. So a small torus
    flatters the baseline, as does leaving out its tuning, thermalization and analysis.
    """
    size = case.baseline_size
    tuned = tuned_ladder(case.model, size, PAPER_UPDATES, case.hottest, BASELINE_SETTLING)
    batch = Batch(tuned.tables, tuned.protocol, [tuned.run], Ranks())
    batch.advance(BASELINE_SETTLING)
    start = time.process_time()
    batch.advance(steps)
    seconds = time.process_time() - start
    settings = McSettings(
        temperatures=tuple(tuned.ladder.temperatures),
        updates=PAPER_UPDATES,
        thermalization=BASELINE_SETTLING,
    )
    result = summarise(
        case.model.compiled, settings, Sampling(size, tuned.ladder, batch.finish(), 0, True, 0)
    )
    assert result.diagnostics
    seconds *= 1 - result.diagnostics.discarded_steps / steps
    heat, energy = result.entropy.heat_capacity.error, result.entropy.energy.error
    assert heat and energy
    return seconds * heat**2, seconds * energy**2


def needed_precision(case: Case, limit: Limit) -> float:
    """Return the least Σ 1/(error per site)² over the two largest tori that matches our error.

    The limit is the slope between them. Its error is least if their time is shared as their sites.
    """
    middle, large = (Torus.of(case.model.compiled, size).sites for size in case.tori[-2:])
    assert limit.statistical_error
    return ((large + middle) / (large - middle) / limit.statistical_error) ** 2


def measure(
    cases: tuple[Case, ...] = CASES, wanted: float = WANTED, baseline_steps: int = BASELINE_STEPS
) -> list[Row]:
    solve(PAPER, McSettings(sizes=(1,), steps=1, thermalization=0))  # loads the kernel
    rows = []
    for case in cases:
        ours, limit = our_seconds(case, wanted)
        if limit.entropy.value is None or abs(limit.entropy.value - case.exact) > limit.half_width:
            raise RuntimeError(f"the window misses the exact entropy: {limit.entropy}")
        heat, energy = baseline_prices(case, baseline_steps)
        precision = needed_precision(case, limit)
        work = f"Limit within ±{limit.half_width:.1e}, {case.name}"
        note = f"scaled from {baseline_steps} steps on {case.baseline_size}×{case.baseline_size}"
        rows += [
            Row(
                work, ours, "the paper's updates and protocol", heat * precision, "CPU s", 10, note
            ),
            Row(
                work,
                ours,
                "the same, integrating the energy",
                energy * precision,
                "CPU s",
                10,
                note,
            ),
        ]
    return rows
