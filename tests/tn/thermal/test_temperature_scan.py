import numpy as np
import pytest

from tn.thermal.relaxation import Reading
from tn.thermal.temperature_scan import scan, suspects


def found(length=lambda T: 1, entropy=np.log, copies=lambda T: 1):
    def read(T):
        if length(T) < 300:
            return Reading(T, entropy(T), 0, 0, 0, 0, length(T), 0, length(T), copies(T), True)

    return suspects(scan((1, 3), read))


def critical(T, at):
    return 0.5 / abs(np.log(T / at))


@pytest.mark.parametrize("at", np.random.default_rng(0).uniform(1.1, 2.7, 12))
def test_a_closing_gap_a_jump_or_a_new_order_is_enclosed_wherever_it_lies(at):
    for [(cold, hot)] in (
        found(length=lambda T: critical(T, at)),
        found(entropy=lambda T: np.log(T) + 0.06 * (at < T)),
        found(copies=lambda T: 1 + (at > T)),
    ):
        assert cold < at < hot < 1.07 * cold


def test_a_narrow_phase_between_two_equal_readings_shows_in_the_correlation_length():
    first, second = found(
        length=lambda T: critical(T, 1.75) + critical(T, 1.87),
        copies=lambda T: 1 + (1.75 < T < 1.87),
    )
    assert first[0] < 1.75 < first[1] <= second[0] < 1.87 < second[1]


def test_a_broad_maximum_a_sharp_crossover_and_a_disorder_line_are_no_transitions():
    assert found(length=lambda T: 5 * np.exp(-((np.log(T / 2) / 0.15) ** 2))) == []
    assert found(length=lambda T: 0.5 / np.hypot(np.log(T / 2), 0.01)) == []
    assert found(entropy=lambda T: 0.2 * np.tanh(np.log(T / 2) / 0.018)) == []
    assert found(length=lambda T: 1 + 10 * abs(np.log(T / 2))) == []


def test_temperatures_that_give_no_reading_are_left_open():
    assert suspects(scan((1, 3), lambda T: None)) == [(1, 3)]
