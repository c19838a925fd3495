"""What an infinite coupling means, and how it is written and refused."""

import json
from fractions import Fraction
from math import inf, nan

import pytest

from spinmodel.input.model import Model
from tests.constrained import F_MODEL, KASTELEYN
from tileworm.job import Job, as_toml

PAIR = [[0, 0, 0], [1, 0, 0]]


def couplings(part):
    return sorted(term.coupling for term in part.cell_terms)


def test_every_inf_is_the_same_number():
    typed = {"J": ["K", "K/2"], "h": "-2*K", "parameters": {"K": inf}}
    model = Model(lattice="square", **typed).compiled
    assert couplings(model.infinite) == [Fraction(1, 2)] * 2 + [1, 1, 2]
    assert not model.finite.cell_terms
    assert Model(lattice="square", J=[inf, "inf/2"], h="−2 × ∞").compiled == model


def test_a_finite_coupling_on_the_same_bond_stays_apart():
    model = KASTELEYN.compiled
    assert (couplings(model.infinite), couplings(model.finite)) == ([1, 1, 1], [-1])
    assert model.constraint.split(7 * model.constraint.penalty - 5) == (7, -5)


def test_only_a_positive_inf_in_a_table_forbids_its_entry():
    def masks(**term):
        model = Model(lattice="square", J=[1], terms=[{"sites": PAIR, **term}]).compiled
        return [term.mask for term in model.infinite.cell_terms]

    assert masks(table=[[inf, 0], [0, 1]]) == [(False, True, True, True)]
    assert masks(table=[[-inf, 0], [0, 1]]) == masks(J=inf, table=[[1, 0], [0, 0]]) == [None]
    assert masks(J=-1, table=[[-inf, 0], [0, 1]]) == [(False, True, True, True)]


@pytest.mark.parametrize(
    "model", [F_MODEL, Model(lattice="square", J=["-K"], parameters={"K": -inf})]
)
def test_a_constraint_is_stored_without_a_bare_infinity(model, tmp_path):
    stored = json.loads(model.model_dump_json(), parse_constant=pytest.fail)
    assert Model.model_validate(stored) == model
    (tmp_path / "job.toml").write_text(as_toml(Job(model=model)))
    assert Job.read(tmp_path / "job.toml").model.same_physics(model)


def test_an_infinite_coupling_is_another_model_than_its_penalty():
    hard = Model(lattice="square", J=[inf], h=1)
    assert not hard.same_physics(Model(lattice="square", J=[hard.constraint.penalty], h=1))


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"J": [nan]}, "'nan' is no finite number"),
        ({"J": ["0*inf"]}, "inf times 0"),
        ({"J": ["0*K"], "parameters": {"K": inf}}, "inf times 0"),
        ({"terms": [{"sites": PAIR, "J": 0, "table": [[inf, 0], [0, 0]]}]}, "inf times 0"),
        ({"terms": [{"sites": PAIR, "J": inf, "table": [[0, 0], [0, 0]]}]}, "inf times 0"),
        ({"terms": [{"sites": PAIR, "J": inf, "table": [[inf, 0], [0, 0]]}]}, "inf times inf"),
        ({"terms": [{"sites": PAIR, "table": [[inf, inf], [inf, inf]]}]}, "no allowed state"),
        ({"J": [inf], "interaction": "clock", "states": 5}, "irrational"),
        ({"J": [1], "values": [0, inf]}, "'inf' is no finite number"),
        ({"J": [1], "lattice": {"vectors": [[inf, 0], [0, 1]]}}, "finite number"),
    ],
)
def test_what_has_no_value_is_refused_by_name(job, message):
    with pytest.raises(ValueError, match=message):
        Model(**{"lattice": "square"} | job)


@pytest.mark.parametrize(
    "tables",
    [{"mc": {"sizes": [inf]}}, {"measure": {"temperatures": [inf]}}, {"tn": {"chi": inf}}],
)
def test_only_a_coupling_may_be_infinite(tables):
    with pytest.raises(ValueError, match=r"finite|whole cells"):
        Job(model=KASTELEYN, **tables)
