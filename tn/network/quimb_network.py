"""A periodic network on a finite patch or torus, as a quimb `TensorNetwork`."""

import os
from functools import cache, partial
from itertools import product
from types import ModuleType
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

import numba
import numpy as np

from spinmodel.environment import hidden, unreadable_variables
from spinmodel.jit import kernel
from tn.arrays import Array
from tn.execution.errors import Unaffordable
from tn.network.cell import Period, UnitCell
from tn.network.sparse import SparseTensor

if TYPE_CHECKING:
    from quimb.tensor import TensorNetwork


def quimb_network(cell: UnitCell, size: Period, periodic: bool, limit: float) -> "TensorNetwork":
    """Return the network on (width, height, shift) cells, with y running upwards.

    The tensor at (x, y) has the tags "I{x},{y}", "X{x}" and "Y{y}". The outer legs of a patch are
    summed over. Equal tensors share one read-only array. Raises `Unaffordable` if that would have
    more than `limit` entries.
    """
    qtn, (width, height, shift) = import_quimb(), size
    dense = cache(lambda place, partners: _dense(cell.tensors[place], partners, limit))
    places = {(0, 0): 0}
    tensors = []
    for x, y in product(range(width), range(height)):
        if x or y:
            places[x, y] = cell.up[places[x, y - 1]] if y else cell.right[places[x - 1, y]]
        under = (x, y - 1) if y else ((x + shift) % width, height - 1)
        legs = [f"h{(x - 1) % width},{y}", f"v{x},{y}", f"h{x},{y}", "v{},{}".format(*under)]
        if not periodic:
            edges = (x == 0, y == height - 1, x == width - 1, y == 0)
            legs = ["" if edge else leg for leg, edge in zip(legs, edges, strict=True)]
        data = dense(places[x, y], tuple(legs.index(leg) if leg else None for leg in legs))
        names = [leg for leg in legs if leg and legs.count(leg) == 1]
        tensors.append(qtn.Tensor(data, names, (f"I{x},{y}", f"X{x}", f"Y{y}")))
    return qtn.TensorNetwork(tensors)


def _dense(tensor: SparseTensor, partners: tuple[int | None, ...], limit: float) -> Array:
    """Legs with no partner are summed over, and two with the same partner are traced."""
    weights = tensor.weights
    for leg, partner in enumerate(partners):
        if partner is not None:
            weights = weights * (tensor.labels[:, leg] == tensor.labels[:, partner])
    kept = [leg for leg in range(4) if partners.count(leg) == 1]
    shape = (1, *(tensor.shape[leg] for leg in kept))
    if np.prod(shape, dtype=float) > limit:
        raise Unaffordable
    dense = np.zeros(shape)
    np.add.at(dense, (np.zeros(len(weights), dtype=int), *tensor.labels.T[kept]), weights)
    dense.flags.writeable = False
    return dense.reshape(shape[1:])


@cache
def import_quimb() -> ModuleType:
    """Import quimb with its Numba functions built as this project's kernels are: on first use.

    Left alone, its import compiles some of them for ten seconds, although no exact contraction
    calls them, and it fails where no cache can be written.
    """
    njit = numba.njit

    def lazily(function: Any = None, /, *, cache: bool = False, **options: Any) -> Any:
        if not callable(function):  # it is a list of signatures, or missing
            return partial(lazily, **options)
        with patch.object(numba, "njit", njit):
            return kernel(**options)(function)

    with hidden(unreadable_variables()):
        uncached = {"QUIMB_NUMBA_CACHE": "off", **os.environ}
        with patch.object(numba, "njit", lazily), patch.dict(os.environ, uncached):
            import quimb.tensor
    return quimb.tensor
