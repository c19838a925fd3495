"""The residual entropy of a certified tile set, which is that of its richest sector."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spinmodel import resolution
from spinmodel.correlations import ByClass
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.monitor import Monitor
from tn.arrays import Array
from tn.exact.cylinders import Widths
from tn.execution.budget import SECOND, Work
from tn.execution.checkpoint import Checkpoint
from tn.ground.cylinder_limits import cylinder_limits, cylinder_points, cylinders_ahead
from tn.network.observables import Correlations
from tn.network.reduced import Network
from tn.network.reduction_check import reduction_doubt
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.result import ConvergencePoint, CylinderLimit, CylinderPoint, Sector
from tn.scaling.correlation_length import correlation_length, length_at
from tn.scaling.cross_check import Contraction
from tn.scaling.cylinder_window import cylinder_doubt
from tn.scaling.extrapolation import usable
from tn.scaling.interval import Interval, estimate, spanning
from tn.sectors.completeness import (
    MISSED_SECTOR,
    is_sector_missed,
    own_cylinders,
    rotated_cylinders,
)
from tn.sectors.dominant import Candidate, Contracted, Dominant, Goal, contract
from tn.sectors.families import Family
from tn.sectors.survey import Survey, survey, widths_from, widths_to_array
from tn.settings import TnSettings
from tn.tiles.tileset import TileSet

TASK = "entropy"
COARSEST_ACCURACY = 1e-6
BUDGET = 25 * SECOND
"""The χ sweeps of all sectors share this, at the default χ."""

INCOMPLETE = "rare tiles may be missing from its sector, so it is only a lower bound"
NO_SECTOR = (
    "no sector with a positive entropy converged, and none could be ruled out; the exact cylinders "
    "and tori are a guide"
)


@dataclass(frozen=True)
class Solved:
    """These boundaries gave the entropy, and more can be measured with them."""

    model: Hamiltonian
    """It is written in the unit cell that was contracted."""
    tile_set: TileSet
    sectors: list[tuple[Contraction, Family]]
    """These may all have the largest entropy. The likeliest comes first, and each one's place in
    this list is its `Sector.family`."""


@dataclass(frozen=True)
class GroundState:
    entropy: Estimate
    convergence: tuple[ConvergencePoint, ...] = ()
    sectors: tuple[Sector, ...] = ()
    correlations: tuple[Estimate, ...] = ()
    class_correlations: ByClass = ()
    cylinders: tuple[CylinderPoint, ...] = ()
    cylinder_limits: tuple[CylinderLimit, ...] = ()
    solved: Solved | None = None


def ground_state(
    model: Hamiltonian,
    tile_set: TileSet,
    settings: TnSettings,
    checkpoint: Checkpoint,
    work: Work,
    monitor: Monitor,
) -> GroundState:
    """Find the sectors, contract each, and check that no richer one was missed."""
    tensor = SparseTensor.of(tile_tensor(tile_set))
    monitor.progress(TASK, 0, settings.chi, "cylinders and sectors")
    if mismatch := reduction_doubt(Network.of(tensor, Support.everything(tensor), work)):
        return GroundState(Estimate.of(None, None, mismatch))
    found = survey(model, tile_set, settings.seed, checkpoint, work)
    cylinders = cylinder_points(model, found.cylinders)
    if found.frozen:
        monitor.progress(TASK, settings.chi, settings.chi)
        return GroundState(Estimate.of(0.0, 0.0), cylinders=cylinders)
    if not found.families:
        limits = cylinder_limits(model, tile_set, found.cylinders, checkpoint, work)
        monitor.progress(TASK, settings.chi, settings.chi)
        nothing = Estimate.of(None, None, NO_SECTOR)
        return GroundState(nothing, cylinders=cylinders, cylinder_limits=limits)

    cylinders_ahead(model, tile_set, checkpoint)
    correlations = Correlations.of(model, tile_set.sites, tile_set.tiles)
    stored = checkpoint.section("families")
    contracted = contract(
        [
            Candidate(Network.of(tensor, f.contracted, work), f.support, f.trial_entropy)
            for f in found.families
        ],
        partial(_observed, correlations.shells),
        Goal(settings.tolerance * model.cell_sites, COARSEST_ACCURACY, BUDGET),
        settings,
        stored,
        work,
        lambda chi: monitor.progress(TASK, chi, settings.chi, f"χ = {chi}"),
    )
    limits = cylinder_limits(model, tile_set, found.cylinders, checkpoint, work)
    families: dict[Contracted, Family] = {}
    widths: dict[Contracted, Widths] = {}
    for number, (sector, family) in enumerate(zip(contracted, found.families, strict=True)):
        own = _cylinders_of(family, tensor, found, stored.section(str(number)), work)
        sector = _checked(sector, family, own)
        families[sector], widths[sector] = family, own
    dominant = Dominant.among(list(families))
    entropy, doubt = dominant.ln_z, dominant.doubt
    if entropy and not doubt:
        known = [widths[sector] for sector in dominant.leading]
        doubt = _completeness_doubt(
            entropy, known, families[dominant.leading[0]], found, tensor, work
        )
    if entropy and entropy.high < model.cell_sites * max(map(_floor, limits)):
        doubt = doubt or MISSED_SECTOR

    ranked = sorted(families, key=lambda sector: (sector not in dominant.leading, -sector.at_least))
    shells, classes = _correlations(correlations, dominant.contractions, doubt)
    result = GroundState(
        entropy=_entropy(model, entropy, doubt),
        convergence=_convergence(dominant.leading[0].contraction, model, work),
        sectors=tuple(
            copy
            for number, sector in enumerate(ranked)
            for copy in _copies(model, sector, families[sector], number, correlations, work)
        ),
        correlations=shells,
        class_correlations=classes,
        cylinders=cylinders,
        cylinder_limits=limits,
        solved=Solved(model, tile_set, [(c.contraction, families[c]) for c in dominant.leading]),
    )
    monitor.progress(TASK, settings.chi, settings.chi)
    return result


def _observed(shells: Array, probabilities: Array) -> Array:
    return np.concatenate([shells @ probabilities, probabilities])


def _cylinders_of(
    family: Family, tensor: SparseTensor, found: Survey, checkpoint: Checkpoint, work: Work
) -> Widths:
    if "cylinders" not in checkpoint.tree:
        network = Network.of(tensor, family.support, work)
        has_all_tiles = len(network.support) == 1 and network.support.allowed.all()
        widths = found.cylinders if has_all_tiles else own_cylinders(network, work)
        checkpoint.tree["cylinders"] = widths_to_array(widths)
    return widths_from(checkpoint.tree["cylinders"])


def _checked(sector: Contracted, family: Family, own: Widths) -> Contracted:
    """Add the doubts that concern a sector of ground states, and the entropy of its rare tiles."""
    if sector.doubt or not sector.ln_z:
        return sector
    entropy = Interval(sector.ln_z.value, sector.ln_z.error + family.left_out)
    if entropy.low <= 0:
        doubt: str | None = (
            "it cannot be told from zero, which only a proof may claim; raise tn.chi"
        )
    elif not family.complete:
        doubt = INCOMPLETE
    else:
        doubt = cylinder_doubt(sector.ln_z, own)
    return replace(sector, ln_z=entropy, doubt=doubt)


def _completeness_doubt(
    entropy: Interval,
    known: list[Widths],
    richest: Family,
    found: Survey,
    tensor: SparseTensor,
    work: Work,
) -> str | None:
    def missed(*more: Widths) -> bool:
        in_sector = [found.in_sector, *known, *more]
        return is_sector_missed(entropy, in_sector, found.non_frozen, found.cylinders)

    return MISSED_SECTOR if missed() and missed(*rotated_cylinders(tensor, richest, work)) else None


def _floor(limit: CylinderLimit) -> float:
    """Return the least entropy per site that the cylinders of one direction allow."""
    found = limit.entropy
    return (found.value or 0.0) - (found.error or 0.0) if found.ok else -np.inf


def _entropy(model: Hamiltonian, per_cell: Interval | None, doubt: str | None) -> Estimate:
    finest = resolution.entropy(model, per_cell.value / model.cell_sites if per_cell else None)
    return estimate(per_cell, doubt, finest, 1 / model.cell_sites)


def _correlations(
    correlations: Correlations, tied: list[Contraction], doubt: str | None
) -> tuple[tuple[Estimate, ...], ByClass]:
    """Return the first contraction's, by shell and by class, with errors that reach over all."""
    finest = resolution.correlation(correlations.model)
    means = zip(*(_means(correlations, contraction) for contraction in tied), strict=True)
    return correlations.arranged(
        [estimate(spanning(list(each)), doubt, finest, correlations.unit) for each in means]
    )


