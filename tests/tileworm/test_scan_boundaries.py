"""Along one axis, a scan proves its boundaries and plateaus or says where it cannot."""

import csv
import random
import shutil
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

from spinmodel.errors import Stopped
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import read_json
from spinmodel.torus import Torus
from tests.commandline import stored, tileworm
from tileworm.ranks import World
from tileworm.scan.grid import Scan, parse_axes
from tileworm.scan.sweep import Sweep
from tn.settings import TnSettings

NARROW = {"lattice": "triangular", "J": [1, "19/100"]}
NARROW_BOUNDARIES = ("57/25", "129/50", "357/50")
"""Stripes, √3 × √3, 2 × 2 and saturation follow at h = 12 J2, 6 − 18 J2 and 6 + 6 J2."""
BOND = [[0, 0, 0], [1, 0, 0]]


@pytest.fixture
def scan(tmp_path, monkeypatch):
    monkeypatch.setattr("tileworm.scan.diagram.write_diagram", lambda *_: None)

    def run(*axes, spins=12, folder=tmp_path, monitor=None, entropy=False, **keys):
        model, settings = Model(**keys), TnSettings(max_cluster_spins=spins, chi=16)
        plan = Scan(model=model, settings=settings, axes=parse_axes(axes, model))
        return Sweep(folder, World(), monitor or Monitor()).run(plan, entropy)

    return run


def plateaus(found):
    assert all(phase.magnetisation.error == 0 for phase in found.phases)
    return [phase.magnetisation_bounds[0] for phase in found.phases]


@pytest.mark.parametrize(
    ("lattice", "axis", "boundaries", "magnetisations"),
    [
        ("kagome", "h=0:6:4", ("0", "4"), ["1/3", "1"]),
        ("kagome", "h=-1,6", ("0", "4"), ["-1/3", "1/3", "1"]),
        ("triangular", "h=0,6", ("0", "6"), ["1/3"]),
        ("square", "h=0,7", ("4",), ["0", "1"]),
        ("square", "h=4", ("4",), []),
        ("square", "h=3", (), ["0"]),
    ],
)
def test_antiferromagnets_have_their_known_plateaus(
    scan, lattice, axis, boundaries, magnetisations
):
    found = scan(axis, lattice=lattice, J=[1])
    assert (found.boundaries, plateaus(found), found.unresolved) == (boundaries, magnetisations, ())
    for point in found.points:
        assert point.magnetisation.ok == (str(point.couplings[0]) not in boundaries)


def enumerated_boundaries(found, sizes):
    """Return the corners of the lowest energy of any state on these tori, within the range."""
    lowest = {}
    for size in sizes:
        one, two = (Torus.of(found.model_at([Fraction(x)]), size) for x in (101, 102))
        states = np.indices((one.model.states,) * one.sites, np.uint8).reshape(one.sites, -1).T
        energies = one.energy(states)
        for energy, slope in set(zip(energies, two.energy(states) - energies, strict=True)):
            slope, energy = Fraction(slope) / one.sites, Fraction(energy) / one.sites
            lowest[slope] = min(lowest.get(slope, np.inf), energy - 101 * slope)
    corners = set()
    for (s, a), (t, b) in combinations(lowest.items(), 2):
        x = (b - a) / (s - t)
        if all(c + u * x >= a + s * x for u, c in lowest.items()):
            corners.add(x)
    values = found.axes[0].values
    return tuple(str(x) for x in sorted(corners) if values[0] <= x <= values[-1])


@pytest.mark.parametrize(("kind", "seed"), list(product(range(5), range(2))))
def test_boundaries_are_those_of_enumerated_tori(scan, kind, seed):
    draw = random.Random(10 * kind + seed).randint
    table = [[draw(-3, 3), "K"], ["-2*K", draw(-3, 3)]]
    by_table = {"parameters": {"K": 1}, "terms": [{"sites": BOND, "table": table}]}
    axis, keys = [
        ("h", {"lattice": "triangular", "J": [draw(6, 9), draw(-1, 1)]}),
        ("J2", {"lattice": "square", "J": [draw(1, 5)], "h": draw(1, 9)}),
        ("D", {"lattice": "square", "J": [draw(1, 3)], "h": draw(1, 9), "values": [-1, 0, 1]}),
        ("h", {"lattice": "square", "J": [draw(1, 5)], "interaction": "potts", "states": 3}),
        ("K", {"lattice": "square", "J": [draw(-3, 3)], "h": draw(1, 9), **by_table}),
    ][kind]
    found = scan(f"{axis}=-70,71", **keys)
    sizes = [(4, 2), (2, 4), 3, *([((4, 0), (2, 2))] if kind < 2 else [])]
    assert found.boundaries == enumerated_boundaries(found, sizes) != ()
    assert not found.unresolved


def test_a_parameter_in_the_field_gives_the_same_plateaus(scan):
    found = scan("B=-4,0", lattice="triangular", J=[1], parameters={"B": 1}, h="-2*B")
    assert (found.boundaries, plateaus(found)) == (("-3", "0"), ["1", "1/3"])


def test_a_phase_that_the_grid_misses_gets_its_magnetisation_along_a_coupling(scan):
    """Saturation ends at h = 4(J1 + J2), and the half plateau at h = 4(J1 − J2)."""
    found = scan("J1=0,3", lattice="square", J=[1, "1/4"], h=5)
    assert (found.boundaries, plateaus(found)) == (("1", "3/2"), ["1", "1/2", "0"])


