"""A job file gives the clean file's job however it was saved, or an error that names the cause."""

import re
import warnings
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from compare.expect import evaluate
from spinmodel.errors import InputError
from tileworm.job import Job, as_toml, bundled_jobs, write_starter

CLEAN = """\
title = "Kagomé – “J1” test"
# a comment with “quotes” and an apostrophe's mark
[model]
lattice = "kagome"
J = [-1, 0.1, "-1/3"]
terms = [{ sites = [[0, 0, 0], [-1, 0, 1]], J = 2 }]

[tn]
method = "ctmrg"
tolerance = 1e-7

[mc]
sizes = [3, [4, 6], [[3, 3], [-3, 6]]]
updates = ["flip", "worm"]

[expect]
energy = "-52/3"
entropy_at_least = "S_TLIAF/3"
"""
TITLE, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def read(content, *overrides):
        path = tmp_path / "my job.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Job.read(path, overrides)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace('"kagome"', '" Kagomé "'),
        CLEAN.replace('"kagome"', '"kagome\u0301"'),
        CLEAN.replace('"kagome"', "“kagome”").replace('"ctmrg"', "‘ctmrg’"),
        CLEAN.replace('"kagome"', "„kagome“").replace('"flip"', '"ﬂip"'),
        CLEAN.replace("[-", "[\u2212").replace("e-7", "e\u20137"),
        CLEAN.replace('"-1/3"', '"\u22121 / 3"').replace(" = ", "\u00a0=\u200b "),
        TITLE + "\n" + BODY.upper(),
        TITLE + "\n" + BODY.replace("J =", "j =").replace("[model]", "[Model]"),
    ],
    ids=range(15),
)
def test_a_job_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == read(CLEAN)


def test_a_legacy_code_page_is_read_with_a_warning(read):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read(CLEAN.replace('"kagome"', '"kagomé"').encode("cp1252")) == read(CLEAN)


def test_what_may_be_a_decimal_comma_is_pointed_out(read):
    with pytest.warns(UserWarning, match="decimals need a point"):
        read('[model]\nlattice = "kagome"\nJ = [1, 0,2]')


def test_the_title_and_the_couplings_are_kept_as_typed(read):
    job = read(CLEAN.replace("0.1,", "0.12345678901234567890123,"))
    assert job.title == "Kagomé – “J1” test"
    assert (-1, Fraction("0.12345678901234567890123"), Fraction(-1, 3)) == job.model.J


def test_overrides_take_toml_or_bare_words(read):
    job = read(CLEAN, "MC.steps=1e4", "tn.method=vumps", "model.j=[1, '1/2']", "title=a = b")
    assert (job.mc.steps, job.tn.method, job.title) == (10000, "vumps", "a = b")
    assert (1, Fraction(1, 2)) == job.model.J
    assert [read(CLEAN, f"title={text}").title for text in ("2024", "[a")] == ["2024", "[a"]


