"""Correlations by class of bonds: both engines against enumeration, and against each other."""

from dataclasses import replace

import numpy as np
import pytest

import mc.engine
import mc.kernel.measurements
import tn.engine
from compare.catalogue import assess
from compare.evidence import Evidence
from mc.analysis.stored import reweighted
from mc.settings import McSettings
from spinmodel.correlations import split_classes
from spinmodel.geometry.symmetry import bond_classes
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import read_hdf5, write_hdf5
from tests.mc.enumerated import FALSE_ALARM, PAPER, TRIANGULAR, enumerated, sample, score
from tn.exact.averages import thermal_points
from tn.settings import TnSettings

KAGOME = Model(lattice="kagome", J=[1, 0.2, [0.5, -0.3]])
DIMERS = Model(lattice="shastry-sutherland", J=[[1, 2]])
SKEW = ((2, 1), (-1, 2))


def enumerated_classes(model, size, temperature):
    exact = enumerated(model, size)
    weights = np.exp((exact.lowest - exact.energies) / temperature)

    def mean(bonds):
        i, j = np.concatenate([exact.torus.placements(bond) for bond in bonds]).T
        pairs = model.shape(2)[exact.states[:, i], exact.states[:, j]]
        return np.average(pairs.mean(axis=1), weights=weights)

    return [[mean(bonds) for bonds in bond_classes(model.lattice, n)] for n in (1, 2, 3)]


def values(point):
    return [[estimate.value for estimate in shell] for shell in point.class_correlations]


CASES = pytest.mark.parametrize(
    ("model", "size"),
    [
        (KAGOME, SKEW),
        (DIMERS, (1, 3)),
        (Model(lattice="trellis", values=[0, 1, 3], J=[[0.3, 0.1, -0.2]], h=1), (2, 2)),
    ],
    ids=["kagome", "shastry-sutherland", "three-values"],
)


@CASES
def test_the_exact_sums_agree_with_enumeration(model, size):
    (point,) = thermal_points(model, size, [1.5], Monitor())
    assert values(point) == [pytest.approx(s) for s in enumerated_classes(model, size, 1.5)]
    shells = enumerated(model, size).observables(1.5)[2:]
    assert [estimate.value for estimate in point.correlations] == pytest.approx(shells)


@CASES
@pytest.mark.slow
def test_sampled_and_reweighted_points_agree_with_enumeration(model, size, tmp_path):
    result = sample(model, size, tmp_path, steps=6000, temperatures=[8, 4, 2.5, 1.5])
    for point in (*result.thermal[:2], *reweighted(tmp_path, size, [2])):
        truths = enumerated_classes(model, size, point.T)
        for shell, expected in zip(point.class_correlations, truths, strict=True):
            for estimate, truth in zip(shell, expected, strict=True):
                assert abs(score(estimate, truth)) < FALSE_ALARM


def test_a_shell_of_one_class_repeats_its_correlation():
    for point in (sample(TRIANGULAR, 3).thermal[5], *thermal_points(TRIANGULAR, 3, [2], Monitor())):
        assert point.class_correlations == tuple((shell,) for shell in point.correlations)


def test_a_cell_with_too_many_classes_has_its_shells_alone():
    vacant = (0, 0), (1, 0), (1, 1), (3, 1)
    basis = [[x / 4, y / 3] for x in range(4) for y in range(3) if (x, y) not in vacant]
    model = Model(lattice={"vectors": [[4, 0], [0, 3]], "basis": basis}, J=[1])
    for point in (sample(model, 1).thermal[5], *thermal_points(model, 1, [2], Monitor())):
        assert (len(point.correlations), point.class_correlations) == (3, ())


@pytest.mark.slow
def test_the_ground_states_of_shastry_sutherland_satisfy_every_dimer():
    """Strong dimers are all antiparallel, and a spin's two bonds to a dimer then cancel."""
    model = Model(lattice="shastry-sutherland", J=[[1, 3]])
    result = tn.engine.solve(model, TnSettings(chi=16))
    for found in (result, *result.sectors):
        squares, dimers = found.class_correlations[0]
        assert squares.ok and abs(squares.value) <= squares.error
        assert dimers.ok and abs(dimers.value + 1) <= dimers.error


@pytest.mark.slow
def test_a_doubled_cell_has_no_classes_on_the_infinite_lattice():
    """Its stripes along x and along y tie, and differ on the two classes of its first shell."""
    lattice = {"vectors": [[2, 0], [0, 1]], "basis": [[0, 0], [0.5, 0]]}
    settings = TnSettings(chi=8, temperatures=[6], tori=[2])
    result = tn.engine.solve(Model(lattice=lattice, J=[1]), settings)
    assert result.thermal[0].correlations and not result.thermal[0].class_correlations
    assert len(result.tori[0].thermal[0].class_correlations[0]) == 2


SAMPLING = McSettings(sizes=[2, 3, 5], thermalization=200, steps=4000, temperatures=[12, 8, 6, 4])


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dimers")
    tn.engine.solve(DIMERS, TnSettings(chi=12, tori=[2], temperatures=[6]), folder=folder)
    mc.engine.solve(DIMERS, SAMPLING, folder=folder)
    return Evidence.read(folder)


def class_outcomes(evidence):
    """For each thermal check, the outcomes of its rows on classes, and those of its other rows."""
    checks = [c for c in assess(evidence).checks if c.name.startswith("thermal-")]
    return [
        [{row.outcome for row in check.rows if ("class" in row.label) == own} for own in (1, 0)]
        for check in checks
    ]


@pytest.mark.slow
def test_the_engines_agree_on_each_class_on_a_torus_and_on_the_plane(sound):
    (on_torus, _), (on_plane, _) = class_outcomes(sound)
    assert on_torus - {"untrusted"} == on_plane == {"agrees"}  # some are colder than the samples


@pytest.mark.slow
def test_a_bond_in_the_wrong_class_fails_both_thermal_checks(sound, tmp_path, monkeypatch):
    squares, dimers = split_classes(DIMERS)
    mixed_up = [(dimers[0], *squares[1:]), (squares[0], *dimers[1:])]
    monkeypatch.setattr(mc.kernel.measurements, "split_classes", lambda _: mixed_up)
    result = mc.engine.solve(DIMERS, SAMPLING, folder=tmp_path)
    for classes, others in class_outcomes(replace(sound, folder=tmp_path, mc=result)):
        assert "differs" in classes and "differs" not in others


@pytest.mark.slow
def test_samples_stored_without_classes_are_extended_without_them(tmp_path):
    job = {"steps": 300, "thermalization": 50, "runs": 1}
    sample(PAPER, 2, tmp_path, **job)
    tree, classes = read_hdf5(tmp_path / "mc.h5"), len(split_classes(PAPER))
    run = tree["sizes"]["2x2+0"]["runs"]["0"]
    run |= {name: run[name][..., :-classes] for name in ("moments", "histogram", "bin_moments")}
    write_hdf5(tmp_path / "mc.h5", tree)
    job |= {"steps": 500, "runs": 2}
    extended, fresh = sample(PAPER, 2, tmp_path, **job), sample(PAPER, 2, **job)
    for old, new in zip(extended.thermal, fresh.thermal, strict=True):
        assert not old.class_correlations and len(new.class_correlations[2]) == classes
        assert [c.value for c in old.correlations] == pytest.approx(
            [c.value for c in new.correlations]
        )
    assert not reweighted(tmp_path, 2, [5])[0].class_correlations
