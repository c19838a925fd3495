"""A lattice typed with rounded coordinates has the bonds that were meant, or is refused."""

import json
import math
import random
import warnings
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest

from spinmodel.input.lattice import NAMED, TypedLattice
from spinmodel.input.model import Model
from tileworm.job import Job, as_toml

TRIANGULAR = Model(lattice="triangular", J=[1]).hamiltonian
SQUARE = Model(lattice="square", J=[1]).hamiltonian


@pytest.fixture
def read(tmp_path):
    def read(lattice, couplings="J = [1]"):
        (tmp_path / "job.toml").write_text(f"[model]\nlattice = {lattice}\n{couplings}")
        return Job.read(tmp_path / "job.toml")

    return read


def typed_at_random(rng, name, digits):
    """Vectors and basis as text, to `digits` significant digits or to as many decimals."""
    lattice = TypedLattice.model_validate(name)
    angle = rng.choice([0, math.radians(15 * rng.randrange(24)), rng.uniform(0, 2 * math.pi)])
    cos, sin = math.cos(angle), math.sin(angle)
    constant = round(10 ** rng.random(), rng.choice([1, 2, 9]))
    unit, style = rng.choice([-10, -9, -8, -4, -1, 0, 0, 2, 5]), rng.choice("efg")
    places = digits if style == "g" else digits - 1

    def text(x, power):
        number = Decimal(f"{x:.{places}{style}}").scaleb(power)
        return f"{number:f}" if abs(power) < 9 and abs(x) > 1e-9 else f"{number:e}"

    turn = np.identity(lattice.dimension)
    turn[:2, :2] = [[cos, sin], [-sin, cos]]
    cell = constant * lattice.cell @ turn
    return {
        "vectors": [[text(x, unit) for x in row] for row in cell],
        "basis": [[f"{float(x):.{digits}f}" for x in row] for row in lattice.basis],
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("dimension", "seed", "count"),
    [
        (2, 1, 120),
        pytest.param(2, 2, 1200, marks=pytest.mark.slow),
        pytest.param(3, 3, 60, marks=pytest.mark.slow),
    ],
)
def test_a_named_lattice_typed_in_any_way_gives_its_bonds_or_a_refusal(
    read, dimension, seed, count
):
    rng, refusals = random.Random(seed), Counter()
    names = [name for name in NAMED if len(NAMED[name]["vectors"]) == dimension]
    for number in range(count):
        name, digits = rng.choice(names), 3 + number % 6
        couplings = list(range(1, rng.choice([1, 2, 3, 3, 3, 6]) + 1))
        typed, meant = typed_at_random(rng, name, digits), Model(lattice=name, J=couplings)
        table = "{{ vectors = {vectors}, basis = {basis} }}".format(**typed).replace("'", "")
        floats = {key: np.array(rows, dtype=float) for key, rows in typed.items()}
        for route in ("file", "python"):
            try:
                if route == "file":
                    model = read(table, f"J = {couplings}").model
                else:
                    model = Model(lattice=floats, J=couplings)
            except ValueError as error:
                assert "ambiguous" in str(error)
                refusals[route, digits] += 1
            else:
                assert model.hamiltonian == meant.hamiltonian, (route, table)
                stored = Model.model_validate(json.loads(model.model_dump_json()))
                assert (stored, stored.hamiltonian) == (model, meant.hamiltonian)
    assert sum(n for (_, digits), n in refusals.items() if digits >= 5) <= 0.02 * count
    assert refusals.total() <= 0.1 * count


@pytest.mark.filterwarnings("ignore:J1 joins", "error:the")
@pytest.mark.parametrize(
    ("vectors", "bonds"),
    [
        ("[[5.000, 0.000], [2.500, 4.330]]", TRIANGULAR),
        ("[[3.000, 0], [1.500, 2.598]]", TRIANGULAR),
        ("[[3.00, 0], [1.50, 2.60]]", TRIANGULAR),
        ("[[0.1, 0], [0.05, 0.087]]", TRIANGULAR),
        ("[[1e-3, 0], [0, 1e-3]]", SQUARE),
        ("[[-1.1, 0], [-0.55, -0.95]]", TRIANGULAR),
        ("[[500, 0], [250, 433]]", TRIANGULAR),
        ("[[246.0, 0.0], [123.0, 213.0]]", TRIANGULAR),
        ("[[1, 0], [0.5, 0.86602]]", TRIANGULAR),
        ("[[5e-10, 0], [2.5e-10, 4.3300000000000004e-10]]", TRIANGULAR),
        ("[[1e-9, 0], [0, 1e-9]]", SQUARE),
        ("[[3.000e-10, 0], [0, 3.000e-10]]", SQUARE),
    ],
)
def test_typed_digits_count_in_any_unit_and_survive_being_written_out(read, vectors, bonds):
    job = read(f"{{ vectors = {vectors} }}")
    assert job.model.hamiltonian == bonds
    assert read(as_toml(job).partition("lattice = ")[2], "") == job