SQUARE = '[model]\nlattice = "square"\nJ = [1]\n'
CUBIC = SQUARE.replace("square", "cubic")
ICE = SQUARE.replace("square", "pyrochlore") + 'moments = "local"\n'


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no [model] table"),
        (SQUARE.replace("lattice", "latice"), "model.latice: unknown key; did you mean 'lattice'"),
        (SQUARE.replace("model", "modle"), "did you mean 'model'"),
        (SQUARE.replace("square", "kagoem"), "did you mean 'kagome'"),
        (SQUARE + "steps = 5", "model.steps: unknown key; it belongs under [mc]"),
        (SQUARE + 'title = "x"', "top of the file"),
        (SQUARE + "h = nan", "model.h: 'NaN' is no finite number"),
        (SQUARE + "h = 1e999999999", "model.h: must be 0 or between 1e-30 and 1e30"),
        (SQUARE + f'h = "{10**61}/{10**61 + 1}"', "is too long: the limit is 60 digits"),
        (SQUARE + '[tn]\ntemperatures = "1:2:4097"', "from 2 to 4096"),
        (SQUARE + f"[tn]\ntemperatures = {[*range(1, 4098)]}", "the limit is 4096"),
        (SQUARE + 'parameters = { "é" = 1 }', "Latin or Greek letters without accents"),
        (SQUARE + "h = true", "model.h: must be a number"),
        (SQUARE + 'h = "1/0"', "model.h"),
        (SQUARE + "h = 0,5", "decimals with a point"),
        (SQUARE + "h = .5", "both sides"),
        (SQUARE + "j = [2]", "given twice"),
        (SQUARE + "states = 3", 'set interaction = "potts"'),
        (SQUARE.replace("[1]", "1"), "model.J: must be a list"),
        (SQUARE.replace("[1]", "[0, 0]"), "all couplings are zero"),
        (SQUARE + "terms = [{ sites = [[0, 0, 1]], J = 1 }]", "terms[0].sites: [0, 0, 1] is off"),
        (SQUARE + "terms = [{ site = [[0, 0, 0]], J = 1 }]", "did you mean 'sites'"),
        (SQUARE.replace('"square"', "{ vectors = [[1, 0], [2, 0]] }"), "parallel"),
        (SQUARE + "[mc]\ntemperatures = [1, -2]", "mc.temperatures[1]: must be greater than 0"),
        (SQUARE + "[tn]\ntemperatures = [nan]", "tn.temperatures[0]"),
        (SQUARE + "[mc]\nsizes = [[[1, 2], [2, 4]]]", "mc.sizes[0]: the torus is singular"),
        (SQUARE + "[mc]\nsizes = [3, [3, 3]]", "listed twice"),
        (SQUARE + "[mc]\nsizes = [100000]", "the limit is"),
        (SQUARE + "[mc]\nsizes = [[2, 2, 2]]", "mc.sizes: the lattice has two dimensions"),
        (SQUARE + "terms = [{ sites = [[0, 0, 0, 0]], J = 1 }]", "a site is [x, y, basis index]"),
        (SQUARE + "terms = [{ sites = [[17, 0, 0]], J = 1 }]", "the limit is 16 cells"),
        (SQUARE + "terms = [{ sites = [[0, 0, -1]], J = 1 }]", "off the basis"),
        (SQUARE + "[measure]\nwavevectors = [[0, 0, 0]]", "wavevectors[0]: the lattice has two"),
        (CUBIC + "[measure]\nwavevectors = [[0, 0]]", "wavevectors[0]: the lattice has three"),
        (CUBIC + "terms = [{ sites = [[0, 0, 0]], J = 1 }]", "terms[0].sites: the lattice has th"),
        (CUBIC + "[tn]\ncluster = [[0, 0, 0]]", "tn.cluster: the lattice has three"),
        (CUBIC + "[tn]\ntori = [[2, 2]]", "tn.tori: the lattice has three"),
        (CUBIC + "[mc]\nlimit_sizes = [[[2, 0], [1, 2]]]", "mc.limit_sizes: the lattice has three"),
        (CUBIC + "[mc]\nsizes = [3, [3, 3, 3]]", "3×3×3 is listed twice"),
        (CUBIC + "[mc]\nsizes = [200]", "the limit is"),
        (CUBIC + "[mc]\nsizes = [[[1, 0, 0], [0, 1, 0], [1, 1, 0]]]", "singular"),
        (CUBIC + "[mc]\nsizes = [[[1, 0, 0], [0, 1]]]", "a size is"),
        (CUBIC.replace('"cubic"', "{ vectors = [[1, 0, 0], [0, 1, 0]] }"), "vectors[0]: the lat"),
        (CUBIC.replace('"cubic"', "{ vectors = [[1]] }"), "three for a solid"),
        (CUBIC.replace('"cubic"', "{ vectors = [[1, 0, 0], [0, 1, 0], [1, 1, 0]] }"), "one plane"),
        (SQUARE + "moments = [[0, 0, 1]]", "model.moments: they need a lattice of three"),
        (CUBIC + 'moments = "local"', 'model.moments: "local" needs a basis like'),
        (CUBIC + "moments = [0, 0, 1]", "three numbers for each basis site"),
        (CUBIC + "moments = [[0, 0, 1], [0, 1, 0]]", "each of the 1 basis sites"),
        (CUBIC + "moments = [[0, 0, 0]]", "all are zero"),
        (CUBIC + "h = [0, 0, 1]", "model.h: a vector needs moments"),
        (ICE + "h = 1", "model.h: with moments it is a Cartesian vector"),
        (ICE + "h = [1, 1]", "model.h: with moments it is a Cartesian vector"),
        (ICE + 'interaction = "potts"', "potts spins have none"),
        (ICE + "[measure]\nplane = [[1, 1, 0], [2, 2, 0]]", "plane: the wavevectors are parallel"),
        (ICE + "[measure]\nplane = [[1, 0], [0, 1]]", "plane: give two wavevectors of three"),
        (SQUARE + "[measure]\nplane = [[1, 0, 0], [0, 1, 0]]", "plane: the lattice has two"),
        (SQUARE + "[mc]\nsteps = 1e999999999", "mc.steps"),
        (SQUARE + '[mc]\nupdates = ["wurm"]', "did you mean 'worm'"),
        (SQUARE + "[tn]\ncluster = [[0, 0, 5]]", "toml: tn.cluster: [0, 0, 5] is off the basis"),
        (SQUARE + '[expect]\nentropy = "S_TLIAF/3/2"', "expect.entropy"),
        (SQUARE + "[tn]\nchi = 1000000", "tn.chi: is 1000000, and the limit is"),
        (SQUARE + '[expect]\nentropy = "S_TLAF/3"', "did you mean 'S_TLIAF'"),
        (SQUARE + '[expect]\nenergy = "__import__(1)"', "expect.energy"),
        (SQUARE + "h = " + "[" * 5000, "nested too deeply"),
        (SQUARE + "#" * 2**20, "limit of 1 MiB"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_is_named_with_its_file_key_and_remedy(read, content, words):
    with pytest.raises(InputError) as raised:
        read(content)
    assert "my job.toml" in str(raised.value)
    assert words in str(raised.value)


def test_the_sizes_of_a_solid_tell_their_dimension_and_read_back(read):
    skewed = ((1, 1, -1), (1, -1, 1), (-1, 1, 1))
    job = read(CUBIC, f"mc.sizes=[2, [2, 3, 4], {list(map(list, skewed))}]", "mc.limit_sizes=[4]")
    assert (job.mc.sizes, job.mc.limit_sizes) == (((2, 2, 2), (2, 3, 4), skewed), ((4, 4, 4),))
    assert read(as_toml(job)) == job


@pytest.mark.parametrize(
    ("claim", "factor"),
    [("S_TLIAF/3", 1 / 3), ("2*S_TLIAF", 2), ("s_tliaf * 2/3", 2 / 3), ("2 × S_TLIAF / 3", 2 / 3)],
)
def test_a_claim_may_scale_a_named_constant(claim, factor):
    assert evaluate(claim)[0] == pytest.approx(0.3230659472194505 * factor, rel=1e-15)


def test_every_bundled_job_and_the_starter_can_be_written_out_and_read_back(read, tmp_path):
    write_starter(tmp_path / "new.toml")
    uncommented = (tmp_path / "new.toml").read_text().replace("\n# ", "\n").split("\n", 2)[2]
    uncommented = uncommented.replace('lattice = "triangular"', "")
    kinds = ("(values|D)", "(interaction|states)")  # the two kinds of spin exclude each other
    everything = [read(re.sub(rf"^{keys} =.*", "", uncommented, flags=re.M)) for keys in kinds]
    for job in (read(CLEAN), *everything, *map(Job.read, bundled_jobs())):
        assert read(as_toml(job)) == job
    with pytest.raises(InputError, match="exists already"):
        write_starter(tmp_path / "new.toml")


WORDS = 'nan -inf 1e400 0 - [ ] [] {} " , . true /0 1979-05-27 [[0,0]] − “ \ufeff [mc] é'
PIECES = st.one_of(
    st.binary(max_size=3),
    st.sampled_from([*WORDS.split(), "\n", "9" * 50, "states = 5\n"]).map(str.encode),
)


EDITS = st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), PIECES), max_size=3)
EXAMPLES = [50, pytest.param(1500, marks=pytest.mark.slow)]


