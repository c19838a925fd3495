"""Faults planted in the reductions that VUMPS and CTMRG share, which only quimb can see."""

from dataclasses import replace

import numpy as np
import pytest

from spinmodel.input.model import Model
from tests.tn.models import KAGOME, tiles_of
from tests.tn.tensors import DIMERS, ICE, RHOMBI, THREE_COLOURS, hard_squares, network_of, tensor_of
from tn.engine import solve
from tn.network import blocking, quotient, reduced
from tn.network.reduction_check import reduction_doubt
from tn.settings import TnSettings


@pytest.mark.parametrize("tensor", [RHOMBI, THREE_COLOURS, DIMERS, ICE, hard_squares(2.0)])
@pytest.mark.parametrize("period", [(1, 1, 0), (2, 1, 1), (1, 2, 0), (3, 1, 2)])
def test_sound_reductions_agree_with_quimb(tensor, period):
    assert reduction_doubt(network_of(tensor, period)) is None


def test_a_long_period_of_bonds_with_one_label_is_checked():
    assert reduction_doubt(network_of(tensor_of([(0, 0, 0, 0)], [0.5]), (5, 1, 2))) is None


def lose_an_entry(joined):
    return joined.only(np.arange(len(joined.weights)) != 1)


def swap_the_tiles(joined):
    return replace(joined, tiles=joined.tiles[:, ::-1])


@pytest.mark.parametrize("fault", [lose_an_entry, swap_the_tiles])
def test_a_fault_in_the_blocking_is_seen(fault, monkeypatch):
    honest = blocking._joined
    monkeypatch.setattr(blocking, "_joined", lambda *arguments: fault(honest(*arguments)))
    assert "blocked network" in str(reduction_doubt(network_of(hard_squares(), (4, 1, 0))))


def test_dividing_by_a_symmetry_that_does_not_close_round_a_corner_is_seen(monkeypatch):
    monkeypatch.setattr(quotient, "_corner_patches", lambda _: np.zeros(1))
    assert "divided network" in str(reduction_doubt(network_of(ICE)))


@pytest.mark.slow
def test_a_fault_in_the_blocking_makes_the_entropy_inconclusive(monkeypatch):
    honest = reduced.blocked

    def too_heavy(*arguments):
        cell = honest(*arguments)
        return cell.holding(tensor.scaled(1 + 1e-5) for tensor in cell.tensors)

    monkeypatch.setattr(reduced, "blocked", too_heavy)
    model = Model(lattice="kagome", J=[10, 1, 0.7])
    entropy = solve(model, TnSettings(chi=12, cluster=tiles_of(model).sites)).entropy
    assert not entropy.ok and "blocked network" in entropy.reason


def test_a_fault_in_the_quotient_makes_every_result_inconclusive(monkeypatch):
    honest = reduced.quotient

    def too_heavy(*arguments):
        cell = honest(*arguments)
        return cell.holding(tensor.scaled(1 + 1e-5) for tensor in cell.tensors)

    monkeypatch.setattr(reduced, "quotient", too_heavy)
    result = solve(KAGOME, TnSettings(temperatures=[3]))
    for estimate in result.entropy, result.thermal[0].ln_z:
        assert not estimate.ok and "divided network" in estimate.reason
