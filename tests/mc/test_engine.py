"""The sampler against enumeration."""

import math
import tomllib
from importlib.resources import files

import numpy as np
import pytest

from mc.engine import solve
from mc.settings import McSettings
from spinmodel.input.model import Model
from tests.mc.enumerated import (
    FALSE_ALARM,
    PAPER,
    TRIANGULAR,
    assert_thermal,
    entropies,
    enumerated,
    score,
    slow_except,
)
from tests.villain import VILLAIN

TRIPLE = {"sites": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "J": 0.7}
PLAQUETTE = {"sites": [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]], "J": -0.6}
BREATHING = {"vectors": [[1, 0], [0.5, 0.8660254]], "basis": [[0, 0], [0.4, 0], [0, 0.4]]}
KAGOME_TORUS = "kagome", 2
CHAINS = {"vectors": [[1, 0], [0, 2.5]]}
NEAR_SQUARE = Model(
    lattice={"vectors": [[1, 0], [0, 1.0001]]},
    terms=[{"sites": [[0, 0, 0], end], "J": 1} for end in ([1, 0, 0], [0, 1, 0])],
)

ISING = {
    "terms without shells": (NEAR_SQUARE, (3, 4)),
    "square": (Model(lattice="square", J=[1, 0.5]), 4),
    "triangular": (TRIANGULAR, 4),
    "honeycomb": (Model(lattice="honeycomb", J=[-1, 0.4]), (2, 3)),
    "kagome": (Model(lattice="kagome", J=[1]), 2),
    "custom": (VILLAIN, (2, 4)),
    "skew torus": (TRIANGULAR, ((3, 1), (-1, 4))),
    "field": (Model(lattice="kagome", J=[1], h=1), 2),
    "three spins": (Model(lattice="triangular", J=[0.5], h=-0.3, terms=[TRIPLE]), (3, 4)),
    "four spins": (Model(lattice="square", J=[0.5], terms=[PLAQUETTE]), (3, 4)),
    "only a field": (Model(lattice="square", h=1), 3),
    "islands": (Model(lattice=BREATHING, J=[1, -0.5]), 2),
    "chains": (Model(lattice=CHAINS, J=[1, 0.6, 0.8]), (5, 2)),
    "self bonds": (Model(lattice="triangular", J=[1, -0.5, 0.4], h=0.5), (1, 5)),
    "coinciding bonds": (Model(lattice="honeycomb", J=[1, 0.5, -0.4]), (1, 2)),
    "one cell": (Model(lattice="kagome", J=[1, 0.5, 0.4]), 1),
}
OTHERS = {
    "potts": (Model(lattice="square", J=[1], interaction="potts", states=3), 3),
    "potts of two": (Model(lattice="triangular", J=[1], interaction="potts"), 3),
    "potts, three spins": (
        Model(lattice="triangular", h=0.5, terms=[TRIPLE], interaction="potts", states=3),
        (2, 4),
    ),
    "clock": (Model(lattice="triangular", J=[1], interaction="clock", states=6), (2, 3)),
    "irrational clock": (Model(lattice="triangular", J=[1], interaction="clock", states=5), (2, 3)),
    "clock, self bonds": (
        Model(lattice="square", J=[1], h=0.3, interaction="clock", states=7),
        (1, 5),
    ),
    "irrational clock in a field": (
        Model(lattice="triangular", J=[1], h=3, interaction="clock", states=5),
        (3, 2),
    ),
    "paper": (PAPER, 2),
    "pyrochlore": (Model(lattice="pyrochlore", J=[1]), ((1, 1, -1), (1, -1, 1), (-1, 1, 1))),
    "pyrochlore, further shells": (Model(lattice="pyrochlore", J=[1, -0.2, [0, 0.1]]), (1, 2, 2)),
    "kagome ice": (Model(lattice="pyrochlore", J=[1], moments="local", h=[1, 1, 1]), (2, 2, 1)),
    "hyperkagome": (Model(lattice="hyperkagome", J=[1], h=1), 1),
    "fcc": (Model(lattice="fcc", J=[1, 0.5]), ((2, 0, 0), (1, 3, 0), (1, 2, 3))),
    "stacked": (Model(lattice="stacked-triangular", J=[[1, -0.6]]), (3, 3, 2)),
    "potts on fcc": (Model(lattice="fcc", J=[1], interaction="potts", states=3), 2),
    "tiles do not fit": (Model(lattice="kagome", J=[10, 1, 0.7]), 2),
    "small scale": (Model(lattice="triangular", J=[1e-3]), 3),
    "large scale": (Model(lattice="triangular", J=[1e3]), 3),
    "joules": (Model(lattice="triangular", J=[1.380649e-23]), 3),
    "far scales": (Model(lattice="triangular", J=[1e3, -1e-3]), (3, 4)),
    "nearly cancelling": (Model(lattice="square", J=[1000], h=4000.001), (3, 4)),
    "many digits": (Model(lattice="kagome", J=[math.pi, -1 / math.e, math.sqrt(2)]), 2),
}


