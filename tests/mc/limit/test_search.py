"""The limit of large tori is right, says when it is not, and resumes like everything else."""

import math
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from pydantic import ValidationError

import mc.limit.search
import mc.parallel.epoch
import mc.thresholds
from mc.analysis.stored import finished_samples, reweighted
from mc.checkpoint import SAMPLES, saved_progress
from mc.engine import solve
from mc.limit.shapes import growing, scaled
from mc.settings import McSettings
from mc.tempering.starts import repeats_into
from mc.thresholds import FIRST_STEPS
from spinmodel.errors import InputError, Stopped
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import read_hdf5
from spinmodel.torus import Torus
from tests.mc.enumerated import FALSE_ALARM, PAPER, TRIANGULAR
from tests.mc.test_checkpoint import StopsAfter
from tests.villain import VILLAIN

S_TLIAF = 0.3230659472194505  # Wannier
HARD_HEXAGONS = Model(lattice="triangular", J=[1], h=6)
SOLVED = {
    "triangular": (TRIANGULAR, S_TLIAF),
    "kagome": (Model(lattice="kagome", J=[1]), 0.5018331645598),  # Kanô and Naya
    "paper": (PAPER, S_TLIAF / 3),
    "kagome-ice": (Model(lattice="kagome", J=[1], h=1), S_TLIAF / 3),
    "hard-hexagons": (HARD_HEXAGONS, 0.33324272197618),  # Baxter
    "hard-squares": (Model(lattice="square", J=[1], h=4), 0.407495101261),
    "villain": (VILLAIN, 0.291560904031),  # Catalan's constant over π
    "potts": (
        Model(lattice="square", J=[1], interaction="potts", states=3),
        1.5 * math.log(4 / 3),  # Lieb
    ),
}
SHORT = {"sizes": [3], "runs": 1, "thermalization": 500, "steps": 1500}


def run(model=TRIANGULAR, folder=None, monitor=Monitor(), **changes):  # noqa: B008
    return solve(model, McSettings(**SHORT | changes), folder=folder, monitor=monitor)


def test_the_triangular_limit_is_wanniers_and_its_largest_torus_can_be_reweighted(tmp_path):
    result = run(folder=tmp_path, limit_sizes="auto")
    limit = result.limit
    assert limit.entropy.ok
    assert abs(limit.entropy.value - S_TLIAF) <= limit.half_width < 0.012
    assert limit.entropy.error == limit.statistical_error + limit.systematic_error
    assert [size.size for size in (*result.sizes, *limit.sizes)] == [3, 6, 12, 24]
    assert [size.size for size in saved_progress(tmp_path).limit_sizes] == [6, 12, 24]
    (point,) = reweighted(tmp_path, 24, [2.0])
    assert point.energy.ok
    assert abs(point.energy.value + 0.73047138) < FALSE_ALARM * point.energy.error  # exact


@pytest.mark.slow
def test_stripes_have_no_entropy_though_every_torus_has_some():
    """Each row of this model orders by itself, so a torus has 2^L ground states."""
    rows = Model(lattice="square", terms=[{"sites": [[0, 0, 0], [1, 0, 0]], "J": -1}])
    limit = run(rows, limit_sizes=[4, 8, 16], steps=3000).limit
    assert limit.sizes[-1].entropy.energy.value == pytest.approx(math.log(2) / 16, abs=0.01)
    assert abs(limit.entropy.value) <= limit.half_width < 0.1


@pytest.mark.slow
def test_a_period_that_the_usual_tori_lack_is_taken_from_the_small_ones():
    """A spin wants to differ from the one 4 cells on, which needs a multiple of 8 cells."""
    terms = [{"sites": [[0, 0, 0], end], "J": J} for end, J in (([4, 0, 0], 1), ([0, 1, 0], -1))]
    limit = run(Model(lattice="square", terms=terms), sizes=[(8, 5)], limit_sizes="auto").limit
    assert [each.size for each in limit.left_out][:2] == [6, 12]
    fitting = [size for size in limit.sizes if size.size not in (6, 12)]
    assert fitting[0].size == (8, 5)
    assert {size.lowest_energy for size in fitting} == {-2}


@pytest.mark.slow
def test_a_larger_torus_is_added_where_the_small_ones_widen_the_window():
    """8×8 and 12×12 cells hold different numbers of sectors, which looks like a wall's entropy."""
    model = Model(lattice="square", J=[-2, 1, 1])
    limit = solve(model, McSettings(sizes=[4, 6, 8], limit_sizes="auto")).limit
    assert 48 in [torus.size for torus in limit.sizes]
    assert limit.entropy.ok
    assert abs(limit.entropy.value - 0.17813) <= limit.half_width < 0.01  # by contraction


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "last", "contracted"),
    [
        (Model(lattice="kagome", J=[3, 1, 1]), 36, 0.16825),
        (Model(lattice="triangular", J=[4, 2, 1]), 72, 0.30839),
    ],
)
def test_a_smaller_torus_stands_in_for_a_doubling_that_is_too_dear(model, last, contracted):
    limit = solve(model, McSettings(sizes=[4, 6], limit_sizes="auto")).limit
    assert limit.sizes[-1].size == last
    assert limit.entropy.ok
    assert abs(limit.entropy.value - contracted) <= limit.half_width < 3e-3


