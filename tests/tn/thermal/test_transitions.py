import math

import numpy as np
import pytest

from spinmodel.errors import Stopped
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import read_hdf5, write_hdf5
from tests.tn.models import KAGOME, TRIANGULAR, tiles_of
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint
from tn.settings import TnSettings
from tn.thermal.transitions import find_transitions

ONSAGER = 2 / math.log(1 + math.sqrt(2))


def search(model, window, checkpoint=None, work=None, **settings):
    checkpoint, work = checkpoint or Checkpoint(), work or Work()
    return find_transitions(
        model, tiles_of(model), TnSettings(**settings), window, checkpoint, work, Monitor()
    )


def potts(q):
    return Model(lattice="square", J=[-1], interaction="potts", states=q)


def self_dual(q):
    return 1 / math.log(1 + math.sqrt(q))


def baxters_latent_heat(q):
    theta = math.acosh(math.sqrt(q) / 2)
    product = np.prod(np.tanh(theta * np.arange(1, 200)) ** 2)
    return 2 * (1 + q**-0.5) * math.tanh(theta / 2) * product


def meets(estimate, exact, within):
    return estimate.ok and abs(estimate.value - exact) <= min(estimate.error, within)


def test_a_ferromagnet_in_a_field_has_no_transition():
    assert search(Model(lattice="square", J=[-1], h=0.1), (2, 3)) == ((), None)


@pytest.mark.slow
def test_a_stopped_search_finds_the_same_first_order_transition(tmp_path):
    """Blume and Capel's model jumps from order into its empty state as D nears 2."""
    model, window = Model(lattice="square", J=[-1], values=[-1, 0, 1], D=1.995), (0.4, 0.45)
    whole = search(model, window)
    [found], reason = whole
    assert found.kind == "first-order" and found.T.ok and found.latent_heat.ok and reason is None

    stopped, path = Checkpoint(), tmp_path / "tn.h5"

    def poll():
        steps = stopped.tree.get("transitions 1", {}).values()
        if any(name.startswith("between") for names in steps for name in names):
            raise Stopped("time is up")

    with pytest.raises(Stopped):
        search(model, window, stopped, Work(poll))
    write_hdf5(path, stopped.tree)
    assert search(model, window, Checkpoint(read_hdf5(path))) == whole


def test_too_small_a_bond_dimension_does_not_claim_that_there_is_no_transition():
    found, reason = search(Model(lattice="square", J=[-1]), (2, 3), chi=8)
    assert not found and "tn.chi" in reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "window", "exact", "charge"),
    [
        (Model(lattice="square", J=[-1]), (1.3, 3.4), ONSAGER, 0.5),
        (Model(lattice="triangular", J=[-1]), (2.9, 8), 4 / math.log(3), 0.5),
        (potts(3), (0.5, 1.3), self_dual(3), 0.8),
    ],
    ids=["square", "triangular", "potts"],
)
def test_a_continuous_transition_has_its_temperature_and_central_charge(
    model, window, exact, charge
):
    [found], reason = search(model, window)
    assert found.kind == "continuous" and reason is None and found.latent_heat is None
    assert meets(found.T, exact, 1e-3 * exact) and meets(found.central_charge, charge, 0.05)


@pytest.mark.slow
def test_the_eight_state_potts_model_has_baxters_latent_heat():
    [found], reason = search(potts(8), (0.6, 1.5))
    assert found.kind == "first-order" and reason is None and meets(found.T, self_dual(8), 7e-4)
    assert meets(found.latent_heat, baxters_latent_heat(8), 0.05)


@pytest.mark.slow
def test_a_weakly_first_order_transition_is_not_called_continuous():
    [found], _ = search(potts(5), (0.7, 1.5))
    assert found.kind != "continuous" and meets(found.T, self_dual(5), 8e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", [TRIANGULAR, KAGOME], ids=["triangular", "kagome"])
def test_frustration_leaves_no_transition(model):
    assert search(model, (0.3, 4)) == ((), None)
