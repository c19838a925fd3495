"""A float within rounding noise of a short number means that number. Typed digits stay exact."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.record import parse_exact, write_exact
from spinmodel.store import read_hdf5, write_hdf5

NEARLY_SIX = np.arange(5.7, 6.3, 0.1)[3]
DIGITS = "5.999999999999999"
TRIANGULAR = {"lattice": "triangular", "J": [1]}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("first", "last", "step"),
    [("5.7", "6.3", "0.1"), ("-1", "1", "0.1"), ("-2", "2", "0.05"), ("-1", "1", "1/3")],
)
def test_every_float_of_a_grid_is_the_number_that_was_meant(first, last, step):
    first, last, step = map(Fraction, (first, last, step))
    meant = [first + n * step for n in range(int((last - first) / step))]
    for grid in (
        np.arange(float(first), float(last), float(step))[: len(meant)],
        np.linspace(float(first), float(last), len(meant), endpoint=False),
        np.cumsum([float(first)] + [float(step)] * (len(meant) - 1)).tolist(),
    ):
        assert list(map(parse_exact, grid)) == meant


@pytest.mark.parametrize(
    ("value", "meant"),
    [
        (np.float32(6) - np.float32(5e-7), "6"),
        (1.1 * 3e-21, "3.3e-21"),
        (1.380649e-23 * math.pi, repr(1.380649e-23 * math.pi)),
        (math.sqrt(2), "1.4142135623730951"),
        (6 - 1e-12, "5.999999999999"),
        (1e-16, "1e-16"),
        (DIGITS, DIGITS),
    ],
)
def test_only_noise_is_removed_and_a_number_is_written_as_it_will_be_read(value, meant):
    assert parse_exact(value) == Fraction(meant) == parse_exact(write_exact(Fraction(meant)))


@pytest.mark.parametrize(
    "keys",
    [
        lambda x: {"h": x},
        lambda x: {"J": [1, [x]]},
        lambda x: {"h": "K", "parameters": {"K": x}},
        lambda x: {"values": [-1, 0, 1], "D": x},
        lambda x: {"values": [0, x]},
        lambda x: {"terms": [{"sites": [[0, 0, 0]], "J": x}]},
        lambda x: {"terms": [{"sites": [[0, 0, 0]], "table": np.array([0, x])}]},
    ],
)
def test_a_float_is_cleaned_under_every_key_and_digits_are_kept_with_a_warning(keys):
    six = Model(**TRIANGULAR | keys(6))
    assert Model(**TRIANGULAR | keys(NEARLY_SIX)) == six == six.model_copy(update=keys(NEARLY_SIX))
    with pytest.warns(UserWarning, match="taken as typed, -1e-15 from 6"):
        typed = Model(**TRIANGULAR | keys(DIGITS))
    assert not typed.same_physics(six)
    assert Model.model_validate_json(typed.model_dump_json()) == typed


def test_a_wavevector_is_cleaned_and_a_coupling_that_is_all_noise_is_pointed_out():
    assert Measure(wavevectors=[[0.1 * 3, 0]]).wavevectors == ((Fraction(3, 10), 0),)
    with pytest.warns(UserWarning, match="if you mean 0"):
        Model(**TRIANGULAR, h=math.cos(math.pi / 2))


def test_a_stored_float_keeps_the_noise_that_its_results_were_computed_with(tmp_path):
    write_hdf5(tmp_path / "x.h5", {"model": json.dumps(TRIANGULAR | {"h": float(DIGITS)})})
    assert Model.model_validate_json(read_hdf5(tmp_path / "x.h5")["model"]).h == Fraction(DIGITS)
