"""Exact cylinders along every inequivalent short direction, each extrapolated to the plane."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.monitor import Monitor
from tn.exact.cylinders import Widths, cylinders
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.result import CylinderLimit, CylinderPoint
from tn.scaling.cylinder_limit import cylinder_limit
from tn.sectors.survey import CYLINDER_BUDGET, widths_from, widths_to_array
from tn.tiles.cluster import Shift
from tn.tiles.symmetry import lattice_symmetries
from tn.tiles.tileset import TileSet

VIEWS: dict[Shift, Callable[[SparseTensor], SparseTensor]] = {
    (1, 0): lambda tensor: tensor,
    (0, 1): SparseTensor.turned,
    (1, 1): SparseTensor.diagonal,
    (1, -1): lambda tensor: tensor.turned().diagonal(),
}
"""Each gives the same network with its rows along that direction."""

MAX_DIAGONAL_LABELS = 24
"""A diagonal squares the bond dimension, and past this no four useful widths are affordable."""

NO_PERIOD = "no four of the affordable cylinders fit one period"


def cylinder_limits(
    model: Hamiltonian, tile_set: TileSet, rows: Widths, checkpoint: Checkpoint, work: Work
) -> tuple[CylinderLimit, ...]:
    """Return the limit along each direction, given the cylinders along the first lattice vector."""
    checkpoint.section("cylinders").reclaim()
    checkpoint.section("cylinders").tree["1,0"] = widths_to_array(rows)
    return tuple(
        _extrapolated(
            model, direction, cylinders_along(model, tile_set, direction, checkpoint, work)
        )
        for direction in _directions(model, tile_set)
    )


def cylinders_ahead(model: Hamiltonian, tile_set: TileSet, checkpoint: Checkpoint) -> None:
    """Let an idle rank solve the cylinders that `cylinder_limits` will need."""
    checkpoint.section("cylinders").fill_ahead(partial(_other_directions, model, tile_set))


def _other_directions(
    model: Hamiltonian, tile_set: TileSet, stored: Checkpoint, monitor: Monitor
) -> None:
    whole = Checkpoint({"cylinders": stored.tree})
    for direction in list(_directions(model, tile_set))[1:]:
        cylinders_along(model, tile_set, direction, whole, Work.watched_by(monitor))


def cylinders_along(
    model: Hamiltonian, tile_set: TileSet, direction: Shift, checkpoint: Checkpoint, work: Work
) -> tuple[CylinderPoint, ...]:
    stored, name = checkpoint.section("cylinders").tree, "{},{}".format(*direction)
    if name not in stored:
        tensor = SparseTensor.of(tile_tensor(tile_set))
        [divided] = Network.of(tensor, Support.everything(tensor), work).cell.tensors
        found = cylinders(VIEWS[direction](divided), 1, CYLINDER_BUDGET, work.afresh())
        stored[name] = widths_to_array({block.width: block.entropy for block, *_ in found})
    return cylinder_points(model, widths_from(stored[name]))


def cylinder_points(model: Hamiltonian, widths: Widths) -> tuple[CylinderPoint, ...]:
    return tuple(
        CylinderPoint(circumference=width, entropy=max(entropy, 0) / model.cell_sites)
        for width, entropy in widths.items()
    )


def _directions(model: Hamiltonian, tile_set: TileSet) -> Iterator[Shift]:
    """Yield each affordable direction that is new up to symmetry."""
    seen: set[tuple[int, ...]] = set()
    for x, y in VIEWS:
        if (x, y) not in seen and not (x and y and tile_set.bond_dimension > MAX_DIAGONAL_LABELS):
            yield x, y
        seen |= {s.turn((k * x, k * y)) for s in lattice_symmetries(model) for k in (1, -1)}


def _extrapolated(
    model: Hamiltonian, direction: Shift, points: Sequence[CylinderPoint]
) -> CylinderLimit:
    per_site = {point.circumference: point.entropy for point in points}
    entropy, fitted = Estimate.of(None, None, NO_PERIOD), list(per_site)
    if fit := cylinder_limit(per_site):
        finest = resolution.entropy(model, fit.limit.value)
        entropy = Estimate.of(fit.limit.value, fit.limit.error)
        entropy, fitted = entropy.within(finest, "the cylinders are too narrow"), fit.widths
    return CylinderLimit(
        direction=(Fraction(direction[0]), Fraction(direction[1])),
        circumferences=tuple(fitted),
        entropies=tuple(per_site[width] for width in fitted),
        entropy=entropy,
    )