def _means(correlations: Correlations, contraction: Contraction) -> list[Interval | None]:
    """A χ point keeps the shells' means and the tiles' probabilities, which give the classes'."""

    def mean(row: int, averages: Array) -> float:
        shells, probabilities = np.split(averages, [len(correlations.shells)])
        return float(np.r_[shells, correlations.classes @ probabilities][row] / correlations.unit)

    rows = range(len(correlations.shells) + len(correlations.classes))
    return [contraction.average(partial(mean, row)) for row in rows]


def _convergence(
    contraction: Contraction, model: Hamiltonian, work: Work
) -> tuple[ConvergencePoint, ...]:
    return tuple(
        ConvergencePoint(
            method=sweep.method,
            chi=point.chi,
            entropy=point.ln_z * (1 / model.cell_sites),
            correlation_length=length_at(sweep, point, work),
        )
        for sweep in (contraction.main, contraction.check)
        for point in sweep.points
    )


def _copies(
    model: Hamiltonian,
    sector: Contracted,
    family: Family,
    number: int,
    correlations: Correlations,
    work: Work,
) -> list[Sector]:
    """List the symmetric copies of one contracted sector."""
    contraction, sweep = sector.contraction, sector.contraction.main
    points, length = usable(sweep.points), correlation_length(sweep, work)
    shells, classes = _correlations(correlations, [contraction], sector.doubt)
    copies = []
    for permutation in family.images:
        labels = sweep.network.tensor.labels[family.support.moved(permutation).tiles]
        probabilities = points[-1].averages[len(shells) :][permutation].clip(0) if points else ()
        copies.append(
            Sector(
                tiles=len(labels),
                bond_dimension=max(len(np.unique(leg)) for leg in labels.T),
                entropy=_entropy(model, sector.ln_z, sector.doubt),
                correlation_length=length,
                family=number,
                cells=len(family.support),
                correlations=shells,
                class_correlations=classes,
                tile_probabilities=tuple(map(float, probabilities)),
            )
        )
    return copies
