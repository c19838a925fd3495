from fractions import Fraction

import numpy as np
import pytest

from spinmodel.errors import InputError
from spinmodel.input.model import Model
from spinmodel.structure import StructureMap, holds
from spinmodel.torus import Torus
from tileworm.job import Job


@pytest.mark.parametrize("engine", ["tn", "mc"])
@pytest.mark.parametrize(
    ("typed", "expected"),
    [("1:2:3", (1, 1.5, 2)), ('"1/2:8:5:LOG"', (0.5, 1, 2, 4, 8)), ("10:40:04", (10, 20, 30, 40))],
)
def test_a_range_stands_for_its_temperatures(engine, typed, expected):
    job = Job.read("triangular", [f"{engine}.temperatures={typed}"])
    assert getattr(job, engine).temperatures == expected


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("tn.temperatures=1:2", "first:last:count"),
        ("tn.temperatures={from=1, to=2}", "first:last:count"),
        ("mc.temperatures=0:2:5", "above 0"),
        ("mc.temperatures=1:2:2.5", "whole number"),
        ("measure.wavevectors=[0, 0]", "list the wavevectors"),
        ("measure.transitions=2", "lowest and highest"),
        ("measure.transitions=[2, 2]", "are equal"),
        ("tn.wavevectors=[]", r"belongs under \[measure\]"),
    ],
)
def test_a_mistaken_range_or_measurement_names_its_cause(override, cause):
    with pytest.raises(InputError, match=cause):
        Job.read("triangular", [override])


def test_the_map_of_one_configuration_is_its_squared_fourier_transform():
    model, size = Model(lattice="kagome", J=[1]), ((3, 1), (-1, 2))
    torus = Torus.of(model, size)
    spins, sites = np.random.default_rng(1).choice([-1, 1], torus.sites), torus.coordinates
    pairs = [
        np.prod(spins[torus.placements([(0, 0, a), (x, y, b)])], axis=1).mean()
        for x, y, _ in sites[::3]
        for a in range(3)
        for b in range(3)
    ]
    q = (Fraction(9, 7), Fraction(8, 7))
    positions = sites[:, :2] + np.array(model.lattice.basis, float)[sites[:, 2]]
    exact = abs(spins @ np.exp(2j * np.pi * positions @ np.array(q, float))) ** 2 / torus.sites
    assert holds(size, q)
    assert not holds(size, (q[0], q[0]))
    assert StructureMap(size=size, pairs=pairs).at(model, [q]) == pytest.approx([exact])
