"""`values`, `D` and `table` in a job file: what they mean, and what a slip in them is told."""

import math

import pytest

from tests.commandline import stored, tileworm
from tileworm import InputError, Job, Model
from tileworm.job import as_toml, bundled_jobs

PAIR = "sites=[[0,0,0],[1,0,0]]"
POTTS = ["model.interaction=potts", "model.states=3"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([f"model.terms=[{{{PAIR}, table=[0,1]}}]"], r"terms\[0\]\.table: must have 2 × 2 entries"),
        ([f"model.terms=[{{{PAIR}, table=[[0,1],[1]]}}]"], r"table: must have 2 × 2 entries"),
        ([f"model.terms=[{{{PAIR}, table=[]}}]"], r"table: must have 2 × 2 entries"),
        ([f"model.terms=[{{{PAIR}, table=0}}]"], r"table: must have 2 × 2 entries"),
        (
            ["model.values=[-1,0,1]", f"model.terms=[{{{PAIR}, table=[[0,1],[1,0]]}}]"],
            r"model\.terms\[0\]\.table: must have 3 × 3 entries; give each site",
        ),
        ([f"model.terms=[{{{PAIR}, table=[[0,1],[1,nan]]}}]"], r"table: .* no finite number"),
        ([f'model.terms=[{{{PAIR}, table=[[0,1],[1,"K"]]}}]'], r"table: 'K' is no number and no"),
        ([f"model.terms=[{{{PAIR}}}]"], r"model\.terms\[0\]\.J: is missing"),
        ([*POTTS, "model.values=[0,1,2]"], r"model\.values: potts spins have none; remove"),
        ([*POTTS, "model.D=1"], r"model\.D: potts spins have no s²; write a one-site table"),
        (["model.states=3"], r"list the values of the spin"),
        (["model.states=4", "model.values=[0,1,2]"], r"model\.states: is 4, but there are 3"),
        (["model.values=[1,0,1]"], r"model\.values: one is listed twice"),
        (["model.values=[1]"], r"model\.values: needs at least 2"),
        (["model.values=[0,1000]"], r"model\.values: the limit is 100"),
        (["model.J=[]", "model.D=1"], r"every state has the same energy"),
        (
            [
                "model.interaction=clock",
                "model.states=5",
                "model.h=1",
                "model.terms=[{sites=[[0,0,0]], table=[0,1,0,0,0]}]",
            ],
            r"model\.terms: a table on \[\[0, 0, 0\]\] cannot be added .* put their sum",
        ),
    ],
)
def test_a_mistake_names_its_key_and_the_remedy(overrides, message):
    with pytest.raises(InputError, match=message):
        Job.read("triangular", overrides)


@pytest.mark.filterwarnings("ignore:.* is taken as typed")
def test_rounding_noise_that_would_split_a_level_is_pointed_out():
    table = [repr(math.cos(2 * math.pi * state / 3)) for state in range(3)]
    with pytest.warns(UserWarning, match="round the table"):
        Model(lattice="square", values=[0, 1, 2], terms=[{"sites": [[0, 0, 0]], "table": table}])


def test_the_number_of_states_follows_the_values():
    model = Model(lattice="square", J=[1], values=[-1, 0, 1])
    assert (model.states, model.model_copy(update={"values": range(4)}).states) == (3, 4)


@pytest.mark.parametrize("name", bundled_jobs())
def test_a_bundled_job_is_written_out_and_read_back_unchanged(name, tmp_path):
    (tmp_path / "job.toml").write_text(as_toml(Job.read(name)))
    assert Job.read(tmp_path / "job.toml") == Job.read(name)


@pytest.mark.slow
def test_a_spin_one_job_with_a_chiral_table_passes_from_the_command_line(tmp_path):
    (tmp_path / "job.toml").write_text(
        '[model]\nlattice = "square"\nvalues = [-1, 0, 1]\nJ = [0.5]\nd = -1\n'
        f"terms = [{{ {PAIR}, table = [[0, 1, 0], [0, 0, 1], [1, 0, 0]] }}]\n"
        "[tn]\nchi = 16\ntemperatures = [3]\n[mc]\nsizes = [2, 3]\nsteps = 20000\n"
    )
    result = tileworm("run", tmp_path / "job.toml", "--out", tmp_path / "out")
    assert result.returncode == 0, result.stdout + result.stderr
    assert stored(tmp_path / "out", "mc")["model"]["D"] == -1
