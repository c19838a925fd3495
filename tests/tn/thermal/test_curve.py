import pytest

from spinmodel.errors import Stopped
from spinmodel.input.model import Model
from tests.tn.boundary.test_methods import onsager
from tn.engine import solve
from tn.scaling.sweep import ChiSweep
from tn.settings import TnSettings
from tn.thermal import curve
from tn.thermal.chains import chains

FERROMAGNET = Model(lattice="square", J=[-1])


def test_chains_hold_near_neighbours_within_one_octave():
    assert chains([3, 1.9, 2.1, 2.2, 1.8, 2.2]) == [[1.8, 1.9], [2.1, 2.2], [3]]
    assert max(map(len, chains(2 + k / 100 for k in range(50)))) == 6


@pytest.mark.slow
def test_a_chain_that_is_stopped_or_extended_ends_with_the_same_numbers(tmp_path, monkeypatch):
    settings, contracted = TnSettings(temperatures=[3.6, 3, 3.3], chi=12), []
    whole, thermal_point = solve(FERROMAGNET, settings), curve.thermal_point

    def stopping(*arguments):
        point = thermal_point(*arguments)
        contracted.append(point.T)
        if contracted == [3, 3, 3.3]:
            raise Stopped("for the test")
        return point

    monkeypatch.setattr(curve, "thermal_point", stopping)
    solve(FERROMAGNET, TnSettings(temperatures=[3], chi=12), folder=tmp_path)
    with pytest.raises(Stopped):
        solve(FERROMAGNET, settings, folder=tmp_path)
    assert solve(FERROMAGNET, settings, folder=tmp_path) == whole
    assert contracted == [3, 3, 3.3, 3.3, 3.6]
    assert [point.T for point in whole.thermal] == [3.6, 3, 3.3]


@pytest.mark.slow
def test_a_chain_through_the_transition_follows_onsager(monkeypatch):
    kept, from_guess = [], ChiSweep._converge_from_guess

    def noting(sweep, chi):
        kept.append(from_guess(sweep, chi))
        return kept[-1]

    monkeypatch.setattr(ChiSweep, "_converge_from_guess", noting)
    for point in solve(FERROMAGNET, TnSettings(temperatures="2.1:2.5:5", chi=16)).thermal:
        assert point.ln_z.ok and abs(point.ln_z.value - onsager(1 / point.T)) <= point.ln_z.error
        assert (point.absolute_magnetisation.value > 0.5) == (point.T < 2.269)
    assert any(kept)
