"""One named number drives many couplings, from the file, from `--set` and in a scan."""

from fractions import Fraction

import pytest

from tests.commandline import stored, tileworm
from tileworm import InputError, Job, Model
from tileworm.job import as_toml
from tileworm.scan.grid import Scan, parse_axes

JOB = """[model]
lattice = "shastry-sutherland"
parameters = { Jd = 2, B = 0.5 }
J = [[1, "Jd"], "-Jd/4"]
h = "3 * b"
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "job.toml").write_text(JOB)
    return tmp_path / "job.toml"


def plain(dimer, field):
    return Model(lattice="shastry-sutherland", J=[[1, dimer], -Fraction(dimer) / 4], h=field)


def test_parameters_give_the_model_of_their_numbers_and_are_stored_as_typed(file):
    job = Job.read(file)
    assert job.model.same_physics(plain(2, 1.5))
    assert job.model.model_dump(mode="json")["parameters"] == {"Jd": 2, "B": 0.5}
    file.write_text(as_toml(job))
    assert (Job.read(file), hash(Job.read(file))) == (job, hash(job))


def test_a_model_without_the_newer_keys_is_stored_without_them():
    model = Model(lattice="square", terms=[{"sites": [[0, 0, 0], [1, 0, 0]], "J": 1}])
    written = model.model_dump(mode="json")
    assert list(written) == ["lattice", "J", "h", "terms", "interaction", "states"]
    assert list(written["terms"][0]) == ["sites", "J"]


@pytest.mark.parametrize(
    "override",
    ["Jd=1/3", "jd=1/3", "model.parameters.JD=1/3", 'model.parameters={Jd="1/3", B=0.5}'],
)
def test_set_takes_a_parameter(file, override):
    model = Job.read(file, [override]).model
    assert model.same_physics(plain("1/3", 1.5))
    assert list(model.parameters) == ["Jd", "B"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.h=Jdd", r"model\.h: 'Jdd' is no number and no parameter; did you mean 'Jd'"),
        ("model.parameters={}", r"model\.J\[0\]: 'Jd' is no .* parameters = \{ Jd = 1 \}"),
        ("model.parameters.Jdd=1", r"model\.parameters\.Jdd: no coupling uses it; .* 'Jd'"),
        ("model.h=Jd+B", r"model\.h: 'Jd\+B' is no number or multiple of a parameter"),
        ("model.h=Jd/0", r"model\.h: it divides by zero"),
        ("Jd=B", r"model\.parameters: Jd: 'B' is no finite number"),
        ("model.parameters={K=1, k=2}", r"model\.parameters: 'k' is given twice"),
        ("model.J=[[1, 2, 3]]", r"model\.J\[0\]: shell 1 has 2 symmetry classes .* has 3; give"),
        ("model.J=[[1]]", r"model\.J\[0\]: shell 1 has 2 symmetry classes .* has 1; give"),
        ("model.J=[[[1]]]", r"model\.J\[0\]: the lists are nested too deeply"),
    ],
)
def test_a_mistake_names_its_key_and_the_remedy(file, override, message):
    with pytest.raises(InputError, match=message):
        Job.read(file, [override])


def test_a_parameter_that_nothing_uses_is_pointed_out_and_cannot_be_varied(file):
    with pytest.warns(UserWarning, match="no coupling uses the parameter B"):
        model = Job.read(file, ["model.h=0"]).model
    with pytest.raises(InputError, match="no coupling uses this parameter"):
        parse_axes(["B=0,1"], model)
    with pytest.raises(InputError, match="a coupling for each class"):
        parse_axes(["J1=0,1"], model)


@pytest.mark.slow
def test_a_scan_varies_a_parameter_through_the_shastry_sutherland_transition(file, tmp_path):
    """The Néel state has −2 + Jd/2 a site, and free dimers have −Jd/2."""
    scan = ("scan", file, "--vary", "jd=1:3:3", "--out", tmp_path / "scan")
    scan += ("--set", 'model.J=[[1, "Jd"]]', "--set", "B=0", "--set", "tn.max_cluster_spins=10")
    assert tileworm(*scan).returncode == 0
    found = stored(tmp_path / "scan", "scan")
    assert [axis["name"] for axis in found["axes"]] == ["Jd"]
    assert [point["lower"] for point in found["points"]] == ["-3/2", "-1", "-3/2"]
    assert tileworm(*scan, "--set", "B=1").returncode == 2


def test_a_scan_varies_the_anisotropy_and_the_entries_of_a_table():
    term = {"sites": [[0, 0, 0]], "table": [0, "-2*K", 0]}
    keys = {"lattice": "square", "values": [-1, 0, 1], "J": [1]}
    model = Model(**keys, parameters={"K": 1}, terms=[term])
    scan = Scan(model=model, settings={}, axes=parse_axes(["d=0,1", "k=0,3"], model))
    expected = Model(**keys, terms=[term | {"table": [1, -6, 1]}])
    assert scan.model_at(scan.grid[-1]).same_physics(expected)


def test_a_parameter_may_have_a_greek_name(file):
    file.write_text(JOB.replace("Jd", "Δ_1").replace("B =", '"α" =').replace("* b", "* α"))
    job = Job.read(file, ["α=1", "δ_1=3"])
    assert job.model.same_physics(plain(3, 3))
    assert parse_axes(["Δ_1=0,1"], job.model)[0].name == "Δ_1"
    file.write_text(as_toml(job))
    assert Job.read(file) == job