@pytest.mark.parametrize("vectors", ["[[3.00, 0], [0, 3.01]]", "[[1, 0], [0, 1.01]]"])
def test_lengths_typed_as_different_numbers_are_not_joined(read, vectors):
    with pytest.warns(UserWarning) as caught:
        assert len(read(f"{{ vectors = {vectors} }}").model.hamiltonian) == 1
    assert "nearly equal" in str(caught[0].message)


@pytest.mark.filterwarnings("error")
def test_python_never_splits_nearly_equal_distances_in_silence():
    assert Model(lattice={"vectors": [[5.0, 0.0], [2.5, 4.33]]}, J=[1]).hamiltonian == TRIANGULAR
    with pytest.warns(UserWarning, match="J1 joins the distances from 3 to 3.00167"):
        assert Model(lattice={"vectors": [[3, 0], [1.5, "2.60"]]}, J=[1]).hamiltonian == TRIANGULAR
    with pytest.raises(ValueError, match="ambiguous"):
        Model(lattice={"vectors": [[3, 0], [1.5, 2.60]]}, J=[1])
    for height in (0.885, 0.866 * 1.0000001):
        with pytest.warns(UserWarning, match="nearly equal"):
            Model(lattice={"vectors": [[1, 0], [0.5, height]]}, J=[1])


def test_recorded_digits_do_not_outlive_an_edited_coordinate(read):
    table = read("{ vectors = [[5.000, 0.000], [2.500, 4.330]] }").model.model_dump(mode="json")
    table["lattice"] |= {"vectors": [[5, 0], [0, 5]], "basis": [[0, 0], [0.5, 0.5]]}
    assert len(Model.model_validate(table).hamiltonian) == 4


@pytest.mark.filterwarnings("error")
def test_a_model_given_by_terms_needs_no_shells(read):
    terms = [f"{{ sites = [[0, 0, 0], {end}], J = 1 }}" for end in ([1, 0, 0], [0, 1, 0])]
    model = read("{ vectors = [[1, 0], [0, 1.0001]] }", f"terms = [{', '.join(terms)}]").model
    assert (model.hamiltonian, model.correlation_shells) == (SQUARE, ())


def test_a_cartesian_basis_is_pointed_out_with_its_fractions(read):
    with pytest.warns(UserWarning) as caught:
        read("{ vectors = [[1, 0], [0.5, 0.866025]], basis = [[0, 0], [0.5, 0.288675]] }")
    cartesian, pieces = (str(warning.message) for warning in caught)
    assert "Cartesian, write basis = [[0.0, 0.0], [0.333333, 0.333333]]" in cartesian
    assert "isolated" in pieces
    with pytest.raises(ValueError, match=r"Cartesian, write basis = \[\[0.0, 0.0\], \[0.5, 0.0\]"):
        read("{ vectors = [[2, 0], [0, 1]], basis = [[0, 0], [1, 0]] }")


@pytest.mark.parametrize(
    ("lattice", "couplings", "pieces"),
    [
        ('"square"', "J = [0, 1]", "2 interpenetrating"),
        ('"triangular"', "J = [0, 1]", "3 interpenetrating"),
        ('"honeycomb"', "J = [0, 1]", "2 interpenetrating"),
        ('"kagome"', "J = [0, 0, 1]", "3 interpenetrating"),
        ('"square"', "h = 1", "isolated"),
        ("{ vectors = [[1, 0], [0, 2]] }", "J = [1]", "chains"),
        ('"square"', "terms = [{ sites = [[0, 0, 0], [1, 0, 0], [0, 1, 0]], J = 1 }]", None),
        ("{ vectors = [[2, 0], [0, 1]], basis = [[0, 0], [0.5, 0]] }", "J = [1]", None),
        *((f'"{name}"', "J = [1]", None) for name in NAMED),
    ],
)
def test_separate_pieces_are_named_when_a_job_is_read_and_not_again(
    read, lattice, couplings, pieces
):
    with warnings.catch_warnings(record=True, action="always") as caught:
        job = read(lattice, couplings)
        Job.model_validate(job.model_dump(mode="json")).model.model_copy(update={"h": 2})
    assert [pieces in str(warning.message) for warning in caught] == ([True] if pieces else [])
