"""What the ground state looks like: its magnetisation, order, S(q) and central charge."""

import json
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from spinmodel.estimate import Estimate
from spinmodel.geometry.symmetry import Symmetry
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Measure, Wavevector
from spinmodel.record import Record
from spinmodel.structure import Structure, spin_components
from tn.arrays import Indices
from tn.execution.budget import SECOND, Work
from tn.execution.checkpoint import Checkpoint, reading
from tn.ground.entropy import COARSEST_ACCURACY, GroundState, Solved
from tn.network.spins import symmetric_components
from tn.response.frozen import frozen_structure
from tn.response.geometry import Geometry
from tn.response.magnetisation import magnetisation
from tn.response.scattering import Scattering
from tn.response.series import Responses
from tn.response.spins import Tiles
from tn.response.structure import described
from tn.response.undivided import undivided_sweep
from tn.result import Attempt, Sector
from tn.scaling.central_charge import central_charge
from tn.sectors.dominant import Goal
from tn.settings import TnSettings
from tn.tiles.symmetry import site_permutations
from tn.tiles.tileset import TileSet

REVISION = 2
"""A structure that was stored by another revision is measured again."""

UNDIVIDED_BUDGET = 5 * SECOND
MOST_SECTOR_MAPS = 6

NOT_CONTRACTED = "no contraction of the model's own spins converged"


class _Seen(Record):
    structure_factor: tuple[Estimate, ...]
    structure: Structure | None
    sectors: tuple[Sector, ...]


def ground_structure(
    model: Hamiltonian,
    tile_set: TileSet,
    found: GroundState,
    attempts: Sequence[Attempt],
    settings: TnSettings,
    measure: Measure,
    checkpoint: Checkpoint,
    work: Work,
) -> dict[str, Any]:
    """Return the fields of the result that these add, or change."""
    frozen = found.entropy.ok and not found.entropy.value
    solved = found.solved if found.solved and not frozen else Solved(model, tile_set, [])
    doubt = found.entropy.reason or _own_doubt(solved, attempts)
    tied = [contraction for contraction, _ in solved.sectors]
    fields = {"magnetisation": magnetisation(solved.model, solved.tile_set, tied, doubt)}
    if tied and (charge := central_charge(tied[0].main, work)):
        fields["central_charge"] = charge.doubted(doubt)
    if not measure.wavevectors:
        return fields
    request = json.dumps(
        [
            REVISION,
            doubt,
            settings.model_dump(mode="json", include={"chi", "tolerance", "method"}),
            measure.model_dump(mode="json")["wavevectors"],
            [
                each.model_dump(mode="json")
                for each in (found.entropy, *(s.entropy for s in found.sectors))
            ],
        ]
    )
    entry = checkpoint.section("structure")
    if entry.tree.get("request") != request:
        if tied:
            seen = _contracted(
                model, found, solved, doubt, settings, measure.wavevectors, entry, work
            )
        elif frozen:
            whole = frozen_structure(model, tile_set, measure.wavevectors)
            seen = _Seen(**whole._asdict(), sectors=found.sectors)
        else:
            unknown = (Estimate.of(None, None, doubt),) * len(measure.wavevectors)
            seen = _Seen(structure_factor=unknown, structure=None, sectors=found.sectors)
        entry.write(request=request, result=seen.model_dump_json(), undivided={})
    with reading():
        return fields | dict(_Seen.model_validate_json(entry.tree["result"]))


def _own_doubt(solved: Solved, attempts: Sequence[Attempt]) -> str | None:
    """A trusted entropy may come from a simpler model, and then does not vouch for these spins."""
    if not solved.sectors:
        return NOT_CONTRACTED
    steps = Geometry(solved.model, solved.model).steps.astype(str).tolist()
    own = (
        a
        for a in attempts
        if (a.cluster, list(map(list, a.vectors))) == (solved.tile_set.sites, steps)
    )
    return next(own).entropy.reason


def _contracted(
    model: Hamiltonian,
    found: GroundState,
    solved: Solved,
    doubt: str | None,
    settings: TnSettings,
    wavevectors: Sequence[Wavevector],
    checkpoint: Checkpoint,
    work: Work,
) -> _Seen:
    geometry, tile_set = Geometry(model, solved.model), solved.tile_set
    components = symmetric_components(model, spin_components(model))
    spins = Tiles(tile_set.sites, tile_set.tiles).on_sites(components)
    goal = Goal(settings.tolerance * solved.model.cell_sites, COARSEST_ACCURACY, UNDIVIDED_BUDGET)
    effort, tied, sectors = settings.budget_factor, [], list(found.sectors)
    for number, (contraction, family) in enumerate(solved.sectors):
        key = json.dumps(
            [number, contraction.main.points[-1].ln_z if contraction.main.points else 0]
        )
        stored = checkpoint.section("undivided").section(key)
        whole = partial(undivided_sweep, contraction, family.support, goal, settings, stored, work)
        correlator = Responses(contraction.main, whole, work).of(spins)
        tied.append(Scattering.of(correlator, geometry, wavevectors, True, effort))
        places = [place for place, sector in enumerate(sectors) if sector.family == number]
        for place, image in zip(places, family.images, strict=True):
            copy, reason = _symmetry(geometry, tile_set, image), sectors[place].entropy.reason
            own = described(tied[-1:], geometry, [copy], reason, place < MOST_SECTOR_MAPS)
            sectors[place] = sectors[place].model_copy(update=own._asdict())
    mean = described(tied, geometry, geometry.symmetries, doubt)
    return _Seen(**mean._asdict(), sectors=tuple(sectors))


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
