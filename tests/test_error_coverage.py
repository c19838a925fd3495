"""The contraction's errors, held against planar models that no constant was tuned on."""

import random

import pytest

from benchmarks.census.rewriting import retyped
from spinmodel.input.model import Model
from tests.kac_ward import residual_entropy
from tests.tn.tensors import ENTROPIES
from tn.engine import solve
from tn.settings import TnSettings

CELLS = {
    "square": ([[2, 0], [0, 1]], [[2, 0], [0, 2]], [[1, 1], [-1, 1]], [[3, 0], [1, 1]]),
    "triangular": ([[2, 0], [0, 1]], [[2, 0], [0, 2]], [[1, 1], [-1, 2]], [[3, 0], [0, 1]]),
    "honeycomb": ([[2, 0], [0, 1]], [[1, 1], [-1, 2]]),
    "kagome": ([[1, 0], [0, 1]], [[2, 0], [0, 1]]),
}


def degenerate_planar_model(seed):
    """Nearest neighbours with random signs and sizes, and the exact entropy, which is positive."""
    generator = random.Random(seed)
    while True:
        lattice = generator.choice(list(CELLS))
        plain = retyped(Model(lattice=lattice, J=[1]), generator.choice(CELLS[lattice]))
        terms = [
            {"sites": term.sites, "J": generator.choice([-1, 1]) * generator.choice([1, 1, 1, 2])}
            for term in plain.cell_terms
        ]
        model = plain.model_copy(update={"J": (), "terms": terms})
        if (entropy := residual_entropy(model))[0] > 1e-4:
            return model, entropy


@pytest.mark.parametrize("name", ["triangular", "kagome"])
def test_the_pfaffian_gives_the_known_residual_entropies(name):
    found, _ = residual_entropy(Model(lattice=name, J=[1]))
    assert found == pytest.approx(ENTROPIES[name], abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, 25))
def test_nine_entropies_in_ten_are_trusted_and_their_errors_cover_the_exact_ones(first):
    doubted = []
    for seed in range(first, first + 25):
        model, (exact, quadrature) = degenerate_planar_model(seed)
        found = solve(model, TnSettings(chi=(16, 24, 32)[seed % 3])).entropy
        print(f"\n{seed}: {exact:.12f} ± {quadrature:.0e}, found {found} {found.reason or 'ok'}")
        if found.ok:
            assert abs(found.value - exact) <= found.error + quadrature, seed
        else:
            doubted.append(seed)
    assert len(doubted) <= 2
