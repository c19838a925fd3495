"""The triangular antiferromagnet beside quimb's built-in contractions. It takes about a minute.

quimb gets the tensor with the spin flip divided out, as Tileworm contracts it. It contracts finite
patches, so ln Z per site is the second difference over three sizes, in which edges and corners
cancel. It is told the exact answer, and only its one quickest success is timed; Tileworm's time
includes finding its error, its second algorithm and its cylinders.
"""

import math
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.baseline import S_TLIAF, divided
from benchmarks.row import Row
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from tileworm.paper.constructions import exact_ln_z
from tn.arrays import Array
from tn.execution.context import Context
from tn.ground.entropy import ground_state
from tn.network.tile_tensor import TileTensor, thermal_tensor, tile_tensor
from tn.settings import TnSettings
from tn.thermal.point import thermal_point
from tn.thermal.starts import ThermalStarts
from tn.tiles.search import find_tiles

TEMPERATURE = 1.0
METHODS = ("boundary", "ctmrg", "hotrg")
CRITICAL = ((6, 8), (12, 12), (24, 16), (36, 24), (54, 32), (81, 48))
GAPPED = ((12, 8), (18, 12), (24, 12), (30, 12), (36, 16), (54, 24))
"""Attempts: the side of the smallest patch, and chi."""
STRIDE = 3
PATIENCE = 4.0
"""A method whose attempt took this many seconds gets no larger one."""


def patch_ln_z(whole: Array, method: str, side: int, chi: int) -> float:
    import quimb.tensor as qtn

    warnings.filterwarnings("ignore", "Couldn't import `kahypar`")

    network = qtn.TN2D_empty(side, side, len(whole))
    for row, column in network.gen_site_coos():
        beside = ((row, column - 1), (row + 1, column), (row, column + 1), (row - 1, column))
        inside = [network.valid_coo(place) for place in beside]
        bonds = [network.bond((row, column), p) for p, k in zip(beside, inside, strict=True) if k]
        free_edges = tuple(leg for leg in range(4) if not inside[leg])
        network[row, column].modify(data=whole.sum(axis=free_edges), inds=bonds)
    mantissa, exponent = getattr(network, f"contract_{method}")(
        max_bond=chi, cutoff=1e-14, strip_exponent=True, equalize_norms=1.0
    )
    return float(np.log(abs(mantissa)) + exponent * np.log(10))


class Attempt(NamedTuple):
    miss: float
    seconds: float
    note: str


def attempts(
    tensor: TileTensor, exact: float, accuracy: float, schedule: tuple[tuple[int, int], ...]
) -> list[Attempt]:
    """Take each method through the schedule, until it is accurate enough or too slow."""
    found, whole = list[Attempt](), divided(tensor)
    for method in METHODS:
        patch_ln_z(whole, method, 6, 4)  # imports and caches
        for side, chi in schedule:
            began = time.process_time()
            a, b, c = (patch_ln_z(whole, method, side + k * STRIDE, chi) for k in range(3))
            seconds = time.process_time() - began
            miss = abs((a - 2 * b + c) / (2 * STRIDE**2) + tensor.ln_scale - exact)
            note = f"quimb's {method}, side {side}, χ = {chi}, is off by {miss:.1e}"
            found.append(Attempt(miss, seconds, note))
            quickest = min((a.seconds for a in found if a.miss <= accuracy), default=PATIENCE)
            if miss <= accuracy or seconds > quickest:
                break
    return found


def rows(
    work: str, ours: Callable[[float], Estimate], theirs: list[Attempt], accuracy: float
) -> list[Row]:
    """Where quimb never gets there, a second row compares at the best power of ten that it does."""
    closest = min(attempt for attempt in theirs if math.isfinite(attempt.miss))
    found = []
    for goal in sorted({accuracy, max(accuracy, 10.0 ** math.ceil(math.log10(closest.miss)))}):
        began = time.process_time()
        error = (estimate := ours(goal)).error or 0.0
        own = time.process_time() - began if estimate.ok and error <= goal else math.nan
        enough = [(a.seconds, a.note) for a in theirs if a.miss <= goal]
        seconds, note = min(enough, default=(math.nan, f"at best, {closest.note}"))
        note = f"Tileworm's error is {error:.1e}; {note}"
        found.append(Row(f"{work} to {goal:.0e}", own, "quimb's best", seconds, "s", 5, note))
    return found


def measure() -> list[Row]:
    model = Model.model_validate({"lattice": "triangular", "J": [1]})
    tiles = find_tiles(model.compiled, TnSettings(), Monitor())

    def entropy(tolerance: float) -> Estimate:
        settings = TnSettings(tolerance=tolerance)
        return ground_state(model.compiled, tiles, Context(settings)).entropy.estimate

    def ln_z(tolerance: float) -> Estimate:
        settings = TnSettings(tolerance=tolerance)
        starts = ThermalStarts(model.compiled, tiles, [])
        return thermal_point(starts, TEMPERATURE, Context(settings)).ln_z

    cold = attempts(tile_tensor(tiles), S_TLIAF, 1e-6, CRITICAL)
    weighted = thermal_tensor(model.compiled, tiles, TEMPERATURE)
    warm = attempts(weighted, exact_ln_z(1 / TEMPERATURE), 1e-8, GAPPED)
    entropy(1.0)  # imports and caches, as for quimb
    return [
        *rows("Triangular entropy", entropy, cold, 1e-6),
        *rows("Triangular ln Z at T = 1", ln_z, warm, 1e-8),
    ]
