"""What is stored of a transition's tori, against sums over all states of a small one."""

import numpy as np
import pytest

import mc.engine
from mc.analysis.ensemble import Ensemble
from mc.analysis.fourier import nearest_offsets
from mc.analysis.pool import Pool
from mc.settings import McSettings
from mc.transitions.heat import histogram
from mc.transitions.order import Sharpness
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from tests.mc.enumerated import FALSE_ALARM, Enumerated, slow_except

T = 2.2
MODELS = {
    "Néel order in a field": (Model(lattice="square", J=[1, 0.1], h=1), 0.5),
    "ferromagnet": (Model(lattice="square", J=[-1]), 0),
}


def exact_curves(whole, q, T):
    weights = np.exp((whole.lowest - whole.energies) / T)
    weights /= weights.sum()
    spins, cells = 1 - 2.0 * whole.states, whole.torus.coordinates[:, :2]
    m, beside = (abs(spins @ np.exp(2j * np.pi * cells @ k)) / 16 for k in ([q, q], [q + 0.25, q]))
    first, second, fourth = (weights @ m**power for power in (1, 2, 4))
    ratio = second / (weights @ beside**2)
    return np.log(ratio), {
        "order_parameter": first,
        "susceptibility": 16 * (second - first**2) / T,
        "binder": 1 - fourth / (3 * second**2),
        "length_ratio": np.sqrt(ratio - 1) / (2 * np.pi),
    }


@pytest.mark.parametrize("name", slow_except(list(MODELS), "ferromagnet"))
def test_the_curves_and_the_histogram_are_those_of_enumeration(name, monkeypatch):
    (model, q), sampled, of = MODELS[name], [], Ensemble.of
    monkeypatch.setattr(Ensemble, "of", lambda *given: sampled.append(of(*given)) or sampled[-1])
    settings = McSettings(sizes=[4], steps=4000, thermalization=300, temperatures=[1.8, 2.4, 4, 9])
    mc.engine.solve(model, settings, measure=Measure(wavevectors=[[0, 0]], ground_state=False))
    whole, pool = Enumerated(model, 4), Pool(sampled[-1])
    sharpness = Sharpness(pool, np.array([[q, q]]), nearest_offsets(pool.torus.periods))

    (colder, _), (_, exact), (hotter, _) = (exact_curves(whole, q, T + d) for d in (-1e-3, 0, 1e-3))
    found = sharpness.observables(T) | {"slope": sharpness.slope(T)}
    for key, value in (exact | {"slope": (hotter - colder) / 2e-3}).items():
        assert abs(found[key].value - value) < FALSE_ALARM * found[key].error < 0.3 * abs(value), (
            key
        )

    traced = histogram(sampled[-1], T)
    energies = np.linspace(traced.low, traced.high, len(traced.density))
    assert np.trapezoid(traced.density, energies) == pytest.approx(1, abs=0.05)
    assert energies.mean() == pytest.approx(whole.thermal(T)[0], abs=0.02)
