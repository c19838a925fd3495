"""The fast transform on a slanted torus equals the sum that defines it, in any dimension."""

import numpy as np
import pytest

from mc.analysis.fourier import held_wavevectors, transform, transform_back, wavevector_numbers
from spinmodel.geometry.periods import hermite_form
from spinmodel.torus import Torus
from tests.mc.enumerated import TRIANGULAR


@pytest.mark.parametrize(
    "vectors",
    [
        [(5,)],
        [(4, 0), (0, 3)],
        [(3, 1), (-1, 4)],
        [(4, 0, 0), (1, 3, 0), (2, 1, 2)],
        [(4, 0, 0), (1, 3, 0), (0, 2, 2)],
        [(3, 0, 0), (2, 2, 0), (0, 0, 2)],
    ],
)
def test_the_transform_is_the_sum_over_cells_at_each_wavevector_held(vectors):
    torus = Torus(TRIANGULAR, hermite_form(vectors))  # only its cells matter here
    cells, held = torus.coordinates[:, :-1], held_wavevectors(torus)
    turns = held @ np.transpose(vectors)
    np.testing.assert_allclose(turns, turns.round(), atol=1e-12)

    random = np.random.default_rng(1)
    fields, zones = random.normal(size=(2, torus.cells)), random.integers(-3, 4, held.shape)
    waves = transform(torus, fields)
    np.testing.assert_allclose(waves, fields @ np.exp(-2j * np.pi * cells @ held.T), atol=1e-12)
    np.testing.assert_allclose(transform_back(torus, waves), fields, atol=1e-12)
    assert wavevector_numbers(torus, held + zones).tolist() == list(range(torus.cells))
