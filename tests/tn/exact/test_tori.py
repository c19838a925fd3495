import pytest

from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus, normal_form
from tests.tn.models import ENERGIES, PAPER, STAR, tiles_of
from tn.exact.counting import count_tilings
from tn.exact.tori import default_temperatures, fitting_sizes, torus_results

MODELS = {name: model for name, (model, _) in ENERGIES.items()} | {
    "a period of seven": Model(lattice="triangular", J=[1, 0.5, 0.3], h=2),
    "a period of twelve": Model(lattice="kagome", J=[50, 29, 49], h=69),
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name not in ENERGIES)) for name in MODELS],
)
def test_default_sizes_are_small_growing_and_fit_the_tiles(name):
    model, found = MODELS[name], tiles_of(MODELS[name])
    sizes = fitting_sizes(model, found)
    sites = [Torus.of(model, size).sites for size in sizes]
    assert len(sizes) in (2, 3) and sites == sorted(set(sites))
    assert sites[0] >= 16 and sites[-1] <= 150
    assert all(count_tilings(found, size) > 0 for size in sizes)


def test_without_a_certificate_sizes_fit_the_lowest_state_found_and_nothing_is_counted():
    model = Model(lattice="kagome", J=[46, 34, 36])
    found = tiles_of(model, STAR)
    sizes = fitting_sizes(model, found)
    assert len(set(map(normal_form, sizes))) == 2
    for size in sizes:
        torus = Torus.of(model, size)
        assert (
            torus.exact_energy(found.periodic.at(*torus.coordinates.T)) == found.upper * torus.sites
        )
    assert torus_results(model, found, [2], [], Monitor())[0].tilings is None


def test_each_torus_gets_what_is_affordable():
    small, middle, large = torus_results(PAPER, tiles_of(PAPER), [2, 5, 12], [3.0, 2.0], Monitor())
    assert (small.sites, small.tilings, middle.tilings, large.tilings) == (12, 36, 7260, None)
    assert [point.T for point in small.thermal] == [0.2, 0.4, 1, 2, 3, 4, 10, 20, 40, 100]
    assert middle.thermal == large.thermal == ()


def test_default_temperatures_follow_the_couplings():
    weak, strong = (default_temperatures(Model(lattice="square", J=[J])) for J in (1e-3, 1e3))
    assert [T * 1e6 for T in weak] == pytest.approx(strong) and strong[0] < 1e3 < strong[-1]
    assert len(default_temperatures(Model(lattice="square", J=[1e30, 1e-30]))) <= 16
