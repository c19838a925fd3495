"""A second search for sectors, on another cluster, which shares no proposal with the first.

VUMPS and CTMRG check each other within one sector. Only another search can show that the sector
was the wrong one, and a trial contraction is accurate enough for that.
"""

from functools import partial

from spinmodel.hamiltonian import Hamiltonian
from tn.doubts import Doubt, Kind
from tn.execution.context import Context
from tn.scaling.interval import Interval, Judged
from tn.sectors.families import Family
from tn.sectors.survey import survey
from tn.settings import TnSettings
from tn.thresholds import CROSS_CHECK_CHI, LARGEST_GAIN, SECOND_OPINION_EFFORT, TRIAL_ERROR
from tn.tiles.tileset import TileSet

GROUP = "second opinion"


def may_hide_richer(families: list[Family], settings: TnSettings) -> bool:
    """Say whether a richer sector could have been left out, in a job that is no quick look."""
    has_every_tile = any(family.support.allowed.all() for family in families)
    return bool(families) and not has_every_tile and settings.chi >= CROSS_CHECK_CHI


def second_opinion_ahead(model: Hamiltonian, tile_set: TileSet, context: Context) -> None:
    """Let an idle rank make the search that `second_opinion` will need."""
    context.section(GROUP).run_ahead(partial(survey, model, tile_set, effort=SECOND_OPINION_EFFORT))


def second_opinion(
    model: Hamiltonian, tile_set: TileSet, trusted: Interval, context: Context
) -> Judged:
    """Return the rough entropy of the richest sector found, with the verdict as its doubt."""
    context.section(GROUP).checkpoint.reclaim()
    families = survey(model, tile_set, context.section(GROUP), SECOND_OPINION_EFFORT).families
    if not families:
        return Judged(None, Doubt(Kind.OPINION_SILENT))
    per_site = 1 / model.cell_sites
    rough = Interval(families[0].trial_entropy / model.cell_sites, LARGEST_GAIN * per_site)
    if rough.value - trusted.value > trusted.error + TRIAL_ERROR * per_site:
        return Judged(rough, Doubt(Kind.OPINION_RICHER))
    reaches = trusted.value - rough.value <= trusted.error + rough.error
    return Judged(rough, Doubt(Kind.OPINION_AGREES if reaches else Kind.OPINION_SILENT))
