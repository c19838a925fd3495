"""Exact cylinders along every inequivalent short direction, each extrapolated to the plane."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from spinmodel import resolution
from spinmodel.hamiltonian import Hamiltonian
from tn.doubts import Doubt, Kind
from tn.exact.cylinders import Widths, leading_entropies
from tn.execution.context import Context
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.result import CylinderLimit, CylinderPoint
from tn.scaling.finite_size import cylinder_limit
from tn.scaling.interval import Judged
from tn.sectors.survey import widths_key
from tn.thresholds import CYLINDER_BUDGET, MAX_DIAGONAL_LABELS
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


def cylinder_limits(
    model: Hamiltonian, tile_set: TileSet, rows: Widths, context: Context
) -> tuple[CylinderLimit, ...]:
    """Return the limit along each direction, given the cylinders along the first lattice vector."""
    stored = context.checkpoint.section("cylinders")
    stored.reclaim()
    stored.keep(widths_key("1,0"), rows)
    return tuple(
        _extrapolated(model, direction, cylinders_along(model, tile_set, direction, context))
        for direction in _directions(model, tile_set)
    )


def cylinders_ahead(model: Hamiltonian, tile_set: TileSet, context: Context) -> None:
    """Let an idle rank solve the cylinders that `cylinder_limits` will need."""
    context.section("cylinders").run_ahead(partial(_other_directions, model, tile_set))


def _other_directions(model: Hamiltonian, tile_set: TileSet, context: Context) -> None:
    for direction in list(_directions(model, tile_set))[1:]:
        _widths(tile_set, direction, context)


def cylinders_along(
    model: Hamiltonian, tile_set: TileSet, direction: Shift, context: Context
) -> tuple[CylinderPoint, ...]:
    return cylinder_points(model, _widths(tile_set, direction, context.section("cylinders")))


def _widths(tile_set: TileSet, direction: Shift, context: Context) -> Widths:
    def solve() -> Widths:
        tensor = SparseTensor.of(tile_tensor(tile_set))
        [divided] = Network.of(tensor, Support.everything(tensor), context.work).cell.tensors
        return leading_entropies(VIEWS[direction](divided), CYLINDER_BUDGET, context.work.afresh())

    return context.checkpoint.run(widths_key("{},{}".format(*direction)), solve)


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
    entropy, fitted = Judged(None, Doubt(Kind.NO_PERIOD)), list(per_site)
    if fit := cylinder_limit(per_site):
        is_wide = fit.limit.error > resolution.entropy(model, fit.limit.value)
        entropy = Judged(fit.limit, Doubt(Kind.NARROW_CYLINDERS) if is_wide else None)
        fitted = fit.widths
    return CylinderLimit(
        direction=(Fraction(direction[0]), Fraction(direction[1])),
        circumferences=tuple(fitted),
        entropies=tuple(per_site[width] for width in fitted),
        entropy=entropy.estimate,
    )