@pytest.mark.parametrize("examples", EXAMPLES)
def test_a_mangled_file_gives_a_valid_job_or_an_input_error(read, examples):
    seeded = settings(derandomize=True, max_examples=examples, deadline=None)
    seeded(given(EDITS)(lambda edits: check_mangled_file(read, edits)))()


def check_mangled_file(read, edits):
    content = CLEAN.encode()
    for place, removed, piece in edits:
        content = content[:place] + piece + content[place + removed :]
    with warnings.catch_warnings(action="ignore"):
        try:
            job = read(content)
        except InputError as error:
            assert "my job.toml" in str(error)
        else:
            assert read(as_toml(job)) == job


VALUES = st.recursive(
    st.sampled_from(["0", "-1", "2", "0.5", "nan", "1e40", "true", '"x"', '"1/3"', "07:32:00"]),
    lambda inner: st.one_of(
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"),
        st.tuples(st.sampled_from(["sites", "J", "vectors"]), inner).map(
            "{{{0[0]}={0[1]}}}".format
        ),
    ),
)
KEYS = [
    f"{table}.{key}"
    for table, field in Job.model_fields.items()
    for key in getattr(field.annotation, "model_fields", ())
]


@pytest.mark.parametrize("examples", EXAMPLES)
def test_any_value_under_any_key_gives_a_valid_job_or_names_the_key(examples):
    seeded = settings(derandomize=True, max_examples=examples, deadline=None)
    seeded(given(st.sampled_from([*KEYS, *Job.model_fields]), VALUES)(check_value_under_key))()


def check_value_under_key(key, value):
    try:
        job = Job.read("triangular", [f"{key}={value}"])
    except InputError as error:
        assert key.partition(".")[0] in str(error)
    else:
        assert Job.model_validate(job.model_dump(mode="json")) == job
