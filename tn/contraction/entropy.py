"""The residual entropy of a certified tile set: that of its richest sector."""

from dataclasses import dataclass

import numpy as np

from spinmodel.estimate import Estimate
from spinmodel.model import Model
from spinmodel.monitor import Monitor
from tn.contraction.cell import Site
from tn.contraction.checks import Widths, against_all_cylinders, against_own_cylinders
from tn.contraction.climb import Contraction, correlation_length
from tn.contraction.cylinder import cylinders
from tn.contraction.effort import SECOND, Effort
from tn.contraction.extrapolation import Bound
from tn.contraction.journal import Journal
from tn.contraction.network import Network
from tn.contraction.sectors import FAINTEST_ENTROPY, Family
from tn.contraction.shells import shell_correlations
from tn.contraction.support import Support
from tn.contraction.survey import Survey, survey
from tn.result import ChiPoint, CylinderPoint, Sector
from tn.settings import TnSettings
from tn.tensor import tile_tensor
from tn.tiles.symmetry import tile_permutations
from tn.tiles.tileset import TileSet

TASK = "entropy"
COARSEST_ACCURACY = 1e-6
OWN_CYLINDER_BUDGET = 0.3 * SECOND
CLIMBING_BUDGET = 25 * SECOND
"""For all sectors together at the default chi; see `TnSettings.patience`."""


@dataclass(frozen=True)
class GroundState:
    entropy: Estimate
    convergence: tuple[ChiPoint, ...] = ()
    sectors: tuple[Sector, ...] = ()
    correlations: tuple[Estimate, ...] = ()
    cylinders: tuple[CylinderPoint, ...] = ()


@dataclass(frozen=True)
class _Verdict:
    family: Family
    contraction: Contraction
    entropy: Bound | None
    """Per tile."""
    doubt: str | None

    @property
    def at_most(self) -> float:
        """A doubted sector might lie anywhere near the first sight of it."""
        first_sight = self.family.rough_entropy + FAINTEST_ENTROPY
        if self.entropy is None:
            return first_sight
        return max(self.entropy.high, first_sight) if self.doubt else self.entropy.high


def ground_state(
    model: Model,
    tile_set: TileSet,
    settings: TnSettings,
    journal: Journal,
    effort: Effort,
    monitor: Monitor,
) -> GroundState:
    site, per_site = Site.of(tile_tensor(tile_set)), 1 / model.cell_sites
    symmetries = tile_permutations(model, tile_set.sites, tile_set.tiles)
    monitor.progress(TASK, 0, None, "cylinders and sectors")
    if "survey" not in journal.pages:
        found = survey(site, symmetries, _periodic_tiling(tile_set), settings.seed, effort)
        journal.write(survey=found.to_tree())
    found = Survey.from_tree(journal.pages["survey"], symmetries)
    shown = tuple(
        CylinderPoint(circumference=width, entropy=entropy * per_site)
        for width, entropy in found.cylinders.items()
    )
    if found.frozen:
        return GroundState(Estimate.of(0.0, 0.0), cylinders=shown)
    if not found.families:
        reason = (
            "no sector with a positive entropy settled, and none could be ruled out; the exact "
            "cylinders and tori are a guide. Try another tn.seed or a larger tn.cluster"
        )
        return GroundState(Estimate.of(None, None, reason), cylinders=shown)

    shells = shell_correlations(model, tile_set.sites, tile_set.tiles)
    contractions = [
        Contraction.of(
            Network.of(site, family.support, effort),
            family.core,
            lambda probabilities: np.concatenate([shells @ probabilities, probabilities]),
            settings,
            journal.section("families").section(str(k)),
            effort,
            COARSEST_ACCURACY,
        )
        for k, family in enumerate(found.families)
    ]
    tolerance = settings.tolerance / per_site
    _race(contractions, tolerance, settings, monitor)
    verdicts = [
        _judged(
            site,
            family,
            contraction,
            tolerance,
            journal.section("families").section(str(k)),
            effort,
        )
        for k, (family, contraction) in enumerate(zip(found.families, contractions, strict=True))
    ]
    verdicts.sort(key=lambda verdict: -verdict.entropy.low if verdict.entropy else np.inf)
    monitor.progress(TASK, 1, 1)
    contenders = _contenders(verdicts)
    return GroundState(
        entropy=_best_entropy(contenders, found.lively_cylinders, per_site),
        convergence=tuple(
            ChiPoint(
                method=climb.ladder.method,
                chi=rung.chi,
                entropy=rung.ln_z * per_site,
                correlation_length=correlation_length(rung),
            )
            for climb in (verdicts[0].contraction.main, verdicts[0].contraction.check)
            for rung in climb.rungs
        ),
        sectors=tuple(
            sector
            for k, verdict in enumerate(verdicts)
            for sector in _sectors(site, verdict, k, len(shells), per_site)
        ),
        correlations=tuple(_correlation(contenders, shell) for shell in range(len(shells))),
        cylinders=shown,
    )


def _periodic_tiling(tile_set: TileSet) -> Support:
    """The stored periodic state, with y running down the page as in a unit cell."""
    (width, _), (shift, height) = tile_set.periodic.vectors
    y, x = np.divmod(np.arange(width * height), width)
    spins = np.stack([tile_set.periodic.at(x + i, j - y, b) for i, j, b in tile_set.sites], axis=1)
    return Support((width, height, -shift % width), (spins[:, None] == tile_set.tiles).all(axis=2))


