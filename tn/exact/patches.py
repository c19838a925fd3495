"""The tile network in users' hands: as a quimb network, or a patch contracted exactly."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spinmodel.errors import InputError
from spinmodel.torus import Size, normal_form, parse_size, periods
from tn.arrays import Indices
from tn.exact.counting import MAX_CELLS
from tn.exact.frontier import count_by_label, cut_lengths, turns_in
from tn.execution.errors import Unaffordable
from tn.network.cell import UnitCell
from tn.network.quimb_network import quimb_network
from tn.network.sparse import SparseTensor
from tn.network.tile_tensor import tile_tensor
from tn.tiles.tileset import TileSet

if TYPE_CHECKING:
    from quimb.tensor import TensorNetwork

Cell = tuple[int, int]

MAX_STATES = 4e6
"""So many partial tilings of a patch take about 10 s and 1 GB."""

MAX_DENSE_ENTRIES = 2**27
"""The dense tensors may take 1 GB. Where a copy for each cell would take more, they share one."""


def tile_network(tile_set: TileSet, size: Size, periodic: bool = False) -> "TensorNetwork":
    """Return the network on a patch of cells, or on a torus, whose contraction counts its tilings.

    The tensor of cell (x, y) has the tags "I{x},{y}", "X{x}" and "Y{y}". A patch is a
    `TensorNetwork2D` whose outer legs are summed over, as if it lay in an infinite lattice.
    """
    from tn.network.checked_network import CheckedNetwork, CheckedNetwork2D

    _require_plane(tile_set)
    shape = normal_form(_checked(size)) if periodic else (*_patch(size), 0)
    tensor = SparseTensor.of(tile_tensor(tile_set))
    try:
        network = quimb_network(UnitCell.repeating([tensor]), shape, periodic, MAX_DENSE_ENTRIES)
    except Unaffordable:
        raise InputError(
            f"bonds of {tensor.shape[0]} and {tensor.shape[1]} are too large for a dense "
            "tensor; use contract_patch, or the tiles of a smaller cluster"
        ) from None
    if sum(each.size for each in network) <= MAX_DENSE_ENTRIES:
        network.apply_to_arrays(np.copy)
    if periodic:
        return network.view_as(CheckedNetwork)
    ids = {"site_tag_id": "I{},{}", "x_tag_id": "X{}", "y_tag_id": "Y{}"}
    return network.view_as(CheckedNetwork2D, Lx=shape[0], Ly=shape[1], **ids)


def contract_patch(
    tile_set: TileSet,
    size: int | Cell,
    restrict: Mapping[Cell, ArrayLike] | None = None,
    leave_open: Sequence[Cell] = (),
    labels: ArrayLike | None = None,
) -> dict[tuple[int, ...], int]:
    """Count the tilings of a patch with free edges exactly, by the tiles on the open cells.

    `restrict` gives for some cells (x, y) the tiles allowed there, as indices or as a mask. The
    result maps the tiles on the cells `leave_open` to their count, and omits what cannot occur.
    With `labels`, a whole number for each tile such as `tile_set.classes`, it maps labels instead.

        contract_patch(tiles, 5, restrict={(2, 2): [0]}, leave_open=[(3, 2)])
    """
    _require_plane(tile_set)
    width, height = _patch(size)
    cells, count = list(product(range(width), range(height))), len(tile_set.tiles)
    for cell in (*(restrict or {}), *leave_open):
        if tuple(cell) not in cells:
            raise InputError(f"the cell {cell} is outside the patch; count (x, y) from (0, 0)")
    given = np.arange(count) if labels is None else np.asarray(labels)
    if given.shape != (count,) or given.dtype.kind not in "biu":
        raise InputError(f"labels: give one whole number for each of the {count} tiles")
    names, codes = np.unique(given.astype(np.int64), return_inverse=True)
    kept = [cells.index((x, y)) for x, y in leave_open]
    by_cell = [codes if k in kept else 0 * codes for k in range(len(cells))]
    for cell, allowed in (restrict or {}).items():
        k = cells.index(cell)
        by_cell[k] = np.where(_mask(allowed, count), by_cell[k], -1)
    try:
        counts = count_by_label(tile_set, _patch_turns(tile_set, cells), by_cell, kept, MAX_STATES)
    except Unaffordable:
        raise InputError(
            "the patch is too large to contract exactly; make it narrower, open fewer cells, "
            "or group the tiles with labels"
        ) from None
    return {tuple(names[list(found)].tolist()): ways for found, ways in sorted(counts.items())}


def _patch_turns(tile_set: TileSet, cells: list[Cell]) -> Indices:
    """Go row by row or column by column, whichever cuts fewer spins."""
    origins = np.array([(x, y, 0) for x, y in cells])
    sites = (origins[:, None] + np.array(tile_set.sites)).reshape(-1, 3)
    clusters = np.unique(sites, axis=0, return_inverse=True)[1].reshape(len(cells), -1)
    candidates = (turns_in(clusters, np.argsort(origins[:, k], kind="stable")) for k in (0, 1))
    return min(candidates, key=lambda turns: cut_lengths(turns).max())


def _mask(allowed: Any, count: int) -> Any:
    chosen = np.atleast_1d(sorted(allowed) if isinstance(allowed, (set, frozenset)) else allowed)
    if chosen.dtype == bool and chosen.shape == (count,):
        return chosen
    if chosen.dtype == bool or not np.isin(chosen, np.arange(count)).all():
        raise InputError(f"restrict: give tile indices below {count}, or a mask of that length")
    return np.isin(np.arange(count), chosen)


def _require_plane(tile_set: TileSet) -> None:
    if tile_set.dimension != 2:
        raise InputError("networks and patches of tiles are given only in two dimensions")


def _checked(size: Any) -> Size:
    try:
        parsed = parse_size(size)
    except ValueError as error:
        raise InputError(f"size: {error}") from None
    width, height, _ = normal_form(parsed)
    if width * height > MAX_CELLS:
        raise InputError(f"size: the limit is {MAX_CELLS} cells; choose a smaller one")
    return parsed


def _patch(size: Any) -> Cell:
    (width, slant), (shift, height) = periods(_checked(size))
    if slant or shift or min(width, height) < 1:
        raise InputError("size: a patch is L or (Lx, Ly); two vectors describe only a torus")
    return width, height
