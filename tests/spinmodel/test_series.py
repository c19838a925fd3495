import math

import numpy as np
import pytest

from compare.enumeration import spectrum
from spinmodel.input.model import Model
from spinmodel.series import cumulants, entropy_above, heat_capacity
from spinmodel.torus import Torus

THREE_SPINS = [{"sites": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "J": 0.7}]
SMALL = [
    ({"lattice": "kagome", "J": [-1, 10, 10]}, 2),
    ({"lattice": "kagome", "J": [1, 2, 3], "h": 0.5}, 1),
    ({"lattice": "triangular", "J": [1, -0.3], "h": 0.4, "terms": THREE_SPINS}, (4, 3)),
    ({"lattice": "honeycomb", "J": [1, 0.5], "h": 1}, ((2, 1), (-1, 3))),
    ({"lattice": "square", "J": [1], "h": 1, "interaction": "potts", "states": 3}, 3),
    ({"lattice": "square", "terms": THREE_SPINS, "interaction": "potts", "states": 4}, (2, 3)),
    ({"lattice": "triangular", "J": [1, 2], "h": 2, "interaction": "clock", "states": 5}, (3, 2)),
]


@pytest.mark.parametrize(("table", "size"), SMALL)
def test_cumulants_equal_those_of_all_configurations(table, size):
    torus = Torus.of(Model(**table), size)
    states = np.indices((torus.model.states,) * torus.sites).reshape(torus.sites, -1).T
    energy = torus.energy(states)
    m2, m3, m4 = (np.mean((energy - energy.mean()) ** n) for n in (2, 3, 4))
    expected = np.array([energy.mean(), m2, m3, m4 - 3 * m2**2]) / torus.sites
    assert cumulants(torus) == pytest.approx(expected, abs=1e-7)


def test_the_square_ferromagnet_has_onsagers_series():
    # ln Z = ln 2 + 2 ln cosh K + tanh⁴ K + … = ln 2 + K² + 5 K⁴/6 + …
    assert cumulants(Model(lattice="square", J=[-1])) == pytest.approx([0, 2, 0, 20])


def test_the_kagome_tail_has_a_cubic_term():
    model = Model(lattice="kagome", J=[-1, 10, 10])
    assert cumulants(model)[:3] == pytest.approx([0, 502, 11436])
    assert cumulants(Torus.of(model, 500)) == cumulants(model)
    quartic = cumulants(model)[3] / (8 * 400**4)
    assert entropy_above(model, 400)[0] - quartic == pytest.approx(1.569e-3 - 6.0e-5, abs=1e-6)


def test_the_fourth_cumulant_counts_closed_walks_of_four_bonds():
    torus = Torus.of(Model(lattice="kagome", J=[-1, 10, 10]), 9)
    J = np.zeros((torus.sites, torus.sites))
    for term in torus.model.hamiltonian:
        J[tuple(torus.placements(term.sites).T)] = term.coupling
    J += J.T
    loops = np.sum((J @ J) ** 2) - 2 * np.sum(np.sum(J**2, axis=1) ** 2) + np.sum(J**4)
    assert cumulants(torus.model)[3] == pytest.approx((3 * loops - np.sum(J**4)) / torus.sites)


@pytest.mark.parametrize("temperature", [10, 30, 100, 1000])
def test_the_bound_covers_the_exact_tail_of_the_chain(temperature):
    chain = Model(lattice="square", terms=[{"sites": [[0, 0, 0], [1, 0, 0]], "J": 1}])
    beta = 1 / temperature
    tail, omitted = entropy_above(chain, temperature)
    assert abs(tail - (beta * np.tanh(beta) - np.log(np.cosh(beta)))) <= omitted < 0.03 * tail


def random_torus(rng):
    """Of at most 2¹⁶ configurations, with couplings that are often all of one sign."""
    interaction = rng.choice(["ising", "ising", "potts", "clock"])
    states = 2 if interaction == "ising" else int(rng.integers(3, 7))
    lowest, highest = [(-4, 4), (1, 4), (-4, -1)][rng.integers(3)]
    couplings = [int(rng.integers(lowest, highest + 1)) or 1 for _ in range(5)]
    shapes = [[[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]]
    many = [] if interaction == "clock" else [n for n in (0, 1) if rng.random() < 0.3]
    model = Model(
        lattice=str(rng.choice(["square", "triangular", "honeycomb", "kagome"])),
        interaction=str(interaction),
        states=states,
        J=couplings[: rng.integers(1, 4)],
        h=int(rng.integers(0, 13) * rng.integers(2)),
        terms=[{"sites": shapes[n], "J": couplings[3 + n]} for n in many],
    )
    cells = int(16 / math.log2(states)) // model.cell_sites
    height = int(rng.integers(1, math.isqrt(cells) + 1))
    return Torus.of(model, ((cells // height, 0), (int(rng.integers(cells // height)), height)))


def strains(torus):
    """Each truncation error over its bound, at temperatures round the sampler's hottest."""
    levels, spread = spectrum(torus), math.sqrt(cumulants(torus.model)[1])
    for temperature in spread / np.array([0.01, 0.03, 0.06, 0.1, 0.2]):
        exact = levels.thermal(temperature)
        tail = math.log(torus.model.states) - exact["ln_z"] - exact["energy"] / temperature
        for series, truth in ((entropy_above, tail), (heat_capacity, exact["heat_capacity"])):
            value, bound = series(torus, temperature)
            yield abs(value - truth) / (bound + 1e-11)  # enumeration rounds irrational levels


@pytest.mark.slow
@pytest.mark.parametrize("count", [25, 600])
def test_the_bound_covers_the_truncation_error_of_random_models(count):
    rng = np.random.default_rng(count)
    worst = max(max(strains(random_torus(rng))) for _ in range(count))
    assert 0.1 < worst <= 1


@pytest.mark.parametrize(("couplings", "field"), [([3, 1, 1], 5), ([2, 2, 1], 0), ([-1] * 3, 12)])
def test_the_bound_holds_and_is_of_use_where_many_neighbours_act_together(couplings, field):
    model = Model(lattice="triangular", J=couplings, h=field)
    assert max(strains(Torus.of(model, ((19, 0), (7, 1))))) <= 1
    tail, bound = entropy_above(model, math.sqrt(cumulants(model)[1]) / 0.06)
    assert bound < tail / 2


def test_there_is_no_bound_below_a_transition():
    assert heat_capacity(Model(lattice="square", J=[-1]), 2.2)[1] == math.inf
    assert heat_capacity(Model(lattice="square", J=[-1]), 1e-9)[1] == math.inf
