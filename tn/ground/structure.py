"""What the ground state looks like: its magnetisation, order, S(q) and central charge."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spinmodel.estimate import Estimate
from spinmodel.geometry.symmetry import Symmetry
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.record import Record
from spinmodel.structure import Structure, spin_components
from tn.arrays import Indices
from tn.doubts import Doubt, Kind, worded
from tn.execution.checkpoint import record_key
from tn.execution.context import Context
from tn.ground.entropy import GroundState, Solved, entropy_per_site
from tn.network.spins import symmetric_components
from tn.response.frozen import frozen_structure
from tn.response.geometry import Geometry
from tn.response.magnetisation import magnetisation
from tn.response.scattering import Scattering
from tn.response.series import Responses
from tn.response.spins import Tiles
from tn.response.structure import Described, described
from tn.response.undivided import undivided_sweep
from tn.result import Sector
from tn.scaling.central_charge import central_charge
from tn.scaling.interval import Judged
from tn.sectors.dominant import Goal
from tn.thresholds import COARSEST_ACCURACY, UNDIVIDED_BUDGET
from tn.tiles.symmetry import site_permutations
from tn.tiles.tileset import TileSet

MOST_SECTOR_MAPS = 6


class _Scattered(Record):
    """S(q) and the order of the ground states, and the sectors with their own."""

    structure_factor: tuple[Estimate, ...]
    structure: Structure | None
    sectors: tuple[Sector, ...]


def with_structure(
    found: GroundState,
    model: Hamiltonian,
    tile_set: TileSet,
    wavevectors: Sequence[Wavevector],
    context: Context,
) -> GroundState:
    """Return the result with what its boundaries, or else its tiles, say about the spins."""
    frozen = found.entropy.trusted and not found.entropy.trusted.value
    solved = found.solved
    if frozen or not solved:
        solved = Solved(model, tile_set, [], Doubt(Kind.NOT_CONTRACTED))
    solved = replace(solved, doubt=found.entropy.doubt or solved.doubt)
    tied, reason = [sector.contraction for sector, _ in solved.sectors], worded(solved.doubt)
    charge = central_charge(tied[0].main, context.work) if tied else None
    found = replace(
        found,
        magnetisation=magnetisation(solved.model, solved.tile_set, tied, solved.doubt),
        central_charge=charge and charge.doubted(reason),
    )
    if not wavevectors:
        return found
    entry = context.section("structure")

    def measured() -> _Scattered:
        if tied:
            return _contracted(model, found.sectors, solved, wavevectors, entry)
        unknown = Described((Judged(None, solved.doubt).estimate,) * len(wavevectors))
        whole = frozen_structure(model, tile_set, wavevectors) if frozen else unknown
        return _Scattered(**whole._asdict(), sectors=found.sectors)

    entropies = found.entropy.estimate, *(sector.entropy for sector in found.sectors)
    request = [
        reason,
        context.settings.model_dump(include={"chi", "tolerance", "method"}),
        wavevectors,
        [entropy.model_dump() for entropy in entropies],
    ]
    key = record_key(_Scattered, request=json.dumps(request, default=str))
    seen = entry.checkpoint.run(key, measured)
    entry.checkpoint.forget("undivided")
    return replace(
        found,
        structure_factor=seen.structure_factor,
        structure=seen.structure,
        sectors=seen.sectors,
    )


def _contracted(
    model: Hamiltonian,
    listed: Sequence[Sector],
    solved: Solved,
    wavevectors: Sequence[Wavevector],
    context: Context,
) -> _Scattered:
    geometry, tile_set, settings = Geometry(model, solved.model), solved.tile_set, context.settings
    components = symmetric_components(model, spin_components(model))
    spins = Tiles(tile_set.sites, tile_set.tiles).on_sites(components)
    goal = Goal(settings.tolerance * solved.model.cell_sites, COARSEST_ACCURACY, UNDIVIDED_BUDGET)
    effort, tied, sectors = settings.budget_factor, [], list(listed)
    for number, (sector, family) in enumerate(solved.sectors):
        contraction, points = sector.contraction, sector.contraction.main.points
        name = json.dumps([number, points[-1].ln_z if points else 0])
        stored = context.section("undivided").section(name)
        whole = partial(undivided_sweep, contraction, family.support, goal, stored)
        correlator = Responses(contraction.main, whole, context.work).of(spins)
        tied.append(Scattering.of(correlator, geometry, wavevectors, True, effort))
        places = [place for place, each in enumerate(sectors) if each.family == number]
        doubt = entropy_per_site(solved.model, sector.ln_z, sector.doubt).doubt
        for place, image in zip(places, family.images, strict=True):
            copy = _symmetry(geometry, tile_set, image)
            own = described(tied[-1:], geometry, [copy], doubt, place < MOST_SECTOR_MAPS)
            sectors[place] = sectors[place].model_copy(update=own._asdict())
    mean = described(tied, geometry, geometry.symmetries, solved.doubt)
    return _Scattered(**mean._asdict(), sectors=tuple(sectors))


def _symmetry(geometry: Geometry, tile_set: TileSet, image: Indices) -> Symmetry:
    """Return the lattice symmetry that permutes the tiles in this way, with one of the spins."""
    tiles = tile_set.tiles.astype(np.int64)
    return next(
        symmetry
        for symmetry in sorted(geometry.symmetries, key=lambda g: g.matrix != ((1, 0), (0, 1)))
        for places in site_permutations([symmetry], tile_set.sites)
        if len(np.unique(tiles * tile_set.states + tiles[image][:, places]))
        == len(np.unique(tiles))
    )
