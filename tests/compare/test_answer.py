"""The answer says what the job asked for, with no number that means nothing."""

from dataclasses import replace
from fractions import Fraction

import pytest

from compare import quantities
from compare.catalogue import assess
from compare.evidence import Evidence
from compare.expect import Expect
from compare.lowest_states import best_known
from compare.measurements import telling_magnetisation
from compare.report import wording
from compare.report.answer import answer, energy_text, on_tori
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model


@pytest.fixture
def stored(stored_job):
    return Evidence.read(stored_job)


@pytest.fixture
def uncertified(stored):
    energy = {"lower": "-7/6", "upper": "-2/3", "certified": False}
    return replace(stored, tn=stored.tn.model_copy(update={"energy": energy}))


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        (
            {"J": [1, 0, "1/3"], "h": 2},
            "J₁ Σ₁ s s′ + J₃ Σ₃ s s′ − h Σ s, with J₁ = 1, J₃ = 1/3, h = 2",
        ),
        ({"J": ["-2*K"], "parameters": {"K": 0.1}}, "J₁ Σ₁ s s′, with J₁ = -2*K = -0.2"),
        ({"J": [1], "interaction": "potts", "states": 3}, "J₁ Σ₁ δ(s, s′), with J₁ = 1"),
        (
            {"terms": [{"sites": [[0, 0, 0], [1, 1, 0]], "J": 3}]},
            "1 listed term a cell, with 3 on 2 sites",
        ),
    ],
)
def test_the_hamiltonian_is_written_with_the_couplings_as_typed(keys, text):
    assert wording.hamiltonian(Model(lattice="square", **keys)) == f"H = {text}"


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((0.21423, 0.0013), "0.2142(13)"),
        ((-1.585886412345, 1e-12), "-1.5858864(1)"),
        ((1234.5, 250), "1234(250)"),
        ((3.2e-23, 1.1e-25), "3.200(11)e-23"),
        ((0.5, 0.01, "it drifts"), "0.500(10)?"),
        ((-1.3, 38, "it drifts"), "?"),
    ],
)
def test_a_table_gives_the_error_in_the_last_digits(estimate, text):
    assert wording.concise(Estimate.of(*estimate)) == text


def test_a_fraction_comes_with_its_decimal():
    numbers = Fraction(-52, 3), Fraction(-2), Fraction(10**30 + 1, 10**30 - 1)
    assert list(map(wording.with_decimal, numbers)) == ["-52/3 = -17.333333", "-2", "1"]


def test_a_torus_s_entropy_is_kept_apart_and_an_impossible_one_is_not_printed(stored):
    (section,) = answer(stored)
    assert not section.tables and not any("torus" in line.text for line in section.lines)
    size = stored.mc.sizes[0]
    entropy = size.entropy.model_copy(update={"energy": Estimate.of(-19.8, 0.9, "too few trips")})
    mc = stored.mc.model_copy(update={"sizes": [size.model_copy(update={"entropy": entropy})]})
    table = on_tori(replace(stored, mc=mc))
    row = dict(zip(table.header, table.rows[0], strict=True))
    assert (row["tilings"], row["S by energy integral"]) == ("42", "?")


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ({}, False),
        ({"h": 1}, True),
        ({"values": [0, 1]}, True),
        ({"values": [-1, 0, 1], "D": 1}, False),
        ({"terms": [{"sites": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "J": 1e-12}]}, True),
        ({"interaction": "potts", "states": 3}, False),
        ({"interaction": "clock", "states": 5, "h": 1}, True),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_magnetisation_is_left_out_only_where_a_symmetry_fixes_it(stored, keys, shown):
    evidence = replace(stored, model=Model(lattice="triangular", J=[1], **keys).compiled)
    assert (quantities.MAGNETISATION in telling_magnetisation(evidence)) == shown


def test_the_upper_bound_is_the_lowest_state_of_either_engine(uncertified):
    best = best_known(uncertified)
    assert best.energy == best.state.energy(uncertified.model) == -1
    assert energy_text(uncertified) == (
        "not certified: at least -7/6 = -1.1666667; at most -1, sampled on the 3×3 torus"
    )
    assert best_known(replace(uncertified, mc=None)).energy == Fraction(-2, 3)


def test_a_claim_above_a_sampled_state_fails_without_a_certificate(uncertified):
    report = assess(replace(uncertified, expect=Expect(energy="-5/6")))
    assert report.upper_bound.text == "-1"
    assert {check.name: check.verdict for check in report.checks}["expect-energy"] == "fail"
