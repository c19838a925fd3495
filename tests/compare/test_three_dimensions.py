"""The comparison and the report of a solid apply no rule of the plane in silence."""

import math
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import tileworm
from compare import reciprocal
from compare.catalogue import OF_THE_PLANE
from compare.comparison import exact
from compare.exact_moments import moments
from compare.finite_size import OnTorus, girth, size_shift
from compare.local_moves import local_moves
from compare.report import scattering
from spinmodel.errors import InputError
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.structure import StructureMap
from spinmodel.torus import Torus
from tn.result import ThermalPoint

ICE = Model(lattice="pyrochlore", J=[1], moments="local").compiled
SKEW = ((2, 0, 0), (1, 3, 0), (1, 2, 2))


@pytest.mark.parametrize("size", [((3, 1), (-1, 4)), ((7, 0), (3, 1)), (2, 9), SKEW, (5, 4, 6)])
def test_the_girth_is_the_shortest_way_round(size):
    model = Model(lattice="square" if len(size) == 2 else "cubic", J=[1]).compiled
    torus = Torus.of(model, size)
    cells = np.array([(*cell, 0) for cell in product(range(-7, 8), repeat=len(size)) if any(cell)])
    assert girth(torus) == np.abs(cells[torus.index(cells) == 0]).max(axis=1).min()


@pytest.mark.parametrize("size", [(3, 3, 3), SKEW])
@pytest.mark.parametrize("plane", [((1, 1, 2), (1, 1, 0)), (("1/2", 0, 1), (0, 2, -1))])
def test_a_map_shows_every_wavevector_that_the_torus_has_in_the_plane(size, plane):
    plane, torus = Measure(plane=plane).plane, Torus.of(ICE, size)
    pairs = np.random.default_rng(1).normal(size=4 * torus.sites)
    found = StructureMap(size=size, pairs=pairs.tolist())
    fractions, _, values = scattering.map_points(ICE, found, plane)
    every = (np.indices([31] * 3).reshape(3, -1).T - 15) @ np.linalg.inv(torus.periods).T
    every = every[np.abs(every @ np.cross(*np.array(plane, float))) < 1e-9]
    drawn = every @ scattering.reciprocal_vectors(ICE) @ scattering.plane_axes(ICE, plane).T
    assert len(fractions) == np.sum(np.abs(drawn).max(axis=1) <= scattering.REACH)
    assert reciprocal.held(torus, fractions).all()
    assert values == pytest.approx(found.at(ICE, fractions))


def test_free_moments_show_neutrons_two_thirds_of_themselves():
    q = Fraction(1), Fraction(1, 2), Fraction(3, 2)
    assert moments(Torus.of(ICE, (1, 2, 2)), (q,)).at(1e12)[1][q] == pytest.approx(2 / 3)


def test_a_flipped_plane_is_no_local_move_but_a_flipped_spin_is():
    torus = Torus.of(Model(lattice="cubic", J=[1]).compiled, 3)
    z, none = torus.coordinates[:, 2], np.zeros(27, np.uint8)
    column = (torus.coordinates[:, :2] == 0).all(axis=1)
    for flipped, moves in ((z == 0, []), (column, []), (column & (z == 0), [1])):
        assert list(local_moves(torus, np.array([none, flipped], np.uint8))) == moves


def test_a_solid_needs_three_tori_to_stand_for_the_infinite_lattice():
    def on(length):
        size = SimpleNamespace(torus=Torus.of(ICE, length), mc=SimpleNamespace(sites=4 * length**3))
        return OnTorus(size, length, exact(1 / length))

    point = ThermalPoint.model_construct(correlation_length=0.1)
    assert size_shift(point, [on(8), on(6)], 1) == math.inf
    assert 1 / 8 < size_shift(point, [on(8), on(6), on(4)], 1) < 2 / 8


def test_a_torus_beyond_the_machine_is_refused_before_any_tile_is_sought(tmp_path, monkeypatch):
    monkeypatch.setattr("tileworm.folder.available_memory", lambda: 2e9)
    job = tileworm.Job.read("spin-ice", ["mc.limit_sizes=[4, 8, 60]"])
    with pytest.raises(InputError, match="limit_sizes: sampling needs about"):
        tileworm.run(job, tmp_path)
    assert not (tmp_path / "tn.h5").exists()


@pytest.mark.slow
def test_spin_ice_has_pinch_points_and_no_check_of_the_plane_is_silent(tmp_path):
    """At (0, 0, 2) the intensity depends on the direction from which q comes."""
    asked = ["mc.sizes=[[1, 2, 2], 6]", "mc.limit_sizes=[]", "mc.steps=6000", "mc.runs=2"]
    asked += ["mc.thermalization=1000", 'measure.wavevectors=[[1, "1/2", "3/2"]]']
    job = tileworm.Job.read("spin-ice", asked)
    checks = {check.name: check for check in tileworm.run(job, tmp_path).checks}
    assert "fail" not in {check.verdict for check in checks.values()}
    assert checks["ground-structure-factor"].verdict == "pass"
    assert checks["structure-factor"].verdict == "pass"
    details = [check.detail for check in checks.values() if check.verdict == "skipped"]
    assert all(f"Left out: {reason}." in details for reason in OF_THE_PLANE.values())

    results = tileworm.load(tmp_path)
    steps = np.array([[1, 1, 0], [1, 1, 2]]) / 6
    along, across = results.mc.sizes[-1].structure.map.at(ICE, np.add((1, 1, 0), steps))
    assert along > 1.4 * across
    assert {"model", "tiles", "periodic-state", "sampled-state"} <= results.figures().keys()
    assert "q1,q2,q3,qx,qy,qz" in (tmp_path / "tables" / "structure-map.csv").read_text()
    again = {check.name: check for check in tileworm.compare(tmp_path, baseline=tmp_path).checks}
    assert again["baseline"].verdict == "pass"
