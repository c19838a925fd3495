"""Models from the literature come out certified and right from their `[model]` table alone."""

from fractions import Fraction

import pytest

from compare.expect import CONSTANTS
from spinmodel.input.model import Model
from spinmodel.input.named_lattices import LATTICES
from tests import kac_ward
from tileworm import Job, run
from tn.engine import solve
from tn.settings import TnSettings

pytestmark = pytest.mark.slow

WANNIER, HEXAGONS = CONSTANTS["S_TLIAF"], CONSTANTS["S_HARD_HEXAGONS"]
POTTS = {"J": [1], "interaction": "potts", "states": 3}
EXACT = 1e-11
PLANES = [name for name, entry in LATTICES.items() if len(entry.vectors) == 2]
GALLERY = """checkerboard dice-potts hard-hexagons hard-squares kagome-ice maple-leaf
shastry-sutherland six-vertex square-potts star triangular-spin-1 villain"""

# The lattice, the other keys, the energy, the entropy, and how well that is known. The sources of
# the exact values are in `jobs/`. Those of 11 or 12 digits come from the Kac–Ward determinant, and
# the others from exact cylinders or a separate contraction.
GROUND_STATES = {
    "maple-leaf": ("maple-leaf", {"J": [1]}, "-7/6", 0.053844324537, EXACT),
    "union-jack": ("union-jack", {"J": [1]}, "-1", 0.37699565057, EXACT),
    "trellis": ("trellis", {"J": [1]}, "-3/2", 0, 0),
    "snub-square": ("shastry-sutherland", {"J": [1]}, "-3/2", 0, 0),
    "dimers": ("shastry-sutherland", {"J": [[1, 2]]}, "-1", 0.458777720906, EXACT),
    "dice-potts": ("dice", POTTS, "0", 0.47383905, 1e-8),
    "spin-1": ("triangular", {"J": [1], "values": [-1, 0, 1]}, "-1", 0.436, 1e-3),
    "lattice-gas": ("triangular", {"J": [1], "values": [0, 1]}, "0", HEXAGONS, EXACT),
    "triangular": ("triangular", {"J": [1]}, "-1", WANNIER, EXACT),
    "kagome": ("kagome", {"J": [1]}, "-2/3", CONSTANTS["S_KAGOME"], EXACT),
    "kagome-j1j2j3": ("kagome", {"J": [-1, 10, 10]}, "-52/3", WANNIER / 3, 1e-7),
    "kagome-ice": ("kagome", {"J": [1], "h": 1}, "-1", WANNIER / 3, EXACT),
    "hard-hexagons": ("triangular", {"J": [1], "h": 6}, "-3", HEXAGONS, EXACT),
    "hard-squares": ("square", {"J": [1], "h": 4}, "-2", CONSTANTS["S_HARD_SQUARES"], EXACT),
    "villain": (None, None, "-1", CONSTANTS["S_SQUARE_DIMERS"], EXACT),
    "square-potts": ("square", POTTS, "0", CONSTANTS["S_SQUARE_ICE"], EXACT),
    "kagome-j2": ("kagome", {"J": [1, 0.2, 0]}, "-4/5", 0.2853, 1e-4),
    "kagome-strong-j3": ("kagome", {"J": [10, 1, 0.7]}, "-69/10", WANNIER / 12, 1e-6),
    "kagome-weak-j3": ("kagome", {"J": [10, 1, 0.2]}, "-107/15", 0.0192, 1e-4),
    "kagome-ferro-j2": ("kagome", {"J": [10, -1, 1]}, "-29/3", 0, 0),
    "honeycomb": ("honeycomb", {"J": [4, 1, 1], "h": 10}, "-29/6", 0.0912, 1e-4),
}


@pytest.mark.parametrize("name", GROUND_STATES)
def test_a_published_model_has_its_known_energy_and_entropy(name):
    lattice, keys, energy, entropy, known_to = GROUND_STATES[name]
    model = Model(lattice=lattice, **keys) if lattice else Job.read(name).model
    result = solve(model, TnSettings(tori=(), temperatures=()))
    print(result.entropy)
    assert result.energy.certified
    assert Fraction(result.energy.lower) == Fraction(energy)
    assert result.entropy.ok, result.entropy.reason
    assert abs(result.entropy.value - entropy) <= result.entropy.error + known_to
    assert name != "spin-1" or result.entropy.error <= 1e-4


@pytest.mark.parametrize("name", [name for name in PLANES if name != "checkerboard"])
def test_the_contraction_of_a_planar_antiferromagnet_is_its_pfaffian(name):
    model = Model(lattice=name, J=[1])
    settings = TnSettings(chi=16, temperatures=[4], tori=(), max_cluster_spins=16)
    (point,) = solve(model, settings).thermal
    assert point.ln_z.ok, point.ln_z.reason
    assert abs(point.ln_z.value - kac_ward.ln_z(model, 4)) <= point.ln_z.error + 1e-12


@pytest.mark.parametrize("name", GALLERY.split())
def test_a_job_of_the_gallery_meets_its_expectations(name, tmp_path):
    job = Job.read(name, ["tn.chi=24", "mc.steps=20000", "mc.limit_sizes=[]"])
    report = run(job, tmp_path)
    assert report.verdict == "pass", report.summary
