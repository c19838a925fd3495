"""Whether the sectors found account for all the entropy that exact cylinders show."""

from contextlib import suppress

from tn.contraction.cell import Site
from tn.contraction.checks import (
    Widths,
    against_all_cylinders,
    against_other_tiles,
)
from tn.contraction.cylinder import cylinders
from tn.contraction.effort import SECOND, Effort
from tn.contraction.extrapolation import Bound
from tn.contraction.families import Family, arrangements
from tn.contraction.linalg import Breakdown
from tn.contraction.network import Network
from tn.contraction.race import Verdict
from tn.contraction.support import Support
from tn.contraction.survey import Survey

MOST_ROTATIONS = 12
OWN_CYLINDER_BUDGET = 0.2 * SECOND


def own_cylinders(site: Site, support: Support, network: Network, effort: Effort) -> Widths:
    """The exact cylinders of one sector, whose few tiles allow wider ones than the whole set."""
    if len(network.cell) > 1:
        anywhere = Support((1, 1, 0), support.tiles[None])
        network = Network.of(site, anywhere, effort)
    across, area = network.tiles_across_site, network.tiles_per_site
    solved = cylinders(network.cell.sites[0], 1, OWN_CYLINDER_BUDGET, effort.afresh())
    return {first.width * across: first.entropy / area for first, *_ in solved}


def missed_sector(
    site: Site, best: Bound, leading: list[Verdict], family: Family, found: Survey, effort: Effort
) -> str | None:
    own = [found.held_cylinders, *(verdict.cylinders for verdict in leading)]
    whole = found.lively_cylinders, found.cylinders
    if against_other_tiles(best, own, *whole):
        # A rotated copy may suit the cylinders much better than the one contracted.
        own += _rotated_cylinders(site, family, effort)
    return against_all_cylinders(best, whole[0]) or against_other_tiles(best, own, *whole)


def _rotated_cylinders(site: Site, family: Family, effort: Effort) -> list[Widths]:
    found = []
    for permutation in family.images[1:MOST_ROTATIONS]:
        for copy in arrangements(family.support.moved(permutation), site):
            with suppress(Breakdown):
                found.append(own_cylinders(site, copy, Network.of(site, copy, effort), effort))
    return found
