"""The entropy, contracted in one way after another until a result can be trusted.

The tiles of every certified cluster, in every unit cell, describe the same ground states, but
their networks differ greatly in how well they contract.
"""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from hashlib import sha256
from itertools import tee
from operator import sub

import numpy as np

from spinmodel.errors import InputError
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.monitor import Monitor
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint
from tn.ground.cylinder_limits import cylinders_along
from tn.ground.entropy import INCOMPLETE, GroundState, ground_state
from tn.ground.second_opinion import (
    RICHER,
    may_hide_richer,
    second_opinion,
    second_opinion_ahead,
    wants_second,
)
from tn.network.sparse import SparseTensor
from tn.network.tile_tensor import tile_tensor
from tn.result import Attempt
from tn.sectors.completeness import MISSED_SECTOR
from tn.sectors.survey import survey
from tn.sectors.zero_entropy import has_no_entropy
from tn.settings import TnSettings
from tn.thresholds import CROSS_CHECK_CHI, ROUNDING
from tn.tiles.cluster import Cluster
from tn.tiles.gauge import flipped, symmetric_gauge
from tn.tiles.pieces import separate_pieces
from tn.tiles.search import equivalent_tile_sets, find_tiles, simplest_tiles
from tn.tiles.simplest_cell import Rewritten, in_simplest_cell
from tn.tiles.tileset import TileSet

FURTHER_ATTEMPTS = 3
AS_TYPED = (("1", "0"), ("0", "1"))
POORER = "another cluster showed more entropy than this"


Checkpoints = Callable[[Hamiltonian, TileSet], Checkpoint]


def trusted_ground_state(
    model: Hamiltonian,
    tile_set: TileSet,
    settings: TnSettings,
    checkpoint_of: Checkpoints,
    work: Work,
    monitor: Monitor,
    reduce: bool = True,
) -> tuple[GroundState, tuple[Attempt, ...]]:
    """Return the best trusted result, or else the best other one, and all that were tried."""
    results, attempts = list[GroundState](), list[Attempt]()
    opinions = list[Attempt]()
    formulations, upcoming = tee(_formulations(model, tile_set, settings, monitor))
    first = next(upcoming)
    if (stored := checkpoint_of(*first)).tasks.workers and settings.cluster is None:
        families = survey(*first, settings.seed, stored, work).families
        if may_hide_richer(families, settings) and (second := next(upcoming, None)):
            second_opinion_ahead(*second, settings.seed, checkpoint_of(*second))
    for written, tiles in formulations:
        steps = written.steps if isinstance(written, Rewritten) else AS_TYPED
        stored = checkpoint_of(written, tiles)
        if results and (trusted := _best(results).entropy).ok:
            opinion = second_opinion(written, tiles, trusted, settings.seed, stored, work)
            if opinion.reason != RICHER:
                opinions.append(Attempt(vectors=steps, cluster=tiles.sites, entropy=opinion))
                break
        contracted = partial(
            ground_state, written, tiles, checkpoint=stored, work=work, monitor=monitor
        )
        result = _at_best_chi(contracted, settings, is_first=not results)
        attempts.append(Attempt(vectors=steps, cluster=tiles.sites, entropy=result.entropy))
        results.append(result if tiles is tile_set else _as_typed(result, steps))
        if reduce and len(results) == 1 and _may_gain(result.entropy, settings):
            for attempt in _of_simpler_models(model, settings, stored, work, monitor):
                attempts.append(attempt)
                results.append(replace(results[0], entropy=attempt.entropy))
        if _best(results).entropy.ok and (results[1:] or not wants_second(result, settings)):
            break
    best = _best(results)
    if not best.entropy.ok and len(results) > 1:
        doubt = f"{len(results) - 1} other clusters or unit cells gave no trusted value either"
        best = replace(best, entropy=best.entropy.doubted(doubt))
    if best.cylinder_limits and not best.cylinders:
        stored = checkpoint_of(model, tile_set)
        best = replace(best, cylinders=cylinders_along(model, tile_set, (1, 0), stored, work))
    entropies = [attempt.entropy for attempt in attempts]
    attempts = [a.model_copy(update={"entropy": _held_to(entropies, a.entropy)}) for a in attempts]
    return best, (*attempts, *opinions)


def _best(results: list[GroundState]) -> GroundState:
    """Return the trusted result with the least error, or else the highest lower bound."""
    entropies = [result.entropy for result in results]
    judged = [replace(result, entropy=_held_to(entropies, result.entropy)) for result in results]
    if trusted := [result for result in judged if result.entropy.ok]:
        return min(trusted, key=lambda result: _numbers(result.entropy)[1])
    valued = [result for result in judged if result.entropy.value is not None]
    return max(valued, key=lambda result: sub(*_numbers(result.entropy)), default=judged[0])


