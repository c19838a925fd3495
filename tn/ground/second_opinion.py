"""A second search for sectors, on another cluster, which shares no proposal with the first.

VUMPS and CTMRG check each other within one sector. Only another search can show that the sector
was the wrong one, and a trial contraction is accurate enough for that.
"""

from functools import partial

from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.monitor import Monitor
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint
from tn.ground.entropy import GroundState
from tn.sectors.families import Family
from tn.sectors.survey import survey
from tn.settings import TnSettings
from tn.thresholds import CROSS_CHECK_CHI, LARGEST_GAIN, TRIAL_ERROR
from tn.tiles.tileset import TileSet

EFFORT = 0.2
"""The second search has this share of the first one's budgets."""

GROUP = "second opinion"

RICHER = "a second opinion, which found a richer sector"
AGREES = "a second opinion, which agrees as far as a trial contraction can tell"
SILENT = "a second opinion, which did not reach that entropy within its budget"


def wants_second(result: GroundState, settings: TnSettings) -> bool:
    """Say whether a richer sector could have been left out, in a job that is no quick look."""
    sectors = result.solved.sectors if result.solved else []
    return may_hide_richer([family for _, family in sectors], settings)


def may_hide_richer(families: list[Family], settings: TnSettings) -> bool:
    has_every_tile = any(family.support.allowed.all() for family in families)
    return bool(families) and not has_every_tile and settings.chi >= CROSS_CHECK_CHI


def second_opinion_ahead(
    model: Hamiltonian, tile_set: TileSet, seed: int, stored: Checkpoint
) -> None:
    """Let an idle rank make the search that `second_opinion` will need."""
    stored.section(GROUP).fill_ahead(partial(_search, model, tile_set, seed))


def _search(
    model: Hamiltonian, tile_set: TileSet, seed: int, stored: Checkpoint, monitor: Monitor
) -> None:
    survey(model, tile_set, seed, stored, Work.watched_by(monitor), EFFORT)


def second_opinion(
    model: Hamiltonian,
    tile_set: TileSet,
    trusted: Estimate,
    seed: int,
    stored: Checkpoint,
    work: Work,
) -> Estimate:
    """Return the rough entropy of the richest sector found, with its verdict as the reason."""
    stored.section(GROUP).reclaim()
    found = survey(model, tile_set, seed, stored.section(GROUP), work, EFFORT)
    if not found.families:
        return Estimate.of(None, None, SILENT)
    value, per_site = found.families[0].trial_entropy / model.cell_sites, 1 / model.cell_sites
    apart, error = value - (trusted.value or 0.0), trusted.error or 0.0
    if apart > error + TRIAL_ERROR * per_site:
        return Estimate.of(value, LARGEST_GAIN * per_site, RICHER)
    agrees = -apart <= error + LARGEST_GAIN * per_site
    return Estimate.of(value, LARGEST_GAIN * per_site, AGREES if agrees else SILENT)
