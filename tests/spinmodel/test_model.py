"""Both engines share the model, so it is held against bond lists written out in full."""

import copy
import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from spinmodel.input.lattice import TypedLattice
from spinmodel.input.model import Model
from spinmodel.torus import Torus, normal_form

# (basis index in cell (0, 0), x, y, basis index)
BONDS = {
    "square": [
        [(0, 1, 0, 0), (0, 0, 1, 0)],
        [(0, 1, 1, 0), (0, -1, 1, 0)],
        [(0, 2, 0, 0), (0, 0, 2, 0)],
    ],
    "triangular": [
        [(0, 1, 0, 0), (0, 0, 1, 0), (0, -1, 1, 0)],
        [(0, 1, 1, 0), (0, -1, 2, 0), (0, -2, 1, 0)],
        [(0, 2, 0, 0), (0, 0, 2, 0), (0, -2, 2, 0)],
    ],
    "honeycomb": [
        [(0, 0, 0, 1), (1, 1, 0, 0), (1, 0, 1, 0)],
        [(b, x, y, b) for b in (0, 1) for x, y in ((1, 0), (0, 1), (-1, 1))],
        [(1, 1, 1, 0), (0, -1, 1, 1), (1, -1, 1, 0)],
    ],
    "kagome": [
        [(0, 0, 0, 1), (0, 0, 0, 2), (1, 0, 0, 2), (1, 1, 0, 0), (2, 0, 1, 0), (2, -1, 1, 1)],
        [(0, -1, 1, 1), (1, 0, 1, 0), (2, 1, 0, 0), (2, -1, 1, 0), (1, 1, 0, 2), (2, 0, 1, 1)],
        [(b, x, y, b) for b in (0, 1, 2) for x, y in ((1, 0), (0, 1), (-1, 1))],
    ],
}


def listed(shells):
    return [sorted((a[2], *b) for a, b in shell) for shell in shells]


@pytest.mark.parametrize("name", BONDS)
def test_shells_are_the_written_out_bonds(name):
    assert listed(TypedLattice.model_validate(name).shells(3)) == [sorted(s) for s in BONDS[name]]


@pytest.mark.parametrize("third", [(0.3333, 0.3333), (0.333, 0.333), (0.33333333, 0.33333333)])
def test_a_basis_typed_to_a_few_decimals_gives_the_right_shells(third):
    typed = TypedLattice(vectors=[[1, 0], [0.5, 0.866]], basis=[[0, 0], third])
    assert typed.shells(4) == TypedLattice.model_validate("honeycomb").shells(4)


def test_a_small_distortion_splits_a_shell_or_is_called_ambiguous():
    assert len(TypedLattice(vectors=[[1, 0], [0, 1.0005]]).shells(1)[0]) == 1
    with pytest.raises(ValueError, match="ambiguous"):
        Model(lattice={"vectors": [[1, 0], [0, 1.0001]]}, J=[1])


def test_the_three_by_three_kagome_torus_has_seven_bonds_a_site():
    torus = Torus.of(Model(lattice="kagome", J=[-1, 10, 10]), 3)
    assert torus.exact_energy(np.zeros(27, int)) == 27 * (-2 + 20 + 30)


def test_coinciding_bonds_add_up():
    torus = Torus.of(Model(lattice="square", J=[1]), (2, 1))
    assert torus.energy([[0, 0], [0, 1]]).tolist() == [4, 0]
    assert torus.mean_energy == 1


def test_couplings_are_exact_as_typed():
    model = Model(lattice="square", J=[0.1, "1/3"], h="−0.25")
    assert model.energy_unit == Fraction(1, 60)
    assert Torus.of(model, 3).exact_energy(np.zeros(9, int)) == 9 * Fraction(12 + 40 + 15, 60)
    assert Model.model_validate(model.model_dump(mode="json")) == model


@pytest.mark.filterwarnings("ignore:.* is taken as typed")
def test_a_python_float_that_is_a_simple_fraction_is_that_fraction():
    model = Model(lattice="square", J=[1 / 3, "0.3333333333333333"])
    assert (Fraction(1, 3), Fraction("0.3333333333333333")) == model.J
    assert Model.model_validate(model.model_dump(mode="json")) == model


def test_terms_add_to_shells_wherever_they_are_anchored():
    cancel = [{"sites": [[3, 3, 0], [3, 2, 0]], "J": -1}]
    chain = Model(lattice="square", terms=[{"sites": [[0, 0, 0], [1, 0, 0]], "J": 1}])
    assert Model(lattice="square", J=[1, 0], terms=cancel).same_physics(chain)


@pytest.mark.parametrize(
    ("interaction", "pair", "single"),
    [("potts", [1, 0, 0], [1, 0, 0]), ("clock", [1, -0.5, -0.5], [1, -0.5, -0.5])],
)
def test_three_state_spins_follow_their_definitions(interaction, pair, single):
    model = Model(lattice="square", J=[1], h=2, interaction=interaction, states=3)
    assert model.shape(2).tolist() == [np.roll(pair, a).tolist() for a in range(3)]
    assert model.shape(1).tolist() == single
    for term in model.hamiltonian:
        assert (model.integer_table(term) * model.energy_unit == model.table(term)).all()


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.tuples(*[st.integers(-5, 5)] * 4))
def test_a_torus_repeats_by_its_two_vectors_and_by_nothing_shorter(entries):
    a, b, c, d = entries
    assume(a * d != b * c)
    torus = Torus.of(Model(lattice="honeycomb", J=[1]), ((a, b), (c, d)))
    sites = torus.coordinates
    assert torus.cells == abs(a * d - b * c)
    for shift in ((0, 0, 0), (a, b, 0), (-c, -d, 0)):
        assert torus.index(sites + shift).tolist() == list(range(torus.sites))
    assert normal_form(((c, d), (a + c, b + d))) == normal_form(((a, b), (c, d)))
    ends = Counter(
        int(i) for term in torus.model.hamiltonian for i in torus.placements(term.sites).flat
    )
    assert set(ends.values()) == {3}


def test_a_copied_model_is_the_model_that_it_says_it_is():
    model, ferromagnet = (Model(lattice="triangular", J=[coupling]) for coupling in (1, -2))
    assert model.energy_unit == 1
    for changed in (
        model.model_copy(update={"J": [-2]}),
        model.model_copy(update={"J": (-2,)}, deep=True),
        model.copy(update={"J": (-2,)}),
        Model(**dict(model) | {"J": [-2]}),
    ):
        for same in (changed, copy.copy(changed), pickle.loads(pickle.dumps(changed))):
            assert same == ferromagnet
            assert (same.hamiltonian, same.energy_unit) == (ferromagnet.hamiltonian, 2)
    assert len(model.model_copy(update={"lattice": "square"}).hamiltonian) == 2
    for mistake in ({"J": [0]}, {"states": 3}, {"j": [2]}):
        with pytest.raises(ValueError, match="validation error"):
            model.model_copy(update=mistake)
