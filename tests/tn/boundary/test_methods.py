import math

import numpy as np
import pytest
from scipy.integrate import dblquad

from tests.tn.models import RHOMBUS, TRIANGULAR, tiles_of
from tests.tn.tensors import (
    CATALAN,
    DIMERS,
    ICE,
    RHOMBI,
    S_HARD_SQUARES,
    S_ICE,
    S_TLIAF,
    hard_squares,
    ising_ferromagnet,
    network_of,
    random_tensor,
    tensor_of,
)
from tileworm.paper.plain_vumps import vumps_history
from tn.boundary.methods import METHODS
from tn.exact.cylinders import leading_blocks
from tn.execution.budget import Work
from tn.execution.context import Context
from tn.network.cell import UnitCell
from tn.network.reduced import Network
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.scaling.extrapolation import average_limit, ln_z_limit
from tn.scaling.sweep import ChiSweep
from tn.sectors.trial import best_converged, trials
from tn.settings import TnSettings

both = pytest.mark.parametrize("method", METHODS)


def swept(tensor, method, chi, network=None):
    network = network or network_of(tensor)

    def start(_, work):
        rng = np.random.default_rng(1)
        return best_converged(trials(network, Support.everything(tensor), rng, work)).corners

    sweep = ChiSweep(network, start, lambda p: p, 1e-7, Context(TnSettings(method=method, chi=chi)))
    while not sweep.finished:
        sweep.step()
    return sweep.points


def onsager(coupling):
    def integrand(x, y):
        k = 2 * coupling
        return math.log(math.cosh(k) ** 2 - math.sinh(k) * (math.cos(x) + math.cos(y)))

    return (
        math.log(2) + dblquad(integrand, 0, math.pi, 0, math.pi, epsabs=1e-12)[0] / 2 / math.pi**2
    )


@both
@pytest.mark.parametrize(
    ("tensor", "exact"),
    [
        (RHOMBI, S_TLIAF),
        (ICE, S_ICE),
        (DIMERS, CATALAN / math.pi),
        (hard_squares(), S_HARD_SQUARES),
    ],
    ids=["triangular", "ice", "dimers", "hard squares"],
)
def test_the_error_covers_the_exact_entropy_at_every_chi(method, tensor, exact):
    points = swept(tensor, method, 16)
    bounds = [bound for top in range(1, len(points) + 1) if (bound := ln_z_limit(points[:top]))]
    assert all(abs(bound.value - exact) <= bound.error for bound in bounds)
    assert bounds[-1].error < 1e-3


@both
@pytest.mark.parametrize("coupling", [0.3, 0.6])
def test_the_ising_ferromagnet_has_onsagers_free_energy(method, coupling):
    assert swept(ising_ferromagnet(coupling), method, 12)[-1].ln_z == pytest.approx(
        onsager(coupling), abs=1e-9
    )


@both
@pytest.mark.parametrize(
    "seed", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)]
)
def test_a_tensor_with_no_symmetry_agrees_with_its_cylinder(method, seed):
    tensor = random_tensor(np.random.default_rng(seed), labels=2, filling=0.9)
    [block] = leading_blocks(tensor, 12, 1, 10**7, Work())
    assert swept(tensor, method, 12)[-1].ln_z == pytest.approx(block.entropy, abs=1e-7)


@both
@pytest.mark.parametrize("blocked", [False, True])
def test_a_larger_cell_holds_the_checkerboard_of_dense_hard_squares(method, blocked):
    tensor, period = hard_squares(activity=20.0), (2, 1, 1)
    cell = UnitCell.repeating([tensor], period)
    network = (
        network_of(tensor, period)
        if blocked
        else Network(tensor, Support.everything(tensor, period), cell, cell)
    )
    [block] = leading_blocks(tensor, 16, 1, 10**7, Work())
    assert swept(tensor, method, 8, network)[-1].ln_z == pytest.approx(block.entropy, abs=1e-7)


@both
def test_tiles_that_do_not_interact_need_one_state(method):
    free = tensor_of([(0, 0, 0, 0)] * 3)
    assert ln_z_limit(swept(free, method, 16)).value == pytest.approx(math.log(3), abs=1e-12)


@both
def test_a_quarter_of_the_bonds_hold_a_dimer(method):
    bound = average_limit(swept(DIMERS, method, 16), lambda probabilities: probabilities[0])
    assert abs(bound.value - 0.25) <= bound.error < 0.1


def test_plain_vumps_is_right_on_the_rhombus_but_converges_to_a_wrong_value_on_up_triangles():
    good, bad = (
        vumps_history(tile_tensor(tiles_of(TRIANGULAR, cluster)), 12, 40)
        for cluster in (RHOMBUS, RHOMBUS[:3])
    )
    assert good.residuals[-1] < 1e-6 and abs(good.ln_z - S_TLIAF) < 2e-4
    assert bad.residuals[-1] < 1e-6 and abs(bad.ln_z - S_TLIAF) > 2e-3
