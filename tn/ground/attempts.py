"""The entropy, contracted in one way after another until a result can be trusted.

The tiles of every certified cluster, in every unit cell, describe the same ground states, but
their networks differ greatly in how well they contract. The attempts come in this order:

1. The tiles of the simplest unit cell are contracted.
2. So is the most symmetric gauge, and so are decoupled pieces unless the first is precise enough.
3. A trusted sector that lacks some tiles gets a second opinion from another cluster.
4. While no result is trusted, further clusters are contracted.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import tee

import numpy as np

from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from tn.archive import group_of_piece, group_of_tiles
from tn.doubts import Doubt, Kind
from tn.execution.budget import Work
from tn.execution.context import Context
from tn.ground.cylinder_limits import cylinders_along
from tn.ground.entropy import AS_TYPED, GroundState, Vectors, ground_state
from tn.ground.second_opinion import may_hide_richer, second_opinion, second_opinion_ahead
from tn.network.sparse import SparseTensor
from tn.network.tile_tensor import tile_tensor
from tn.result import Attempt
from tn.scaling.interval import Interval, Judged
from tn.sectors.survey import survey
from tn.sectors.zero_entropy import has_no_entropy
from tn.thresholds import CROSS_CHECK_CHI, FURTHER_ATTEMPTS, ROUNDING
from tn.tiles.cluster import Cluster
from tn.tiles.gauge import flipped, symmetric_gauge
from tn.tiles.pieces import separate_pieces
from tn.tiles.search import equivalent_tile_sets, find_tiles, simplest_tiles
from tn.tiles.simplest_cell import Rewritten, in_simplest_cell
from tn.tiles.tileset import TileSet


def trusted_ground_state(
    model: Hamiltonian, tile_set: TileSet, context: Context, is_piece: bool = False
) -> GroundState:
    """Return the best trusted result, or else the best other one, with a list of all attempts."""
    settings, group = context.settings, group_of_piece if is_piece else group_of_tiles

    def attempt(written: Hamiltonian, tiles: TileSet, is_first: bool = False) -> GroundState:
        found = _at_best_chi(written, tiles, group(context, written, tiles), is_first)
        found = replace(found, cluster=tiles.sites, vectors=_vectors(written))
        return found if tiles is tile_set else _as_typed(found)

    others, upcoming = tee(_formulations(model, tile_set, context))
    first, _ = next(others), next(upcoming)
    own = group(context, *first)
    if own.checkpoint.tasks.workers and settings.cluster is None:
        families = survey(*first, own).families
        if may_hide_richer(families, settings) and (second := next(upcoming, None)):
            second_opinion_ahead(*second, group(context, *second))

    results, opinions = [attempt(*first, is_first=True)], list[GroundState]()
    trusted, solved = results[0].entropy.trusted, results[0].solved
    is_precise = trusted and trusted.error <= settings.tolerance
    if not (is_piece or settings.cluster):
        for entropy, sites in _of_simpler_models(model, own, bool(is_precise)):
            results[0] = _held_against(results[0], entropy, settings.tolerance)
            results.append(replace(results[0], entropy=entropy, cluster=sites, vectors=AS_TYPED))

    families = [family for _, family in solved.sectors] if solved else []
    stands_alone = len(results) == 1 and may_hide_richer(families, settings)
    if trusted and stands_alone and (second := next(others, None)):
        opinion = second_opinion(*second, trusted, group(context, *second))
        if opinion.kind is Kind.OPINION_RICHER:
            results.append(attempt(*second))
            if not results[-1].entropy.trusted:  # only a trusted contraction refutes the opinion
                results[0] = _poorer(results[0])
        else:
            opinions.append(GroundState(opinion, second[1].sites, _vectors(second[0])))

    while not _best(_compared(results)).entropy.trusted and (further := next(others, None)):
        results.append(attempt(*further))

    best = _concluded(_compared(results), opinions)
    if best.cylinder_limits and not best.cylinders:
        typed = group(context, model, tile_set)
        best = replace(best, cylinders=cylinders_along(model, tile_set, (1, 0), typed))
    return best


def _formulations(
    model: Hamiltonian, tile_set: TileSet, context: Context
) -> Iterator[tuple[Hamiltonian, TileSet]]:
    """Yield the simplest cell's tiles, and then those of other clusters in that cell."""
    settings, monitor = context.settings, context.monitor
    if settings.cluster is not None:
        yield model, tile_set
        return
    first = simplest_tiles(model, settings, monitor) or (model, tile_set)
    yield first
    others = sorted(equivalent_tile_sets(*first, settings, monitor), key=_difficulty)
    yield from ((first[0], tiles) for tiles in others[:FURTHER_ATTEMPTS])


def _difficulty(tile_set: TileSet) -> tuple[bool, int, int]:
    """Tiles with a zero-entropy proof need no contraction, and narrow bonds a short one."""
    frozen = has_no_entropy(SparseTensor.of(tile_tensor(tile_set)), Work())
    return not frozen, tile_set.bond_dimension, len(tile_set.tiles)


