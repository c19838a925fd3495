"""With `moments`, a field is a vector, and S(q) is what neutrons see."""

import math
from fractions import Fraction

import numpy as np
import pytest

from spinmodel.input.model import Model
from spinmodel.structure import waves
from spinmodel.torus import Torus

AXES = [[-1, -1, -1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]]


def fields(model):
    return [-term.coupling for term in model.hamiltonian if len(term.sites) == 1]


def test_a_field_along_111_pins_one_site_exactly_three_times_as_hard_as_the_others():
    model = Model(lattice="pyrochlore", J=[1], moments="local", h=["B"] * 3, parameters={"B": 2})
    apex, *others = fields(model)
    assert others == [-apex / 3] * 3
    assert float(apex) == pytest.approx(-2 * math.sqrt(3), rel=1e-11)
    assert Model.model_validate(model.model_dump(mode="json")) == model


def test_typed_moments_keep_their_lengths_and_are_part_of_the_physics():
    model = Model(lattice="pyrochlore", J=[1], moments=AXES, h=[0, "1/2", 1])
    assert fields(model) == [Fraction(n, 2) for n in (-3, 3, 1, -1)]
    bare = Model(lattice="pyrochlore", J=[1])
    assert not bare.same_physics(bare.model_copy(update={"moments": AXES}))


def test_neutrons_see_the_part_of_the_moment_across_q():
    model = Model(lattice="pyrochlore", J=[1], moments="local").compiled
    torus = Torus.of(model, (2, 2, 3))
    spins = np.random.default_rng(1).choice([-1, 1], torus.sites)
    moments = spins[:, None] * np.array(AXES)[torus.coordinates[:, -1]] / math.sqrt(3)
    fractions = Fraction(3, 2), Fraction(-1), Fraction(2, 3)
    q = 2 * np.pi * np.array(fractions, float) @ [[-1, 1, 1], [1, -1, 1], [1, 1, -1]]
    amplitude = np.exp(1j * model.lattice.positions(torus.coordinates) @ q) @ moments
    across = np.linalg.norm(np.cross(q, amplitude)) ** 2 / (q @ q)
    uniform = 2 / 3 * np.linalg.norm(moments.sum(axis=0)) ** 2
    found = ((spins @ waves(torus, [fractions, (Fraction(0),) * 3])) ** 2).sum(axis=0)
    assert found == pytest.approx([across, uniform])
