"""The residual entropy of a certified tile set, which is that of its richest sector."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spinmodel import resolution
from spinmodel.correlations import ByClass
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import Structure
from tn.arrays import Array
from tn.doubts import Doubt, Kind
from tn.exact.cylinders import Widths
from tn.execution.budget import Work
from tn.execution.context import Context
from tn.ground.cylinder_limits import cylinder_limits, cylinder_points, cylinders_ahead
from tn.network.observables import Correlations
from tn.network.reduced import Network
from tn.network.reduction_check import reduction_doubt
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.result import Attempt, ConvergencePoint, CylinderLimit, CylinderPoint, Sector
from tn.scaling.correlation_length import correlation_length, length_at
from tn.scaling.cross_check import Contraction
from tn.scaling.extrapolation import usable
from tn.scaling.finite_size import cylinder_doubt
from tn.scaling.interval import Interval, Judged, estimate, judged, spanning
from tn.sectors.completeness import (
    is_sector_missed,
    own_cylinders,
    rotated_cylinders,
)
from tn.sectors.dominant import Candidate, Contracted, Dominant, Goal, contract
from tn.sectors.families import Family
from tn.sectors.survey import SectorSurvey, survey, widths_key
from tn.thresholds import COARSEST_ACCURACY, ENTROPY_BUDGET
from tn.tiles.cluster import Cluster
from tn.tiles.tileset import TileSet

Vectors = tuple[tuple[str, str], tuple[str, str]]
AS_TYPED: Vectors = (("1", "0"), ("0", "1"))


@dataclass(frozen=True)
class Solved:
    """These boundaries gave the entropy, and more can be measured with them."""

    model: Hamiltonian
    """It is written in the unit cell that was contracted."""
    tile_set: TileSet
    sectors: list[tuple[Contracted, Family]]
    """These may all have the largest entropy. The likeliest comes first, and each one's place in
    this list is its `Sector.family`."""
    doubt: Doubt | None = None
    """This concerns these boundaries, even where a simpler model gave a trusted entropy."""


@dataclass(frozen=True)
class GroundState:
    """All that is known of the ground states. The fields mean what they do in `tn/result.py`."""

    entropy: Judged
    cluster: Cluster = ()
    vectors: Vectors = AS_TYPED
    attempts: tuple[Attempt, ...] = ()
    convergence: tuple[ConvergencePoint, ...] = ()
    sectors: tuple[Sector, ...] = ()
    correlations: tuple[Estimate, ...] = ()
    class_correlations: ByClass = ()
    cylinders: tuple[CylinderPoint, ...] = ()
    cylinder_limits: tuple[CylinderLimit, ...] = ()
    magnetisation: Estimate | None = None
    central_charge: Estimate | None = None
    structure_factor: tuple[Estimate, ...] = ()
    structure: Structure | None = None
    solved: Solved | None = None

    def with_doubted_correlations(self, doubt: Doubt) -> "GroundState":
        """Return the result of a sector that has turned out not to be the richest."""

        def doubted(estimates: tuple[Estimate, ...]) -> tuple[Estimate, ...]:
            return tuple(each.doubted(str(doubt)) for each in estimates)

        return replace(
            self,
            correlations=doubted(self.correlations),
            class_correlations=tuple(map(doubted, self.class_correlations)),
        )


def ground_state(model: Hamiltonian, tile_set: TileSet, context: Context) -> GroundState:
    """Find the sectors, contract each, and check that no richer one was missed."""
    tensor, largest = SparseTensor.of(tile_tensor(tile_set)), context.settings.chi
    context.monitor.progress("entropy", 0, largest, "cylinders and sectors")
    if mismatch := reduction_doubt(Network.of(tensor, Support.everything(tensor), context.work)):
        return GroundState(Judged(None, mismatch))
    found = survey(model, tile_set, context)
    if found.frozen:
        result = GroundState(Judged(Interval(0.0, 0.0)))
    elif found.families:
        result = _of_sectors(model, tile_set, tensor, found, context)
    else:
        limits = cylinder_limits(model, tile_set, found.cylinders, context)
        result = GroundState(Judged(None, Doubt(Kind.NO_SECTOR)), cylinder_limits=limits)
    context.monitor.progress("entropy", largest, largest)
    return replace(result, cylinders=cylinder_points(model, found.cylinders))


def _of_sectors(
    model: Hamiltonian,
    tile_set: TileSet,
    tensor: SparseTensor,
    found: SectorSurvey,
    context: Context,
) -> GroundState:
    settings, work, stored = context.settings, context.work, context.section("families")
    cylinders_ahead(model, tile_set, context)
    correlations = Correlations.of(model, tile_set.sites, tile_set.tiles)
    contracted = contract(
        [
            Candidate(Network.of(tensor, f.contracted, work), f.support, f.trial_entropy)
            for f in found.families
        ],
        partial(_observed, correlations.shells),
        Goal(settings.tolerance * model.cell_sites, COARSEST_ACCURACY, ENTROPY_BUDGET),
        stored,
        lambda chi: context.monitor.progress("entropy", chi, settings.chi, f"χ = {chi}"),
    )
    limits = cylinder_limits(model, tile_set, found.cylinders, context)
    families: dict[Contracted, Family] = {}
    widths: dict[Contracted, Widths] = {}
    for number, (sector, family) in enumerate(zip(contracted, found.families, strict=True)):
        solve = partial(_cylinders_of, family, tensor, found, work)
        own = stored.checkpoint.section(str(number)).run(widths_key("cylinders"), solve)
        sector = _checked(sector, family, own)
        families[sector], widths[sector] = family, own
    dominant = Dominant.among(list(families))
    entropy, doubt, leading = dominant.ln_z, dominant.doubt, dominant.leading

    def explains_cylinders(entropy: Interval, *more: Widths) -> bool:
        in_sector = [found.in_sector, *(widths[sector] for sector in leading), *more]
        return not is_sector_missed(entropy, in_sector, found.non_frozen, found.cylinders)

    if entropy and not doubt:
        is_explained = explains_cylinders(entropy) or explains_cylinders(
            entropy, *rotated_cylinders(tensor, families[leading[0]], work)
        )
        if not is_explained or entropy.high < model.cell_sites * max(map(_floor, limits)):
            doubt = Doubt(Kind.MISSED_SECTOR)

    ranked = sorted(families, key=lambda sector: (sector not in leading, -sector.at_least))
    shells, classes = _correlations(correlations, dominant.contractions, doubt)
    return GroundState(
        entropy=entropy_per_site(model, entropy, doubt),
        convergence=_convergence(leading[0].contraction, model, work),
        sectors=tuple(
            copy
            for number, sector in enumerate(ranked)
            for copy in _copies(sector, families[sector], number, correlations, work)
        ),
        correlations=shells,
        class_correlations=classes,
        cylinder_limits=limits,
        solved=Solved(model, tile_set, [(sector, families[sector]) for sector in leading]),
    )


def _observed(shells: Array, probabilities: Array) -> Array:
    return np.concatenate([shells @ probabilities, probabilities])


def _cylinders_of(family: Family, tensor: SparseTensor, found: SectorSurvey, work: Work) -> Widths:
    network = Network.of(tensor, family.support, work)
    has_all_tiles = len(network.support) == 1 and network.support.allowed.all()
    return found.cylinders if has_all_tiles else own_cylinders(network, work)


def _checked(sector: Contracted, family: Family, own: Widths) -> Contracted:
    """Add the doubts that concern a sector of ground states, and the entropy of its rare tiles."""
    if sector.doubt or not sector.ln_z:
        return sector
    entropy = Interval(sector.ln_z.value, sector.ln_z.error + family.left_out)
    if entropy.low <= 0:
        doubt: Doubt | None = Doubt(Kind.UNPROVED_ZERO)
    elif not family.complete:
        doubt = Doubt(Kind.INCOMPLETE)
    else:
        doubt = cylinder_doubt(sector.ln_z, own)
    return replace(sector, ln_z=entropy, doubt=doubt)


def _floor(limit: CylinderLimit) -> float:
    """Return the least entropy per site that the cylinders of one direction allow."""
    found = limit.entropy
    return (found.value or 0.0) - (found.error or 0.0) if found.ok else -np.inf


def entropy_per_site(model: Hamiltonian, per_cell: Interval | None, doubt: Doubt | None) -> Judged:
    finest = resolution.entropy(model, per_cell.value / model.cell_sites if per_cell else None)
    return judged(per_cell, doubt, finest, 1 / model.cell_sites)


def _correlations(
    correlations: Correlations, tied: list[Contraction], doubt: Doubt | None
) -> tuple[tuple[Estimate, ...], ByClass]:
    """Return the first contraction's, by shell and by class, with errors that reach over all."""
    finest = resolution.correlation(correlations.model)
    means = zip(*(_means(correlations, contraction) for contraction in tied), strict=True)
    return correlations.arranged(
        [estimate(spanning(list(each)), doubt, finest, correlations.unit) for each in means]
    )


def _means(correlations: Correlations, contraction: Contraction) -> list[Interval | None]:
    """Return the mean correlation of each shell, and then that of each class of bonds."""

    def mean(row: int, averages: Array) -> float:
        # A χ point keeps only the shells, so the classes come from the tiles' probabilities.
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
    sector: Contracted, family: Family, number: int, correlations: Correlations, work: Work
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
                entropy=entropy_per_site(correlations.model, sector.ln_z, sector.doubt).estimate,
                correlation_length=length,
                family=number,
                cells=len(family.support),
                correlations=shells,
                class_correlations=classes,
                tile_probabilities=tuple(map(float, probabilities)),
            )
        )
    return copies
