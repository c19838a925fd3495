"""The yardstick of the tensor network: the time of textbook VUMPS to the paper's entropy.

That entropy is a third of the triangular antiferromagnet's, so VUMPS gets that model's far smaller
tensor: once as the tiles give it, and once with the spin flip divided out, which also halves the χ
that it needs. It is told the exact answer, and stops at the first χ that is close enough. Both
together take about 15 seconds, once for all the modules of one run.
"""

import math
import time
from functools import cache

import numpy as np

from benchmarks.row import Row
from benchmarks.textbook_vumps import ln_eigenvalues
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from tn.arrays import Array
from tn.execution.budget import Work
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import TileTensor, tile_tensor
from tn.settings import TnSettings
from tn.tiles.search import find_tiles

S_TLIAF = 0.3230659472194505
EXACT = S_TLIAF / 3
ACCURACY = 2e-7
PATIENCE = 100.0
"""After so many seconds, no larger χ is begun."""


def divided(tensor: TileTensor) -> Array:
    """Return the dense tensor with its symmetry divided out."""
    sparse = SparseTensor.of(tensor)
    [smallest] = Network.of(sparse, Support.everything(sparse), Work()).cell.tensors
    dense = np.zeros(smallest.shape)
    np.add.at(dense, tuple(smallest.labels.T), smallest.weights)
    return dense


def beside_baselines(work: str, seconds: float, target: float, note: str) -> list[Row]:
    return [
        Row(work, seconds, name, theirs, "s", target, f"{note}; {reached}")
        for name, theirs, reached in _baselines()
    ]


@cache
def _baselines() -> list[tuple[str, float, str]]:
    model = Model.model_validate({"lattice": "triangular", "J": [1]})
    tensor = tile_tensor(find_tiles(model.compiled, TnSettings(), Monitor()))
    return [
        (f"textbook VUMPS to {ACCURACY:.0e}, bond {len(dense)}", *_timed(dense))
        for dense in (tensor.dense(), divided(tensor))
    ]


def _timed(tensor: Array) -> tuple[float, str]:
    began = time.process_time()
    for chi, ln_z in ln_eigenvalues(tensor):
        seconds, miss = time.process_time() - began, abs(ln_z / 3 - EXACT)
        note = f"VUMPS is off by {miss:.1e} at χ = {chi}"
        if miss <= ACCURACY:
            return seconds, note
        if seconds > PATIENCE:
            break
    return math.nan, f"{note}, after {seconds:.0f} s"
