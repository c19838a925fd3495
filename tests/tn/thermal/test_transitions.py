import math
import random

import numpy as np
import pytest

from benchmarks.census.rewriting import retyped
from spinmodel.errors import Stopped
from spinmodel.input.model import Model
from spinmodel.store import read_hdf5, write_hdf5
from tests import kac_ward
from tests.tn.models import KAGOME, TRIANGULAR, tiles_of
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint
from tn.execution.context import Context
from tn.settings import TnSettings
from tn.thermal.transitions import find_transitions

ONSAGER = 2 / math.log(1 + math.sqrt(2))


def search(model, window, checkpoint=None, work=None, **settings):
    context = Context(TnSettings(**settings), checkpoint or Checkpoint(), work or Work())
    return find_transitions(model.compiled, tiles_of(model), window, context)


def potts(q):
    return Model(lattice="square", J=[-1], interaction="potts", states=q)


def bonds(lattice, *couplings):
    """Each coupling is (the first site's basis index, the second site, J)."""
    terms = [{"sites": [[0, 0, b], end], "J": J} for b, end, J in couplings]
    return Model(lattice=lattice, terms=terms)


def domino(first, second):
    """Ferromagnetic rows cross columns of two couplings in turn."""
    lattice = {"vectors": [[2, 0], [0, 1]], "basis": [[0, 0], [0.5, 0]]}
    rows = (0, [0, 0, 1], -1), (1, [1, 0, 0], -1)
    return bonds(lattice, *rows, (0, [0, 1, 0], first), (1, [0, 1, 1], second))


def union_jack(edge):
    lattice = {"vectors": [[1, 0], [0, 1]], "basis": [[0, 0], [0.5, 0.5]]}
    spokes = [(1, [x, y, 0], -1) for x in (0, 1) for y in (0, 1)]
    return bonds(lattice, (0, [1, 0, 0], edge), (0, [0, 1, 0], edge), *spokes)


def self_dual(q):
    return 1 / math.log(1 + math.sqrt(q))


def baxters_latent_heat(q):
    theta = math.acosh(math.sqrt(q) / 2)
    product = np.prod(np.tanh(theta * np.arange(1, 200)) ** 2)
    return 2 * (1 + q**-0.5) * math.tanh(theta / 2) * product


def meets(estimate, exact, within=math.inf):
    return estimate.ok and abs(estimate.value - exact) <= min(estimate.error, within)


def test_the_pfaffian_gives_onsagers_temperature_and_none_under_full_frustration():
    square = Model(lattice="square", J=[-1])
    assert kac_ward.transitions(square, (1, 4)) == pytest.approx([ONSAGER], rel=1e-7)
    assert kac_ward.transitions(TRIANGULAR, (0.3, 4)) == []


def test_a_ferromagnet_in_a_field_has_one_phase():
    [phase], transitions, doubts = search(Model(lattice="square", J=[-1], h=0.1), (2, 3))
    assert (phase.low, phase.high, phase.copies) == (2, 3, 1) and transitions == doubts == ()


def test_the_order_of_the_frustrated_domino_lattice_is_not_missed(monkeypatch):
    monkeypatch.setattr("tn.thresholds.MOST_STEPS", 0)  # the scan's own readings suffice
    model, window = domino(-1, 0.7), (0.78, 1.4)
    (cold, hot), [found], doubts = search(model, window)
    [exact] = kac_ward.transitions(model, window)
    assert meets(found.T, exact, 0.01) and not doubts and (cold.copies, hot.copies) == (2, 1)
    assert found.wavevector == (0, 0) and cold.high == found.T.value == hot.low


@pytest.mark.slow
def test_a_stopped_search_finds_the_same_first_order_transition(tmp_path):
    """Blume and Capel's model jumps from order into its empty state as D nears 2."""
    model, window = Model(lattice="square", J=[-1], values=[-1, 0, 1], D=1.995), (0.4, 0.45)
    stopped, path, polls = Checkpoint(), tmp_path / "tn.h5", []

    def poll():
        if sum(map(len, stopped.tree.get("phase diagram", {}).values())) > 2:
            raise Stopped("time is up")

    whole = search(model, window, work=Work(lambda: polls.append(None)))
    [found] = whole.transitions
    assert found.kind == "first-order" and found.T.ok and found.latent_heat.ok and not whole.doubts
    with pytest.raises(Stopped):
        search(model, window, stopped, Work(poll))
    write_hdf5(path, stopped.tree)
    polled, polls[:] = len(polls), []
    resumed = search(model, window, Checkpoint(read_hdf5(path)), Work(lambda: polls.append(None)))
    assert resumed == whole and len(polls) < polled