def test_free_spins_are_a_boundary_with_the_mean_of_all_states(scan):
    found = scan("h=-1:1:3", lattice="square", h=1, interaction="potts", states=3)
    assert (found.boundaries, plateaus(found)) == (("0",), ["0", "1"])
    assert [point.magnetisation.value for point in found.points] == [0, 1 / 3, 1]
    assert found.points[1].magnetisation.ok


def test_a_table_that_becomes_constant_is_a_boundary(scan):
    terms = [{"sites": BOND, "table": [[1, "K"], ["K", 1]]}]
    found = scan("K=0,3", lattice="square", parameters={"K": 0}, terms=terms)
    assert (found.boundaries, found.unresolved) == (("1",), ())
    assert [phase.magnetisation_bounds for phase in found.phases] == [("0", "0"), ("-1", "1")]


def test_a_parameter_that_multiplies_itself_proves_no_boundary(scan):
    terms = [{"sites": [[0, 0, 0]], "J": "K", "table": ["-K", "K"]}]
    found = scan("K=-3:3:3", lattice="square", J=[1], parameters={"K": 1}, terms=terms)
    assert found.boundaries == found.phases == ()
    assert [(gap.low, gap.high) for gap in found.unresolved] == [("-3", "3")]
    assert "multiplies itself" in found.unresolved[0].reason
    assert [point.magnetisation.value for point in found.points] == [1, 0, 1]


def test_irrational_energies_prove_no_boundary_but_bound_the_magnetisation(scan):
    found = scan("h=-1,1", lattice="square", J=[-1], interaction="clock", states=5)
    assert (found.boundaries, "irrational" in found.unresolved[0].reason) == ((), True)
    for point, exact in zip(found.points, [np.cos(0.8 * np.pi), 1], strict=True):
        assert abs(point.magnetisation.value - exact) <= point.magnetisation.error < 1e-9
        assert point.magnetisation_bounds is None


def test_a_spent_budget_leaves_intervals_open_and_lists_no_false_boundary(scan, monkeypatch):
    monkeypatch.setattr("tileworm.scan.boundaries.MAX_PROBES", 5)
    found = scan("h=0,9", **NARROW)
    assert_covers(found, NARROW_BOUNDARIES)
    assert "5 probes" in found.unresolved[0].reason


def test_clusters_that_are_too_small_leave_intervals_open(scan, tmp_path):
    small = scan("h=3,20", spins=6, lattice="honeycomb", J=[4, 1])
    assert small.boundaries[-1] == "18"  # one reversed spin costs 2h − 6 J1 − 12 J2
    assert "max_cluster_spins" in small.unresolved[0].reason
    assert_covers(small, small.boundaries)
    with (tmp_path / "phases.csv").open() as file:
        assert {row["resolved"] for row in csv.DictReader(file)} == {"true", "false"}


def assert_covers(found, true_boundaries):
    assert set(found.boundaries) <= set(true_boundaries)
    for x in map(Fraction, set(true_boundaries) - set(found.boundaries)):
        assert any(Fraction(gap.low) <= x <= Fraction(gap.high) for gap in found.unresolved)
    ends = [Fraction(end) for part in found.intervals for end in (part.low, part.high)]
    values = found.axes[0].values
    assert [values[0], *ends[1::2]] == [*ends[::2], values[-1]]


def test_a_scan_stopped_among_its_probes_finds_the_narrow_plateau(scan, tmp_path):
    class AmongTheProbes(Monitor):
        def should_stop(self):
            return len(list(tmp_path.glob("probes/*.json"))) > 3

    with pytest.raises(Stopped):
        scan("h=0,9", monitor=AmongTheProbes(), **NARROW)
    found = scan("h=0,9", **NARROW)
    assert found.boundaries == NARROW_BOUNDARIES
    assert plateaus(found) == ["0", "1/3", "1/2", "1"]


@pytest.mark.slow
def test_two_ranks_find_what_one_does(scan, small_job, tmp_path):
    found = scan("h=0,9", **NARROW)
    keys = ("model.lattice=triangular", "model.J=[1, 0.19]", "tn.max_cluster_spins=12")
    flags = [part for key in keys for part in ("--set", key)]
    out = tmp_path / "two"
    result = tileworm("scan", small_job, *flags, "--vary", "h=0,9", "--out", out, ranks=2)
    assert f"Proved boundaries in h: {', '.join(found.boundaries)}" in result.stdout
    for field in ("points", "boundaries", "phases", "unresolved"):
        assert stored(out, "scan")[field] == stored(tmp_path, "scan")[field]
    assert found.boundaries[0] in (out / "phase-diagram.svg").read_text()


def test_a_format_1_scan_gains_its_boundaries_and_keeps_its_digests(scan, tmp_path):
    old = Path(__file__).parents[1] / "fixtures" / "format-1" / "scan"
    shutil.copytree(old, tmp_path, dirs_exist_ok=True)
    found = scan("h=1,7", spins=19, lattice="triangular", J=[1])
    assert (found.boundaries, plateaus(found)) == (("6",), ["1/3", "1"])
    before = read_json(old / "scan.json", Scan)
    assert [point.phase for point in found.points] == [point.phase for point in before.points]
    with (tmp_path / "scan.csv").open() as file:
        assert [row[-1] for row in csv.reader(file)] == ["magnetisation", str(1 / 3), "1.0"]
