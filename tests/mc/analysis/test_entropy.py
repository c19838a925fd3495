"""The errors of the integrals over temperature hold."""

from types import SimpleNamespace

import numpy as np
import pytest

from mc.analysis.entropy import high_temperature_tail
from mc.engine import solve
from mc.settings import McSettings
from mc.thresholds import HOTTEST
from spinmodel.input.model import Model
from spinmodel.series import cumulants
from tests.mc.enumerated import TRIANGULAR, Enumerated, entropies, enumerated, score

TORI = [("triangular", (3, 4)), ("square", (3, 4)), ("kagome", 2), ("honeycomb", (2, 3))]


@pytest.mark.parametrize("seed", range(24))
def test_the_error_of_the_tail_covers_the_exact_tail(seed):
    random, (lattice, size) = np.random.default_rng(seed), TORI[seed % 4]
    couplings = [int(random.choice([-2, -1, 1, 2, 4])), *random.integers(-2, 5, 2).tolist()]
    model = Model(lattice=lattice, J=couplings, h=int(random.choice([0, 1, 2, 4, 8])))
    exact = Enumerated(model, size)
    for beta in HOTTEST / cumulants(model)[1] ** 0.5 * np.array([1, 1.5, 2, 2.5]):
        (free, ln_free), (hottest, ln_z) = exact.cumulants(0), exact.cumulants(beta)
        truth = [ln_free - ln_z - beta * hottest[0], ln_free - ln_z, free[0] - hottest[0]]
        samples = SimpleNamespace(torus=exact.torus, unit=1, lowest=exact.lowest, betas=[beta])
        tail, errors = high_temperature_tail(samples, hottest[:, None])
        assert np.all(np.abs(tail[:, 0] - truth) < errors)


def test_a_coarse_ladder_widens_the_error_until_the_entropy_is_of_no_use():
    def by_heat_capacity(temperatures):
        settings = McSettings(sizes=[3], steps=8000, thermalization=200, temperatures=temperatures)
        (result,) = solve(TRIANGULAR, settings).sizes
        return entropies(result)[0]

    assert (
        abs(score(by_heat_capacity([0.3, 0.6, 1.3, 3, 8, 30]), enumerated(TRIANGULAR, 3).entropy))
        < 3
    )
    assert "too wide to use; add mc.temperatures" in by_heat_capacity([0.3, 2, 30]).reason