def sample(model, size, **settings):
    settings = {"steps": 4000, "thermalization": 500} | settings
    return solve(model, McSettings(sizes=[size], **settings)).sizes[0]


@pytest.mark.parametrize(
    "name",
    slow_except(
        ISING | OTHERS,
        "three spins",
        "self bonds",
        "potts",
        "irrational clock",
        "paper",
        "pyrochlore",
    ),
)
def test_defaults_match_enumeration(name):
    model, size = (ISING | OTHERS)[name]
    result, exact = sample(model, size), enumerated(model, size)
    scale = np.ptp(exact.energies)
    assert result.lowest_energy * result.sites == pytest.approx(exact.lowest, abs=1e-11 * scale)
    for entropy in entropies(result):
        assert abs(score(entropy, exact.entropy)) < FALSE_ALARM
    released = exact.torus.mean_energy - exact.lowest / result.sites
    assert abs(score(result.integrals.heat_capacity, released)) < FALSE_ALARM
    assert_thermal(result.thermal, exact)


@pytest.mark.parametrize("name", slow_except(ISING, "kagome", "skew torus", "field", "four spins"))
def test_worm_alone_samples_the_boltzmann_distribution(name):
    model, size = ISING[name]
    result = sample(model, size, updates=["worm"], temperatures=[1.2, 4], steps=8000)
    assert result.updates == ("worm",)
    assert_thermal(result.thermal, enumerated(model, size))


@pytest.mark.parametrize("updates", [["flip"], ["worm"], ["flip", "worm", "swap"], None], ids=str)
@pytest.mark.parametrize("torus", slow_except([KAGOME_TORUS, ("triangular", (3, 4))], KAGOME_TORUS))
@pytest.mark.parametrize("seed", slow_except(range(3), 0))
def test_each_update_is_right_for_random_couplings_out_to_the_third_shell(seed, torus, updates):
    lattice, size = torus
    model = Model(
        lattice=lattice, J=np.random.default_rng(seed).uniform(-1, 1, 3).round(3).tolist()
    )
    result = sample(model, size, updates=updates, temperatures=[3.5, 6, 20], steps=8000)
    assert_thermal(result.thermal, enumerated(model, size))


def test_the_papers_model_matches_its_enumeration_on_27_sites():
    # By an independent enumeration of all 2**27 states: (energy, heat capacity), and 84 lowest.
    table = {
        2: (-17.176911192, 0.102372992),
        10: (-16.938764482, 0.036010382),
        40: (-11.869044474, 0.222036729),
    }
    paper_updates = ["flip", "worm", "swap"]
    result = sample(PAPER, 3, temperatures=[0.2, 2, 10, 40, 400], updates=paper_updates)
    assert [point.T for point in result.thermal] == [0.2, 2, 10, 40, 400]
    assert result.updates == tuple(paper_updates)
    for point in result.thermal[1:4]:
        assert abs(score(point.energy, table[point.T][0])) < FALSE_ALARM
        assert abs(score(point.heat_capacity, table[point.T][1])) < FALSE_ALARM
    assert abs(score(result.entropy.reweighting, math.log(84) / 27)) < FALSE_ALARM
    assert not result.entropy.heat_capacity.ok  # five temperatures cannot trace c(T)


def test_the_worms_length_counts_only_edges_crossed():
    # A field only judges the finished cluster, and one this weak refuses none.
    free, in_field = (
        sample(Model(lattice="square", J=[-1], h=h), 12, temperatures=[1], steps=300).diagnostics
        for h in (0, 1e-6)
    )
    assert in_field.worm_length == pytest.approx(free.worm_length, abs=144 / 8 / 3)


@pytest.mark.parametrize(
    "model", [Model(lattice="square", J=[1], h=4), Model(lattice="triangular", J=[1], h=6)]
)
def test_no_detour_is_taken_that_would_split_the_ground_states(model):
    result = sample(model, 6)
    assert "detour" not in result.updates
    assert result.ok


# Ground states of the paper's model, counted by an independent transfer matrix.
COUNTS = {3: 84, 4: 492, 5: 7260, 6: 2112780}


@pytest.mark.slow
def test_default_settings_give_the_papers_entropies_to_a_thousandth():
    for result in solve(PAPER, McSettings(sizes=[3, 4, 5])).sizes:
        for entropy in entropies(result):
            assert entropy.error <= 1e-3
            assert abs(score(entropy, math.log(COUNTS[result.size]) / result.sites)) < 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_detour_finds_the_hidden_families_on_six_by_six_cells(seed):
    job = tomllib.loads(files("jobs").joinpath("kagome-6x6.toml").read_text())
    (result,) = solve(Model(**job["model"]), McSettings(**job["mc"] | {"seed": seed})).sizes
    assert result.ok
    for entropy in entropies(result):
        assert entropy.error <= 1e-3
        assert abs(score(entropy, math.log(COUNTS[6]) / 108)) < 3.5
