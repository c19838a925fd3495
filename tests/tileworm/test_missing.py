"""Whatever a job asked for and did not get is named in the terminal, with its reason."""

import re
from pathlib import Path

import pytest

from spinmodel.store import write_json
from tileworm import Estimate, Model, load
from tileworm.cli import terminal
from tileworm.scan.grid import Point, Scan, parse_axes

FINE = Estimate.of(1, 0.1)
MEASURE = {"wavevectors": [[0, 0], ["1/5", 0]]}


def doubted(reason):
    return Estimate.of(1, 0.1, reason)


def point(temperature, **fields):
    return {"T": temperature, "ln_z": FINE, "energy": FINE, "heat_capacity": FINE} | fields


@pytest.fixture
def shown(capsys):
    return lambda: re.sub(r"\s+", " ", capsys.readouterr().out)


@pytest.fixture(scope="module")
def results(finished_small_job):
    return load(finished_small_job)


def test_tn_and_run_name_the_quantity_the_temperature_and_the_reason(results, small_results, shown):
    thermal = [
        point(1, susceptibility=doubted("it diverges"), structure_factor=[FINE, doubted("slow")]),
        point(2, susceptibility=doubted("it diverges"), structure_factor=[FINE, FINE]),
    ]
    changes = {"settings": {"temperatures": [1, 2]}, "measure": MEASURE, "thermal": thermal}
    changes["tori"] = [torus.model_copy(update={"thermal": ()}) for torus in results.tn.tori]
    write_json(small_results / "tn.json", result := results.tn.model_copy(update=changes))
    for show, what in ((terminal.show_engine, result), (terminal.show_report, results.report)):
        show(what, small_results)
        text = shown()
        assert "susceptibility at T = 1, at T = 2: it diverges" in text
        assert "S(0.2, 0) at T = 1: slow" in text
        assert "S(q) at T = 0" in text and "S(0, 0)" not in text.partition("inconclusive:")[2]
        assert "exact thermal averages on 3×3, on 4×4: too large" in text


def test_a_doubted_default_temperature_is_listed_briefly(results, shown):
    thermal = [point(0.5, ln_z=doubted("it drifts"), energy=doubted("it drifts")), point(3)]
    terminal.show_engine(results.tn.model_copy(update={"thermal": thermal}), Path())
    assert "the default temperature 0.5: it drifts" in shown()


def test_a_report_names_a_doubted_default_temperature_once(results, small_results, shown):
    thermal = [point(0.5, ln_z=doubted("it drifts"))]
    write_json(small_results / "tn.json", results.tn.model_copy(update={"thermal": thermal}))
    tried = [{"subject": "T = 0.5", "reason": "it drifts"}]
    terminal.show_report(results.report.model_copy(update={"inconclusive": tried}), small_results)
    assert shown().count("it drifts") == 1


def test_many_reasons_are_summed_up_and_every_quantity_is_still_named(results, shown):
    thermal = [point(t, energy=doubted("re" * t)) for t in range(1, 40)]
    thermal.append(point(40, susceptibility=doubted("the last reason")))
    changes = {"settings": {"temperatures": [1]}, "thermal": thermal}
    terminal.show_engine(results.tn.model_copy(update=changes), Path())
    assert "and 27 more; susceptibility at T = 40" in (text := shown())
    assert "other reasons, which are in tn.json" in text


def test_reasons_that_differ_only_in_numbers_share_a_line(results, shown):
    thermal = [point(t, energy=doubted(f"only {t} trips")) for t in (1, 2)]
    changes = {"settings": {"temperatures": [1, 2]}, "thermal": thermal}
    terminal.show_engine(results.tn.model_copy(update=changes), Path())
    assert "energy at T = 1, at T = 2: for example, only 1 trips" in shown()


def test_mc_and_run_name_a_wavevector_that_no_torus_holds(results, small_results, shown):
    factors = {"structure_factor": [doubted("it froze"), None]}
    sizes = [size.model_copy(update=factors) for size in results.mc.sizes]
    result = results.mc.model_copy(update={"measure": MEASURE, "sizes": sizes})
    write_json(small_results / "mc.json", result)
    for show, what in ((terminal.show_engine, result), (terminal.show_report, results.report)):
        show(what, small_results)
        assert "S(0.2, 0): no torus holds the wavevector" in (text := shown())
        assert "S(0, 0) on 3×3 at T = 0, on 4×4 at T = 0: it froze" in text


def test_the_sampler_counts_its_own_temperatures_and_names_the_tori_left_out(results, shown):
    size = results.mc.sizes[0]
    thermal = [each.model_copy(update={"energy": doubted("it is slow")}) for each in size.thermal]
    changes = {
        "sizes": [size.model_copy(update={"thermal": thermal[:2]})],
        "limit": {"entropy": FINE, "left_out": [{"size": 12, "reason": "it froze"}]},
    }
    terminal.show_engine(results.mc.model_copy(update=changes), Path())
    assert "energy on 3×3 at 2 of its temperatures: it is slow" in (text := shown())
    assert "for the limit, the torus 12×12: it froze" in text and text.count("it froze") == 1


def test_a_scan_names_its_open_points(shown):
    model = Model(lattice="square", J=[1])
    points = [
        Point(couplings=[0], reason="the bounds do not meet"),
        Point(couplings=[1], certified=True, entropy=doubted("it drifts")),
        Point(couplings=[2], certified=True, entropy=FINE, magnetisation=FINE),
    ]
    axes = parse_axes(["h=0,1,2"], model)
    terminal.show_scan(Scan(model=model, settings={}, axes=axes, points=points), Path())
    assert "ground state at h = 0: the bounds do not meet" in (text := shown())
    assert "entropy at h = 1: it drifts" in text and "h = 2" not in text