def _race(
    contractions: list[Contraction], tolerance: float, settings: TnSettings, monitor: Monitor
) -> None:
    """Climb in each sector, least accurate first, until it is precise enough or clearly beaten."""
    climbs, budget = [c.main for c in contractions], CLIMBING_BUDGET * settings.patience
    while True:
        floor = max((bound.low for climb in climbs if (bound := climb.bound)), default=-np.inf)
        running = [
            climb
            for climb in climbs
            if not (climb.finished or climb.within(tolerance))
            and not (climb.past_small_chi and climb.bound and climb.bound.high < floor)
        ]
        if not running:
            return
        climb = max(running, key=lambda climb: climb.bound.error if climb.bound else np.inf)
        if climb.past_small_chi and sum(c.cost for c in climbs) + climb.next_cost > budget:
            climb.finished = True
            continue
        climb.step()
        if climb.rungs:
            chi = climb.rungs[-1].chi
            monitor.progress(
                TASK, chi, settings.chi, f"sector {climbs.index(climb) + 1}, χ = {chi}"
            )


def _judged(
    site: Site,
    family: Family,
    contraction: Contraction,
    tolerance: float,
    journal: Journal,
    effort: Effort,
) -> _Verdict:
    entropy, doubt = contraction.ln_z(tolerance)
    if "cylinders" not in journal.pages:
        widths = own_cylinders(site, family.support, contraction.main.ladder.network, effort)
        journal.write(cylinders=np.array(list(widths.items())).reshape(-1, 2))
    if entropy and not doubt:
        widths = {int(width): value for width, value in journal.pages["cylinders"].tolist()}
        doubt = against_own_cylinders(entropy, widths)
        if entropy.low <= 0:
            doubt = "it cannot be told from zero, which only a proof may claim; raise tn.chi"
    return _Verdict(family, contraction, entropy, doubt)


def own_cylinders(site: Site, support: Support, network: Network, effort: Effort) -> Widths:
    """The exact cylinders of one sector, whose few tiles allow wider ones than the whole set."""
    if len(network.cell) == 1:
        block, across, area = (
            network.cell.sites[0],
            network.tiles_across_site,
            network.tiles_per_site,
        )
    else:
        anywhere = Support((1, 1, 0), support.allowed.any(axis=0, keepdims=True))
        block, across, area = Network.of(site, anywhere, effort).cell.sites[0], 1, 1
    solved = cylinders(block, 1, OWN_CYLINDER_BUDGET, effort)
    return {first.width * across: first.entropy / area for first, *_ in solved}


def _contenders(verdicts: list[_Verdict]) -> list[_Verdict]:
    """The sectors that may be the richest."""
    trusted = [v.entropy.low for v in verdicts if v.entropy and not v.doubt]
    return [verdict for verdict in verdicts if verdict.at_most >= max(trusted, default=-np.inf)]


def _best_entropy(contenders: list[_Verdict], lively: Widths, per_site: float) -> Estimate:
    doubt = next((verdict.doubt for verdict in contenders if verdict.doubt), None)
    if not (bounds := [verdict.entropy for verdict in contenders if verdict.entropy]):
        return Estimate.of(None, None, doubt)
    low, high = max(bound.low for bound in bounds), max(bound.high for bound in bounds)
    best = Bound((low + high) / 2, (high - low) / 2)
    doubt = doubt or against_all_cylinders(best, lively)
    return Estimate.of(best.value * per_site, best.error * per_site, doubt)


def _own_correlation(verdict: _Verdict, shell: int) -> Estimate:
    bound = verdict.contraction.average(shell)
    value, error = (bound.value, bound.error) if bound else (None, None)
    return Estimate.of(value, error, verdict.doubt)


def _correlation(contenders: list[_Verdict], shell: int) -> Estimate:
    """Where sectors tie, the error reaches over all of them."""
    own = [_own_correlation(verdict, shell) for verdict in contenders]
    bounds = [Bound(e.value, e.error) for e in own if e.value is not None and e.error is not None]
    if not bounds:
        return own[0]
    error = max(bounds[0].covering(bound).error for bound in bounds)
    return Estimate.of(bounds[0].value, error, next((e.reason for e in own if e.reason), None))


def _sectors(
    site: Site, verdict: _Verdict, number: int, shells: int, per_site: float
) -> list[Sector]:
    bound, last = verdict.entropy, verdict.contraction.last
    value, error = (bound.value * per_site, bound.error * per_site) if bound else (None, None)
    sectors = []
    for permutation in verdict.family.images:
        tiles = verdict.family.support.moved(permutation).allowed.any(axis=0)
        probabilities = np.maximum(last.averages[shells:][permutation], 0) if last else ()
        sectors.append(
            Sector(
                tiles=int(tiles.sum()),
                bond_dimension=max(len(np.unique(labels)) for labels in site.labels[tiles].T),
                entropy=Estimate.of(value, error, verdict.doubt),
                correlation_length=verdict.contraction.correlation_length,
                family=number,
                cells=len(verdict.family.support),
                correlations=tuple(_own_correlation(verdict, shell) for shell in range(shells)),
                tile_probabilities=tuple(map(float, probabilities)),
            )
        )
    return sectors