def _at_best_chi(
    model: Hamiltonian, tile_set: TileSet, context: Context, is_first: bool
) -> GroundState:
    """Contract at the job's χ, and fall back on the cross-check's smaller χ where that is safe.

    It is safe if the smaller χ is trusted and the doubted larger one lies within its error. An
    attempt after the first goes on to the job's χ only if it is trusted at the smaller one. The
    two share their checkpoint, so nothing is done twice.
    """
    if context.settings.chi <= CROSS_CHECK_CHI:
        return ground_state(model, tile_set, context)
    rough = cache(lambda: ground_state(model, tile_set, context.with_settings(chi=CROSS_CHECK_CHI)))
    if not (is_first or rough().entropy.trusted):
        return rough()
    full = ground_state(model, tile_set, context)
    if full.entropy.kind in (None, Kind.MISSED_SECTOR) or not (doubted := full.entropy.interval):
        return full
    if (trusted := rough().entropy.trusted) and abs(doubted.value - trusted.value) <= trusted.error:
        return replace(rough(), convergence=full.convergence)
    return full


def _of_simpler_models(
    model: Hamiltonian, context: Context, is_precise: bool = False
) -> Iterator[tuple[Judged, Cluster]]:
    """Yield the entropy and the largest cluster of the decoupled pieces in the standard gauge.

    That is the most symmetric gauge, which is contracted whenever another was typed, so that the
    entropy does not depend on the typing. The spins of a piece are not the model's, so it gives
    the entropy and nothing else.
    """
    with suppress(InputError):  # they may pass a limit that the model keeps to
        gauged = flipped(model, symmetric_gauge(model))
        if is_precise and gauged is model:
            return
        pieces, how = separate_pieces(gauged), "in decoupled pieces"
        if not pieces and gauged is not model:
            pieces, how = [(Fraction(1), in_simplest_cell(gauged) or gauged)], "in another gauge"
        entropies, sites = list[Judged](), Cluster(())
        for _, piece in pieces:
            if piece is None:
                entropies.append(Judged(Interval(math.log(model.states), ROUNDING)))
                continue
            if not (tiles := find_tiles(piece, context.settings, context.monitor)).certified:
                return
            entropies.append(trusted_ground_state(piece, tiles, context.section(how), True).entropy)
            sites = max(sites, tiles.sites, key=len)
        known = [(found.value, found.error) for found, _ in entropies if found]
        if pieces and len(known) == len(pieces):
            total = np.array([float(share) for share, _ in pieces]) @ known
            doubt = next((doubt for _, doubt in entropies if doubt), None)
            yield Judged(Interval(*total.tolist()), doubt), sites


def _held_against(typed: GroundState, standard: Judged, tolerance: float) -> GroundState:
    """Doubt a result that falls short of the trusted value of the standard gauge.

    A poorer sector can be the more precise, so the standard gauge's own error does not excuse it.
    """
    ours, theirs = typed.entropy.trusted, standard.trusted
    return _poorer(typed) if ours and theirs and ours.high + tolerance < theirs.value else typed


def _poorer(result: GroundState) -> GroundState:
    return replace(result, entropy=Judged(result.entropy.interval, Doubt(Kind.POORER)))


def _compared(results: list[GroundState]) -> list[GroundState]:
    """Doubt every trusted entropy that lies below a lower bound from another attempt.

    A trusted entropy is a lower bound on the true one. So is an entropy whose only fault is that
    tiles or a richer sector may be missing, since these could only add to it.
    """
    bounding = (None, Kind.INCOMPLETE, Kind.MISSED_SECTOR)
    floor = max((r.entropy.low for r in results if r.entropy.kind in bounding), default=0.0)
    return [
        _poorer(result) if (trusted := result.entropy.trusted) and trusted.high < floor else result
        for result in results
    ]


def _best(results: list[GroundState]) -> GroundState:
    """Return the trusted result with the least error, or else the highest lower bound."""
    trusted = [result.entropy.trusted for result in results]
    errors = [found.error if found else np.inf for found in trusted]
    if min(errors) < np.inf:
        return results[errors.index(min(errors))]
    return max(results, key=lambda result: result.entropy.low)


def _concluded(results: list[GroundState], opinions: list[GroundState]) -> GroundState:
    """Return the best result, with the list of all attempts."""
    best = _best(results)
    (found, doubt), solved = best.entropy, best.solved
    if doubt and len(results) > 1:
        doubt = Doubt(Kind.NO_BETTER_CLUSTER, (doubt, len(results) - 1))
    if solved:
        contracted = next(result for result in results if result.solved is solved)
        solved = replace(solved, doubt=contracted.entropy.doubt)
        if contracted.entropy.kind is Kind.POORER:
            best = best.with_doubted_correlations(Doubt(Kind.POORER))
    attempts = tuple(
        Attempt(vectors=each.vectors, cluster=each.cluster, entropy=each.entropy.estimate)
        for each in results + opinions
    )
    return replace(best, entropy=Judged(found, doubt), solved=solved, attempts=attempts)


def _vectors(written: Hamiltonian) -> Vectors:
    return written.steps if isinstance(written, Rewritten) else AS_TYPED


def _as_typed(result: GroundState) -> GroundState:
    """Go back to the job's coordinates, and leave out what refers to other tiles or vectors."""
    vectors = np.array([list(map(Fraction, vector)) for vector in result.vectors])
    along, across = vectors[0]

    def length(cells: float | None) -> dict[str, float | None]:
        return {"correlation_length": cells * abs(float(along)) if cells and not across else None}

    return replace(
        result,
        convergence=tuple(
            p.model_copy(update=length(p.correlation_length)) for p in result.convergence
        ),
        sectors=tuple(
            sector.model_copy(update=length(sector.correlation_length) | {"tile_probabilities": ()})
            for sector in result.sectors
        ),
        cylinders=result.cylinders if result.vectors == AS_TYPED else (),
        cylinder_limits=tuple(
            limit.model_copy(update={"direction": tuple(np.array(limit.direction) @ vectors)})
            for limit in result.cylinder_limits
        ),
    )
