"""Updates that cannot run are reported or refused."""

import pytest

from benchmarks.sampler import PAPER
from spinmodel.errors import InputError
from spinmodel.input.model import Model
from tests.mc.enumerated import TRIANGULAR, sample


@pytest.mark.parametrize(
    ("model", "settings", "key"),
    [
        (TRIANGULAR, {"updates": ["swap"]}, "mc.updates"),
        (PAPER, {"updates": ["flip", "detour"]}, "mc.updates"),
        (Model(lattice="square", J=[1], interaction="potts"), {"updates": ["worm"]}, "Ising spins"),
        (Model(lattice="square", J=[1e20, 1]), {}, "weakest coupling"),
    ],
)
def test_what_cannot_be_sampled_is_refused(model, settings, key):
    with pytest.raises(InputError, match=key):
        sample(model, 3, **settings)


def test_a_worm_that_cannot_apply_is_reported_and_the_rest_goes_on():
    result = sample(Model(lattice="square", J=[1], interaction="potts", states=3), 3, steps=500)
    assert result.updates == ("flip", "swap")
    assert result.notes == ("worm does not apply: it needs Ising spins",)
