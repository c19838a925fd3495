"""The second derivatives of ln Z, as variances that linear response sums over the plane."""

from collections.abc import Sequence
from functools import partial

from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import spin_components
from tn.arrays import Array
from tn.doubts import Doubt, Kind
from tn.execution.budget import SECOND
from tn.network.spins import spin_size, symmetric_components
from tn.response.observable import Observable
from tn.response.series import Responses
from tn.response.spins import Tiles
from tn.response.structure import fluctuation
from tn.response.two_point import TwoPoint
from tn.scaling.interval import estimate, spanning

BUDGET = 0.8 * SECOND
"""Each quantity may cost this in each phase, once it has reached the least χ."""


def heat_capacity(
    model: Hamiltonian, tied: Sequence[Responses], excess: Array, doubt: Doubt | None, effort: float
) -> Estimate:
    """`excess` is β times the energy of each tile above the lowest."""
    energy = partial(Observable.total, values=excess[None])
    measured = (
        each.of(energy).measured(TwoPoint.variance, effort * BUDGET, sees_order=False)
        for each in tied
    )
    heat, per_site = spanning([each.limit(float, 1.0) for each in measured]), 1 / model.cell_sites
    finest = resolution.heat_capacity(heat.value * per_site if heat else None)
    return estimate(heat, doubt, finest, per_site)


def magnetic_response(
    model: Hamiltonian,
    tied: Sequence[Responses],
    tiles: Tiles,
    temperature: float,
    doubt: Doubt | None,
    effort: float,
) -> tuple[Estimate, Estimate]:
    """Return the susceptibility and the spontaneous magnetisation."""
    size, sites, budget = spin_size(model), model.cell_sites, effort * BUDGET
    moment = tiles.total(symmetric_components(model, model.shape(1)[None]))
    variances = (each.of(moment).measured(TwoPoint.variance, budget) for each in tied)
    variance = spanning([each.limit(lambda v: v / sites, size**2) for each in variances])
    susceptibility = fluctuation(variance, doubt, size, 1 / temperature)

    spins = tiles.on_sites(symmetric_components(model, spin_components(model)))
    sizes = (each.of(spins).measured(lambda two: two.order().uniform(), budget) for each in tied)
    order = spanning([each.limit(float, size) for each in sizes])
    # Just below a transition, every χ that is too small can miss the order.
    if order and order.low <= 0 and not susceptibility.ok:
        doubt = doubt or Doubt(Kind.NEAR_TRANSITION)
    if order and order.low > 0 and any(each.entries.sheets > model.states for each in tied):
        doubt = doubt or Doubt(Kind.HIDDEN_SYMMETRY)
    return susceptibility, estimate(order, doubt, resolution.magnetisation(model))
