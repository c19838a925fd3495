"""The search for transitions, against exactly solved models."""

import math

import numpy as np
import pytest

import mc.parallel.epoch
from mc.checkpoint import SAMPLES, saved_progress
from mc.engine import solve
from mc.settings import McSettings
from mc.transitions.order import field_directions
from mc.transitions.tori import listed_sizes
from spinmodel.errors import Stopped
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.store import read_hdf5
from tests.mc.enumerated import TRIANGULAR, score
from tests.mc.test_checkpoint import StopsAfter

FERROMAGNET = Model(lattice="square", J=[-1])
ONSAGER = 2 / math.log(1 + math.sqrt(2))


def potts(states):
    return Model(lattice="square", J=[-1], interaction="potts", states=states)


def search(model, window, folder=None, monitor=None, **settings):
    more = {"monitor": monitor} if monitor else {}
    settings = McSettings(**{"sizes": [3]} | settings)
    return solve(model, settings, measure=Measure(transitions=window), folder=folder, **more)


@pytest.mark.slow
def test_a_short_job_finds_onsagers_temperature_within_its_error():
    (found,) = search(FERROMAGNET, (1, 7), steps=3000, thermalization=500).transitions
    assert abs(found.T.value - ONSAGER) < 3 * found.T.error < 0.1 * ONSAGER


def test_too_few_samples_make_no_claim_that_there_is_no_transition():
    result = search(FERROMAGNET, (1, 7), steps=8, thermalization=0)
    assert result.transitions == ()
    assert "raise mc.steps" in result.transitions_reason
    assert [each.size for each in result.transitions_left_out] == [6, 12, 24]


def on_square(*terms, **more):
    return Model(lattice="square", J=[-1], terms=terms, **more)


SITE, BOND = [[0, 0, 0]], [[0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    ("model", "fields"),
    [
        (on_square(), 0),
        (potts(3), 0),
        (on_square(h=0.1), 1),
        (on_square({"sites": SITE, "J": -0.1}), 1),
        (on_square({"sites": SITE, "table": [0, 0.2]}), 1),
        (on_square({"sites": BOND, "table": [[0.2, 0], [0, 0]]}), 1),
        (on_square({"sites": SITE, "J": 0.1}, h=0.1), 0),
        (on_square(values=[0, 1]), 1),
        (on_square(values=[0, 1], h=-2), 0),
        (on_square(values=[-1, 0, 1], D=1, h=1e-4), 2),
    ],
)
def test_a_field_is_found_however_it_was_typed(model, fields):
    directions = field_directions(model)
    np.testing.assert_allclose(directions @ directions.T, np.eye(fields), atol=1e-9)


@pytest.mark.slow
def test_a_weak_field_typed_as_a_term_leaves_no_trusted_transition():
    model = on_square({"sites": SITE, "J": -1e-4})
    (found,) = search(model, (1, 7), steps=10_000, thermalization=1000).transitions
    assert "the field couples to this order" in found.T.reason


def test_the_jobs_own_sizes_are_used_if_three_are_large_and_of_one_shape():
    def used(*sizes):
        return listed_sizes(FERROMAGNET, McSettings(sizes=sizes))

    assert used(4, 32, 8, (20, 40), 16, 30) == [8, 16, 32]
    assert used(4, 8, 12) == used(6, 12, 24) == used(8, (16, 8), 32) == []


@pytest.mark.slow
def test_a_search_that_is_stopped_ends_like_one_that_never_was(tmp_path, monkeypatch):
    job = {"steps": 3000, "thermalization": 500}
    whole = search(FERROMAGNET, (1, 7), tmp_path / "whole", **job)
    monkeypatch.setattr(mc.parallel.epoch, "POLL_SECONDS", 0.002)
    begun = set()
    while True:
        try:
            result = search(FERROMAGNET, (1, 7), tmp_path, StopsAfter(400), **job)
            break
        except Stopped:
            begun.add(len(saved_progress(tmp_path).transition_sizes))
    assert len(begun) > 1
    assert result == whole
    samples = read_hdf5(tmp_path / "whole" / SAMPLES)
    np.testing.assert_equal(read_hdf5(tmp_path / SAMPLES), samples)
    assert search(FERROMAGNET, None, tmp_path, **job).transitions == ()
    np.testing.assert_equal(read_hdf5(tmp_path / SAMPLES, "transitions"), samples["transitions"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "window", "temperature", "kind"),
    [
        (FERROMAGNET, (1, 7), ONSAGER, "continuous"),
        (Model(lattice="square", J=[1]), (2, 20), ONSAGER, "continuous"),
        (Model(lattice="triangular", J=[-1]), (0.5, 4.2), 4 / math.log(3), "continuous"),
        (Model(lattice="honeycomb", J=[-1]), (0.3, 2), 2 / math.log(2 + 3**0.5), "continuous"),
        (potts(3), (0.8, 3), 1 / math.log(1 + 3**0.5), "continuous"),
        (potts(8), (0.3, 2), 1 / math.log(1 + 8**0.5), "first-order"),
    ],
)
def test_defaults_locate_a_transition_to_half_a_percent(model, window, temperature, kind):
    result = search(model, window)
    (found,) = result.transitions
    assert (found.kind, result.transitions_reason) == (kind, None)
    assert abs(score(found.T, temperature)) < 3
    assert found.T.value == pytest.approx(temperature, rel=0.005)
    if kind == "continuous":
        nu, eta = (5 / 6, 4 / 15) if model.states == 3 else (1, 1 / 4)
        assert abs(score(found.nu, nu)) < 3 and abs(score(found.eta, eta)) < 3
        assert found.wavevector == (0.5 * (model.J[0] > 0),) * 2
    if kind == "first-order":
        assert abs(score(found.latent_heat, 0.48636)) < 3  # Baxter, J. Phys. C 6, L445 (1973)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "window"),
    [
        (TRIANGULAR, (0.1, 5)),
        (Model(lattice="kagome", J=[1]), (0.2, 5)),
        (Model(lattice="square", J=[-1], h=0.1), (1, 5)),
    ],
)
def test_a_broad_maximum_or_a_critical_ground_state_is_no_transition(model, window):
    result = search(model, window)
    assert (result.transitions, result.transitions_reason) == ((), None)
