import csv
from fractions import Fraction

import pytest

from spinmodel.errors import InputError, Stopped
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from tests.commandline import refused, stored, tileworm
from tileworm.ranks import World
from tileworm.scan.grid import Point, Scan, parse_axes
from tileworm.scan.sweep import Sweep
from tileworm.scan.tables import write_tables
from tn.settings import TnSettings

SQUARE = Model(lattice="square", J=[1])


def plan(*axes, model=SQUARE, **settings):
    return Scan(model=model, settings=TnSettings(**settings), axes=parse_axes(axes, model))


def table(folder):
    with (folder / "scan.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_two_ranks_find_the_j1_j2_square_lattices_phases(small_job, tmp_path):
    scan = ("scan", small_job, "--set", "model.lattice=square", "--out", tmp_path)
    assert tileworm(*scan, "--vary", "J1=-1,1", "--vary", "J2=0:1:5", ranks=2).returncode == 0
    rows = table(tmp_path)
    assert len(rows) == 10
    for row in rows:  # ferromagnet or Néel state against stripes
        j2 = Fraction(row["J2"])
        assert Fraction(row["lower"]) == min(-2 + 2 * j2, -2 * j2)
    refused(tileworm(*scan, "--vary", "J2=0:1:9"), "another --vary")
    assert len(stored(tmp_path, "scan")["points"]) == 10


def test_points_with_the_same_tiles_share_one_contraction(tmp_path):
    scan = Sweep(tmp_path, World(), Monitor()).run(plan("h=1,2,3,4", chi=16), entropy=True)
    assert len(list((tmp_path / "phases").iterdir())) == 2
    hard_squares = 0.407495101261
    assert [p.entropy.value for p in scan.points] == pytest.approx(
        [0, 0, 0, hard_squares], abs=1e-6
    )
    on_the_boundary, density = scan.points[-1].magnetisation, 0.226570815463
    assert on_the_boundary.ok
    assert on_the_boundary.value == pytest.approx(1 - 2 * density, abs=1e-5)


def test_a_stopped_scan_keeps_its_points(tmp_path):
    class AfterTwo(Monitor):
        def should_stop(self):
            return (tmp_path / "points" / "1.json").exists()

    with pytest.raises(Stopped):
        Sweep(tmp_path, World(), AfterTwo()).run(plan("J1=-2:2:5"), entropy=False)
    first = (tmp_path / "points" / "0.json").stat().st_ino
    scan = Sweep(tmp_path, World(), Monitor()).run(plan("J1=-2:2:5"), entropy=False)
    assert (tmp_path / "points" / "0.json").stat().st_ino == first
    assert [point.lower for point in scan.points] == ["-4", "-2", "0", "-2", "-4"]
    assert scan.ok


def test_an_uncertified_point_has_no_energy_and_is_marked(tmp_path):
    model = Model(lattice="triangular", J=[1])
    scan = plan("J2=0,0.1", "h=0,1.3", model=model, max_cluster_spins=4)
    assert not Sweep(tmp_path, World(), Monitor()).run(scan, entropy=False).ok
    assert {row["energy"] for row in table(tmp_path) if row["certified"] == "false"} == {""}
    assert "not certified" in (tmp_path / "phase-diagram.svg").read_text()


def test_a_parameter_named_like_a_column_gets_a_column_of_its_own(tmp_path):
    model = Model(lattice="square", J=["energy"], h="K", parameters={"energy": 1, "K": 0})
    points = [Point(couplings=[3, 0], lower="-6", certified=True)]
    scan = plan("energy=3", "K=0", model=model).model_copy(update={"points": points})
    write_tables(tmp_path, scan)
    [row] = table(tmp_path)
    assert (row["parameters.energy"], row["K"], row["energy"]) == ("3.0", "0.0", "-6.0")


def test_digits_that_barely_miss_a_short_number_are_kept_with_a_warning():
    with pytest.warns(UserWarning, match="--vary h is taken as typed, -1e-15 from 4"):
        assert plan("h=3.999999999999999,5").axes[0].values[0] < 4


@pytest.mark.parametrize("axes", [[], ["K=1"], ["J1=1:2"], ["h=0:1:1"], ["term1=1"], ["h=1"] * 2])
def test_a_malformed_sweep_is_refused(axes):
    with pytest.raises(InputError, match="--vary"):
        parse_axes(axes, SQUARE)


@pytest.mark.slow
def test_a_21_by_21_kagome_scan_is_certified_throughout(tmp_path):
    keys = ("--set", "model.J=[10]", "--set", "tn.max_cluster_spins=12", "--out", tmp_path)
    axes = ("--vary", "J2=-2:2:21", "--vary", "J3=-2:2:21")
    assert tileworm("scan", "kagome", *keys, *axes, ranks=2).returncode == 0
    energies = {(row["J2"], row["J3"]): row["lower"] for row in table(tmp_path)}
    assert (energies["1.0", "0.2"], energies["-1.0", "1.0"]) == ("-107/15", "-29/3")