def _formulations(
    model: Hamiltonian, tile_set: TileSet, settings: TnSettings, monitor: Monitor
) -> Iterator[tuple[Hamiltonian, TileSet]]:
    """Yield the simplest cell's tiles, and then those of other clusters in that cell."""
    if settings.cluster is not None:
        yield model, tile_set
        return
    first = simplest_tiles(model, settings, monitor) or (model, tile_set)
    yield first
    others = sorted(equivalent_tile_sets(*first, settings, monitor), key=_difficulty)
    yield from ((first[0], tiles) for tiles in others[:FURTHER_ATTEMPTS])


def _may_gain(entropy: Estimate, settings: TnSettings) -> bool:
    precise = entropy.ok and _numbers(entropy)[1] <= settings.tolerance
    return settings.cluster is None and not precise


def _of_simpler_models(
    model: Hamiltonian, settings: TnSettings, checkpoint: Checkpoint, work: Work, monitor: Monitor
) -> Iterator[Attempt]:
    """Yield the entropy from the model's decoupled pieces, or from its most symmetric gauge.

    Their spins are not the model's, so they give the entropy and nothing else.
    """
    with suppress(InputError):  # they may pass a limit that the model keeps to
        pieces, how = separate_pieces(model), "in decoupled pieces"
        if not pieces and (gauged := flipped(model, symmetric_gauge(model))) is not model:
            pieces, how = [(Fraction(1), in_simplest_cell(gauged) or gauged)], "in another gauge"
        entropies, sites = list[Estimate](), Cluster(())
        for _, piece in pieces:
            if piece is None:
                entropies.append(Estimate.of(math.log(model.states), ROUNDING))
                continue
            if not (tiles := find_tiles(piece, settings, monitor)).certified:
                return
            stored = partial(_section, checkpoint.section(how))
            found, _ = trusted_ground_state(piece, tiles, settings, stored, work, monitor, False)
            entropies.append(found.entropy)
            sites = max(sites, tiles.sites, key=len)
        if pieces and all(entropy.value is not None for entropy in entropies):
            shares = np.array([float(share) for share, _ in pieces])
            value, error = shares @ [_numbers(entropy) for entropy in entropies]
            total = Estimate.of(
                value, error, next(filter(None, (e.reason for e in entropies)), None)
            )
            yield Attempt(vectors=AS_TYPED, cluster=sites, entropy=total)


def _section(checkpoint: Checkpoint, model: Hamiltonian, tile_set: TileSet) -> Checkpoint:
    """Pieces that have the same terms share their work."""
    digest = sha256(repr((model.cell_terms, model.correlation_shells)).encode()).hexdigest()
    return checkpoint.section(digest[:16]).section(json.dumps(tile_set.sites))


def _difficulty(tile_set: TileSet) -> tuple[bool, int, int]:
    """Tiles with a zero-entropy proof need no contraction, and narrow bonds a short one."""
    frozen = has_no_entropy(SparseTensor.of(tile_tensor(tile_set)), Work())
    return not frozen, tile_set.bond_dimension, len(tile_set.tiles)


def _at_best_chi(
    contracted: Callable[[TnSettings], GroundState], settings: TnSettings, is_first: bool
) -> GroundState:
    """Contract at the job's χ, but keep a smaller χ's trusted result if that one only confirms it.

    A later attempt goes on to the job's χ only if it is trusted at the smaller one. The two share
    their checkpoint, so nothing is done twice.
    """
    if settings.chi <= CROSS_CHECK_CHI:
        return contracted(settings)
    if is_first and (full := contracted(settings)).entropy.ok:
        return full
    rough = contracted(settings.model_copy(update={"chi": CROSS_CHECK_CHI}))
    if not is_first:
        if not rough.entropy.ok:
            return rough
        full = contracted(settings)
    if full.entropy.ok or not rough.entropy.ok or full.entropy.reason == MISSED_SECTOR:
        return full
    value, error = _numbers(rough.entropy)
    confirmed = full.entropy.value is not None and abs(full.entropy.value - value) <= error
    return replace(rough, convergence=full.convergence) if confirmed else full


def _held_to(others: list[Estimate], entropy: Estimate) -> Estimate:
    """Every trusted sector shows that much entropy, and so does one that only lacked tiles."""
    shown = (other for other in others if other.reason in (None, INCOMPLETE, MISSED_SECTOR))
    floor = max((value - error for value, error in map(_numbers, shown)), default=0.0)
    return entropy.doubted(POORER) if entropy.ok and sum(_numbers(entropy)) < floor else entropy


def _numbers(entropy: Estimate) -> tuple[float, float]:
    return entropy.value or 0.0, entropy.error or 0.0


def _as_typed(result: GroundState, steps: tuple[tuple[str, str], ...]) -> GroundState:
    """Go back to the job's coordinates, and leave out what refers to other tiles or vectors."""
    vectors = np.array([list(map(Fraction, step)) for step in steps])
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
        cylinders=result.cylinders if steps == AS_TYPED else (),
        cylinder_limits=tuple(
            limit.model_copy(update={"direction": tuple(np.array(limit.direction) @ vectors)})
            for limit in result.cylinder_limits
        ),
    )
