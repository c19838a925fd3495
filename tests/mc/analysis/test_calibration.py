"""An error means what it says."""

import numpy as np
import pytest

from benchmarks import calibration
from mc.engine import solve
from mc.settings import McSettings
from spinmodel.input.model import Model
from tests.mc.enumerated import PAPER, TRIANGULAR, entropies, enumerated


def scores(model, size, seeds, **settings):
    """By quantity, how many errors each trusted estimate is off; and the share not trusted."""
    exact = enumerated(model, size)
    found = {name: [] for name in ("e", "c", "S by c", "S by e", "S by reweighting")}
    doubted = 0
    for seed in seeds:
        (result,) = solve(model, McSettings(sizes=[size], seed=seed, **settings)).sizes
        doubted += not result.ok
        pairs = [
            (n, e, exact.entropy) for n, e in zip([*found][2:], entropies(result), strict=True)
        ]
        for point in result.thermal:
            energy, heat_capacity = exact.thermal(point.T)
            pairs += [("e", point.energy, energy), ("c", point.heat_capacity, heat_capacity)]
        for name, estimate, truth in pairs:
            if estimate.ok:
                found[name].append((estimate.value - truth) / estimate.error)
    return {name: np.array(values) for name, values in found.items()}, doubted / len(seeds)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "size"),
    [(TRIANGULAR, 4), (PAPER, 2), (Model(lattice="kagome", J=[1, 0.371, -0.2236], h=0.1), 2)],
    ids=["triangular", "paper", "many levels"],
)
def test_the_truth_lies_within_two_errors_for_90_to_99_percent_of_200_seeds(model, size):
    found, doubted = scores(model, size, range(200), steps=3000, thermalization=300)
    assert doubted <= 0.03
    for name, values in found.items():
        assert 0.90 <= np.mean(np.abs(values) < 2) <= 0.99, name
        assert np.abs(values).max() < 5, name
        assert abs(values.mean()) < 0.25, name


@pytest.mark.parametrize(
    ("models", "seeds", "names"),
    [
        (6, 2, ["energy", "heat capacity"]),
        pytest.param(20, 10, None, marks=pytest.mark.slow),
    ],
)
def test_z_has_a_spread_of_one_on_drawn_frustrated_models(models, seeds, names):
    """The spread may be off by a tenth, or by three times what chance does to so few values."""
    found = calibration.scores(calibration.sampled(2, models, seeds, 3000, 400))
    for name in names or found:
        z = found[name][np.isfinite(found[name])]
        assert len(z) >= 0.95 * len(found[name]), name
        allowed = max(0.1, 3 / np.sqrt(2 * len(z)))
        assert np.sqrt(np.mean(z**2)) == pytest.approx(1, abs=allowed), name
