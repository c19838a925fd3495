"""`scan --thermal`: each point's temperatures and search, their tables and their diagram."""

import csv
import math

import pytest

from spinmodel.errors import InputError, Stopped
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.monitor import Monitor
from spinmodel.store import read_json
from tests.commandline import refused, stored, tileworm
from tests.tileworm.test_scan import plan
from tileworm.drawing import drawing
from tileworm.ranks import World
from tileworm.scan.grid import Point, Scan, thermal_measure
from tileworm.scan.sweep import Sweep
from tileworm.scan.tables import write_tables
from tileworm.scan.thermal_diagram import write_thermal_diagram
from tn.result import Phase, Transition
from tn.settings import TnSettings

IN_A_FIELD = Model(lattice="square", h=1)
ONSAGER = 2 / math.log(1 + math.sqrt(2))


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("tileworm.scan.diagram.write_diagram", lambda *_: None)
    monkeypatch.setattr("tileworm.scan.thermal_diagram.write_thermal_diagram", lambda *_: None)


def test_temperatures_are_added_to_a_finished_scan_and_outlast_a_rerun(tmp_path, undrawn):
    def run(thermal=None):
        return Sweep(tmp_path, World(), Monitor()).run(
            plan("h=0,1", model=IN_A_FIELD), False, thermal
        )

    assert run().measure is None and not (tmp_path / "thermal.csv").exists()
    added = run(Measure(temperatures=[2]))
    for h, point in enumerate(added.points):
        [state] = point.thermal
        assert state.ln_z.value == pytest.approx(math.log(2 * math.cosh(h / 2)))
        assert state.susceptibility.value == pytest.approx(1 / (2 * math.cosh(h / 2) ** 2))
    found = [float(r["value"]) for r in rows(tmp_path / "thermal.csv") if r["quantity"] == "m"]
    assert found == pytest.approx([0, math.tanh(1 / 2)])
    assert added.ok and run() == added == read_json(tmp_path / "scan.json", Scan)


def test_a_search_that_cannot_be_made_leaves_the_scan_inconclusive(tmp_path, undrawn):
    scan = plan("h=0,1", model=IN_A_FIELD, chi=8)
    done = Sweep(tmp_path, World(), Monitor()).run(scan, False, Measure(transitions=[1, 2]))
    free, unsearched = rows(tmp_path / "thermal-phases.csv")
    assert (free["phase"], unsearched["phase"]) == ("no broken symmetry", "left open")
    assert "tn.chi" in unsearched["reason"] and not done.ok
    (tmp_path / "thermal" / "1" / "tn.h5").write_text("damaged")
    with pytest.raises(InputError, match=r"tn\.h5"):
        Sweep(tmp_path, World(), Monitor()).run(scan, False, Measure(transitions=[1, 2]))


def test_a_job_with_no_temperature_is_refused():
    assert thermal_measure(Measure(), TnSettings(temperatures=[2])).temperatures == (2,)
    with pytest.raises(InputError, match="--thermal"):
        thermal_measure(Measure(), TnSettings())


def test_the_diagram_names_a_gass_order_and_leaves_open_what_was_not_settled(tmp_path):
    def phase(low, high, *peaks):
        listed = [{"wavevector": q, "order_parameter": Estimate.of(0.4, 0)} for q in peaks]
        cell, copies = [[1, 0], [0, 1]], 1 + bool(peaks)
        return Phase(low=low, high=high, T=low, copies=copies, cell=cell, bragg_peaks=listed)

    solid, melting = phase(1, 2, (0, 0), ("1/2", "1/2")), Estimate.of(2, 0.01)
    found = {
        "phases": [solid, phase(2, 3)],
        "transitions": [Transition(T=melting, kind="continuous")],
    }
    points = [
        Point(couplings=[1], **found),
        Point(couplings=[2], phases=[solid, phase(2.5, 3)], transitions_reason="no gap"),
    ]
    gas = plan("h=1,2", model=Model(lattice="square", J=[1], values=[0, 1]))
    scan = gas.model_copy(update={"points": points, "measure": Measure(transitions=[1, 3])})
    write_tables(tmp_path, scan)
    with drawing():
        write_thermal_diagram(tmp_path, scan)
    table, name = rows(tmp_path / "thermal-phases.csv"), "ordered at q = (1/2, 1/2), 2 copies"
    assert [(r["high"], r["phase"], r["transition"], r["reason"]) for r in table[::3]] == [
        ("2.0", name, "continuous", ""),
        ("2.5", "left open", "", "no gap"),
    ]
    drawn = (tmp_path / "thermal-diagram.svg").read_text()
    assert all(words in drawn for words in (name, "left open", "continuous"))


@pytest.mark.slow
def test_a_stopped_scan_of_two_axes_ends_like_one_that_never_was(tmp_path):
    class AfterTwo(Monitor):
        def should_stop(self):
            return (tmp_path / "thermal" / "1" / "tn.json").exists()

    scan, measure = plan("h=1,5", "J2=0,-0.1", chi=8), Measure(temperatures=[4, 6])
    with pytest.raises(Stopped):
        Sweep(tmp_path, World(), AfterTwo()).run(scan, False, measure)
    resumed = Sweep(tmp_path, World(), Monitor()).run(scan, False, measure)
    assert resumed == Sweep(tmp_path / "whole", World(), Monitor()).run(scan, False, measure)
    assert "J2 = -0.1" in (tmp_path / "thermal-diagram.svg").read_text()


@pytest.mark.slow
def test_two_ranks_find_onsagers_temperature_at_its_coupling(small_job, tmp_path):
    scan = ("scan", small_job, "--set", "model.lattice=square", "--vary", "J1=-1,-0.5,0")
    scan += ("--set", "tn.chi=32", "--set", "tn.temperatures=[]", "--out", tmp_path, "--thermal")
    refused(tileworm(*scan), "--thermal")
    result = tileworm(*scan, "--set", "measure.transitions=[1.7, 3]", ranks=2)
    assert result.returncode == 0 and "ordered at q = (0, 0), 2 copies" in result.stdout
    strong, *weaker = stored(tmp_path, "scan")["points"]
    [found] = strong["transitions"]
    assert abs(found["T"]["value"] - ONSAGER) < found["T"]["error"] < 0.03
    assert [[phase["copies"] for phase in point["phases"]] for point in weaker] == [[1], [1]]