class StopsOnTheThirdTorus(Monitor):
    """It stops 24×24 once that has been judged and found wanting."""

    stop = False

    def progress(self, name, done, *_):
        self.stop |= "24×24" in name and done > 2.5 * FIRST_STEPS

    def should_stop(self):
        return self.stop


@pytest.mark.slow
def test_the_last_tori_go_on_while_the_window_is_too_wide_even_after_a_stop(tmp_path, monkeypatch):
    monkeypatch.setattr(mc.limit.search, "torus_tolerance", lambda *_: math.inf)
    monkeypatch.setattr(mc.limit.search, "aimed_window", lambda _: 1e-6)
    job = {"limit_sizes": "auto", "steps": 9000}
    whole = run(folder=tmp_path / "whole", **job)
    steps = {size: finished_samples(tmp_path / "whole", size)[1].steps for size in (6, 12, 24)}
    assert steps == {6: FIRST_STEPS, 12: FIRST_STEPS, 24: 9000}
    with pytest.raises(Stopped):
        run(folder=tmp_path, monitor=StopsOnTheThirdTorus(), **job)
    assert run(folder=tmp_path, **job) == whole


@pytest.mark.parametrize("start", [3, (8, 5), ((2, 1), (-1, 3))])
def test_the_torus_that_stands_in_is_filled_by_an_earlier_one(start):
    quarter, _, whole = islice(growing(PAPER, start), 3)
    earlier, between = (
        Torus.of(PAPER, quarter),
        Torus.of(PAPER, scaled(PAPER, whole, Fraction(3, 4))),
    )
    assert between.cells == 9 * earlier.cells
    assert repeats_into(earlier, between)


def test_tori_that_miss_the_lowest_energy_give_no_limit():
    result = run(Model(lattice="square", J=[1]), sizes=[4], runs=2, limit_sizes=[5, 7, 9])
    assert result.limit.entropy.value is None
    assert "never reached the lowest energy" in result.limit.entropy.reason
    assert [each.size for each in result.limit.left_out] == [5, 7, 9]
    assert not result.ok


@pytest.mark.slow
def test_a_frozen_torus_gives_no_limit_and_flipping_clusters_thaws_it(monkeypatch):
    model = Model(lattice="honeycomb", J=[2, 1, 1], h=2)
    job = {"sizes": [4], "limit_sizes": [6, 12], "thermalization": 1000, "steps": 2000}
    assert run(model, **job).limit.left_out == ()
    monkeypatch.setattr(mc.thresholds, "CLUSTER_STAGES", ())
    frozen = run(model, **job).limit.entropy
    assert frozen.value is None
    assert "12×12 fell out of equilibrium" in frozen.reason


@pytest.mark.parametrize("steps", [1, 20])
def test_an_automatic_limit_of_too_few_steps_is_inconclusive(steps):
    assert not run(limit_sizes="auto", steps=steps, thermalization=0).limit.entropy.ok


@pytest.mark.slow
def test_a_limit_that_is_stopped_and_extended_ends_like_one_run_at_once(tmp_path, monkeypatch):
    job = {"limit_sizes": [3, 6], "thermalization": 50, "steps": 300}
    whole = run(HARD_HEXAGONS, tmp_path / "whole", **job)
    run(HARD_HEXAGONS, tmp_path, **job | {"limit_sizes": None, "steps": 50})
    run(HARD_HEXAGONS, tmp_path, **job | {"limit_sizes": [3], "steps": 100})
    assert run(HARD_HEXAGONS, tmp_path, **job | {"limit_sizes": [], "steps": 100}).limit is None
    assert set(read_hdf5(tmp_path / SAMPLES, "limit")) == {"3x3+0"}
    monkeypatch.setattr(mc.parallel.epoch, "POLL_SECONDS", 0.0)  # a few steps between polls
    stops = 0
    while True:
        try:
            result = run(HARD_HEXAGONS, tmp_path, StopsAfter(130), **job)
            break
        except Stopped:
            stops += 1
    assert stops > 2
    assert result == whole
    np.testing.assert_equal(read_hdf5(tmp_path / SAMPLES), read_hdf5(tmp_path / "whole" / SAMPLES))


@pytest.mark.parametrize("sizes", ["large", 12, [0], [6, [6, 6]]], ids=str)
def test_limit_sizes_that_are_no_tori_are_refused(sizes):
    with pytest.raises(ValidationError, match="limit_sizes"):
        McSettings(limit_sizes=sizes)


def test_a_listed_torus_too_large_to_sample_is_refused_at_once():
    with pytest.raises(InputError, match=r"mc\.limit_sizes: 1024×1024"):
        run(Model(lattice="kagome", J=[1] * 20), limit_sizes=[1024])


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVED)
def test_the_default_window_is_narrow_and_holds_a_solved_models_entropy(name):
    model, entropy = SOLVED[name]
    limit = solve(model, McSettings(sizes=[3, 4], limit_sizes="auto")).limit
    assert limit.entropy.ok
    assert abs(limit.entropy.value - entropy) <= limit.half_width <= 3e-3