def test_too_small_a_bond_dimension_does_not_claim_that_there_is_no_transition():
    found = search(Model(lattice="square", J=[-1]), (2, 3), chi=8)
    assert not found.transitions and "tn.chi" in found.reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "window", "exact", "charge", "nu"),
    [
        (Model(lattice="square", J=[-1]), (1.3, 3.4), ONSAGER, 0.5, 1),
        (Model(lattice="triangular", J=[-1]), (2.9, 8), 4 / math.log(3), 0.5, 1),
        (Model(lattice="honeycomb", J=[-1]), (1, 2.2), 2 / math.log(2 + 3**0.5), 0.5, 1),
        (domino(-1, 0.7), (0.4, 3), 1.032833, 0.5, 1),
        (potts(3), (0.5, 1.3), self_dual(3), 0.8, 5 / 6),
    ],
    ids=["square", "triangular", "honeycomb", "domino", "potts"],
)
def test_a_continuous_transition_has_its_temperature_and_exponents(
    model, window, exact, charge, nu
):
    (cold, hot), [found], doubts = search(model, window)
    assert found.kind == "continuous" and not doubts and found.latent_heat is None
    assert meets(found.T, exact, 1e-3 * exact) and meets(found.central_charge, charge, 0.05)
    assert meets(found.nu, nu) and (cold.copies, hot.copies) == (model.states, 1)
    below = [each for each in found.readings if exact > each.T]
    assert 3 <= len(below) <= len(found.readings) - 3 and below[0].length < below[-1].length


@pytest.mark.slow
def test_re_entrant_phases_are_each_named():
    model, window = union_jack(0.92), (0.25, 2)
    phases, found, doubts = search(model, window)
    exact = kac_ward.transitions(model, window)
    assert len(found) == len(exact) == 3 and not doubts
    assert all(meets(each.T, T) for each, T in zip(found, exact, strict=True))
    assert [phase.copies for phase in phases] == [2, 1, 2, 1]
    assert (phases[0].cell, phases[2].cell) == (((1, 0), (0, 1)), ((2, 0), (1, 1)))


def drawn_planar_model(seed):
    """Nearest neighbours of random signs and sizes, on a cell of one to three sites."""
    generator = random.Random(seed)
    lattice, steps = generator.choice(
        [("square", 2), ("triangular", 1), ("triangular", 2), ("honeycomb", 1), ("kagome", 1)]
    )
    plain = retyped(Model(lattice=lattice, J=[1]), [[steps, 0], [0, 1]])
    terms = [
        {"sites": term.sites, "J": generator.choice([-1, 1]) * generator.randint(2, 10) / 10}
        for term in plain.hamiltonian
    ]
    return plain.model_copy(update={"J": (), "terms": terms})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_transition_of_a_drawn_planar_model_is_wrong_or_missed_in_silence(seed):
    model, window = drawn_planar_model(seed), (0.3, 4)
    phases, found, _ = search(model, window)
    exact = kac_ward.transitions(model, window)
    assert all(any(meets(each.T, T) for T in exact) for each in found if each.T.ok)
    for T in exact:
        claimed = any(phase.low < T < phase.high for phase in phases)
        assert any(meets(each.T, T) for each in found) or not claimed


@pytest.mark.slow
def test_the_eight_state_potts_model_has_baxters_latent_heat():
    _, [found], doubts = search(potts(8), (0.6, 1.5))
    assert found.kind == "first-order" and not doubts and meets(found.T, self_dual(8), 7e-4)
    assert meets(found.latent_heat, baxters_latent_heat(8), 0.05)


@pytest.mark.slow
def test_a_weakly_first_order_transition_is_not_called_continuous():
    [found] = search(potts(5), (0.7, 1.5)).transitions
    assert found.kind != "continuous" and meets(found.T, self_dual(5), 8e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", [TRIANGULAR, KAGOME], ids=["triangular", "kagome"])
def test_frustration_leaves_no_transition(model):
    [phase], transitions, doubts = search(model, (0.3, 4))
    assert phase.copies == 1 and transitions == doubts == ()
