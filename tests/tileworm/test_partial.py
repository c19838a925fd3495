"""A job that was stopped or killed gives its finished tori and temperatures, marked as partial."""

import pytest

import mc.engine
import tileworm
import tn.engine
from compare.catalogue import assess
from compare.evidence import Evidence
from spinmodel.errors import Stopped
from spinmodel.monitor import Monitor
from tileworm import InputError, Job

JOB = Job(
    model={"lattice": "square", "J": [-1]},
    tn={"chi": 4, "tori": [3]},
    mc={"sizes": [3, 4, 5], "steps": 2000, "thermalization": 200, "runs": 2},
    measure={"temperatures": [4, 8]},
)


class Killed(BaseException):
    """No engine handles this, so none saves anything on its way out."""


class KillAtSecondTemperature(Monitor):
    def progress(self, task, done, total, note=""):
        if (task, done) == ("temperatures", 1):
            raise Killed


class StopAtSecondSize(Monitor):
    reached = False

    def progress(self, task, done, total, note=""):
        self.reached |= task.endswith("4×4") and done > 0

    def should_stop(self):
        return self.reached


@pytest.fixture
def killed(tmp_path):
    asked = {"measure": JOB.measure, "folder": tmp_path}
    with pytest.raises(Killed):
        tn.engine.solve(JOB.model, JOB.tn, monitor=KillAtSecondTemperature(), **asked)
    with pytest.raises(Stopped):
        mc.engine.solve(JOB.model, JOB.mc, monitor=StopAtSecondSize(), **asked)
    return tmp_path


def with_sizes(*sizes):
    return JOB.model_copy(update={"mc": JOB.mc.model_copy(update={"sizes": sizes})})


def test_what_was_finished_loads_with_its_final_numbers_and_does_not_pass(killed):
    before, report = tileworm.load(killed), assess(Evidence.read(killed))
    assert before.tn.partial and before.mc.partial and not (before.tn.ok or before.mc.ok)
    assert report.partial and report.verdict == "inconclusive" and "partial" in report.summary
    assert {check.name: check.verdict for check in report.checks}["thermal-on-torus"] == "pass"
    with pytest.raises(InputError, match=r"holds no tn\.json"):
        Evidence.read_baseline(killed, JOB.model)

    with pytest.raises(InputError, match="3×3 was removed"):
        tileworm.run_mc(with_sizes(4, 5), killed)
    sampled, contracted = tileworm.run_mc(with_sizes(3, 4), killed), tileworm.run_tn(JOB, killed)
    assert before.mc.sizes in (sampled.sizes[:1], sampled.sizes) and len(sampled.sizes) == 2
    assert len(before.tn.thermal) == 1 and before.tn.thermal[0] in contracted.thermal
    assert (before.tn.entropy, before.tn.tori) == (contracted.entropy, contracted.tori)
    assert not Evidence.read(killed).partial and not list(killed.glob("*partial*"))


def test_a_search_that_was_stopped_does_not_claim_that_there_is_no_transition(tmp_path):
    class Stop(Monitor):
        def should_stop(self):
            return (tmp_path / "tn.partial.json").exists()

    measure = JOB.measure.model_copy(update={"transitions": [2, 3]})
    with pytest.raises(Stopped):
        tn.engine.solve(JOB.model, JOB.tn, measure=measure, folder=tmp_path, monitor=Stop())
    assert "stopped" in tileworm.load(tmp_path).tn.transitions_reason


@pytest.mark.slow
def test_a_partial_report_is_written_and_outdated_by_further_work(killed):
    assert tileworm.compare(killed).partial and tileworm.load(killed).report.partial
    assert "These results are partial" in (killed / "report.html").read_text()
    tileworm.run_tn(JOB, killed)
    assert tileworm.load(killed).report is None
