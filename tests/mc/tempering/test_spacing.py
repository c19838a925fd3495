"""A tuned ladder is fine enough for the integrals."""

import numpy as np
import pytest

from mc.engine import solve
from mc.settings import McSettings
from spinmodel.input.model import Model


@pytest.mark.slow
def test_a_tuned_ladder_resolves_the_cold_side_of_a_sharp_transition():
    model = Model(lattice="triangular", J=[2, 2, 1])
    (result,) = solve(model, McSettings(sizes=[8], steps=20000)).sizes
    assert result.ok
    capacities = np.array([point.heat_capacity.value for point in result.thermal])
    assert np.abs(np.diff(np.log1p(result.sites * capacities))).max() < 1.5
