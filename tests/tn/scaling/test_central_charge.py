import numpy as np
import pytest

from tests.tn.models import ENERGIES, tiles_of
from tn.execution.budget import Work
from tn.execution.context import Context
from tn.ground.entropy import ground_state
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.scaling.central_charge import central_charge, charge_from, regression
from tn.scaling.sweep import ChiSweep
from tn.sectors.trial import trials
from tn.settings import TnSettings


def charge_of(name, chi):
    model = ENERGIES[name][0]
    found = ground_state(model, tiles_of(model), Context(TnSettings(chi=chi)))
    return central_charge(found.solved.sectors[0][0].contraction.main, Work())


def charge_of_only_sector(name, chi):
    """This spares the search for sectors, and the cross-check."""
    tensor = SparseTensor.of(tile_tensor(tiles_of(ENERGIES[name][0])))
    network = Network.of(tensor, Support.everything(tensor), Work())

    def start(_, work):
        return next(trials(network, network.support, np.random.default_rng(0), work)).corners

    sweep = ChiSweep(network, start, np.asarray, 1e-6, Context(TnSettings(chi=chi)))
    while not sweep.finished:
        sweep.step()
    return central_charge(sweep, Work())


def test_the_triangular_antiferromagnet_is_a_free_boson():
    found = charge_of_only_sector("triangular", 16)
    assert abs(found.value - 1) <= min(found.error, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["triangular", "kagome in a field", "potts", "villain", "paper"])
def test_ground_states_with_a_rough_height_have_central_charge_one(name):
    found = charge_of(name, 48)
    assert found.ok and abs(found.value - 1) <= min(found.error, 0.05)


@pytest.mark.parametrize("name", ["kagome", "hard hexagons"])
def test_a_gapped_ground_state_has_no_central_charge(name):
    assert charge_of_only_sector(name, 16) is None


def test_too_small_a_bond_dimension_cannot_tell_gapped_from_critical():
    found = charge_of_only_sector("kagome", 6)
    assert not found.ok and "tn.chi" in found.reason


@pytest.mark.parametrize(
    ("charge", "unitary"), [(0.3, False), (0.5, True), (0.6, False), (1.3, True)]
)
def test_a_slope_that_no_unitary_theory_has_is_doubted(charge, unitary):
    x = np.linspace(2, 6, 7)
    found = charge_from(*regression(0.1 + charge / 6 * x, x))
    assert found.value == pytest.approx(charge) and found.ok == unitary
