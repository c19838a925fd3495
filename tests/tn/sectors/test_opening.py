"""A sector that no hole can leave may still be the wrong one, if lines gain entropy in it."""

import numpy as np
import pytest

from benchmarks.census.rewriting import retyped
from spinmodel.input.model import Model
from tests.tn.models import tiles_of
from tn.engine import solve
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint
from tn.execution.context import Context
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.sectors import search
from tn.sectors.closure import is_closed
from tn.sectors.families import Family, images_of
from tn.sectors.opening import invader
from tn.sectors.survey import SectorSurvey, survey
from tn.settings import TnSettings
from tn.tiles.symmetry import tile_permutations

HONEYCOMB = Model(lattice="honeycomb", J=[2, 1, 2], h=8)
PLASTIC_NUMBER = 1.324717957244746


def decoupled_chains():
    """Six rows that repeat, and fluctuate as chains whose count grows with the plastic number."""
    model = retyped(HONEYCOMB, [[1, 0], [-1, 1]])
    tiles = tiles_of(model, ((0, 0, 1), (1, 0, 0), (1, 0, 1), (1, 1, 0), (1, 1, 1), (2, 1, 0)))
    rows = [7, 10, 11], [0, 1, 2, 4, 8], [4, 7, 10, 11], [0, 1, 2, 6], [5, 6, 7, 10, 11], [0, 1, 2]
    support = Support((1, 6, 0), np.array([np.isin(range(12), row) for row in rows]))
    images = images_of(support, tile_permutations(model, tiles.sites, tiles.tiles))
    return model, tiles, Family(support, images, np.log(PLASTIC_NUMBER) / 6, True)


def test_seeded_lines_multiply_in_a_closed_sector_that_is_not_the_richest():
    _, tiles, family = decoupled_chains()
    tensor = SparseTensor.of(tile_tensor(tiles))
    assert is_closed(tensor, family.support, 4, 400_000, Work())
    richer = invader(family, tensor, np.random.default_rng(0), Work())
    assert richer.allowed.sum() > family.support.allowed.sum()


def test_seeded_lines_die_out_in_the_richest_sector():
    model = Model(lattice="kagome", J=[3, 0, 1])
    tiles = tiles_of(model)
    richest = survey(model, tiles, Context(TnSettings()), 0.1).families[0]
    assert richest.complete and not richest.contracted.allowed.all()
    tensor = SparseTensor.of(tile_tensor(tiles))
    assert invader(richest, tensor, np.random.default_rng(0), Work()) is None


@pytest.mark.slow
def test_a_survey_that_was_stored_without_seeding_lines_is_tested_when_it_is_opened():
    model, tiles, family = decoupled_chains()
    stored = SectorSurvey(False, [family], {}, {}, {}).to_tree()
    del stored["seeded"]
    checkpoint = Checkpoint({"survey": stored, "families": {}})
    found = survey(model, tiles, Context(TnSettings(), checkpoint))
    assert found.families[0].trial_entropy > family.trial_entropy + 3e-3


@pytest.mark.slow
def test_an_invaded_sector_is_only_a_lower_bound(monkeypatch):
    monkeypatch.setattr(search, "invader", lambda family, *_: family.support)
    model = Model(lattice="kagome", J=[3, 0, 1])
    found = solve(model, TnSettings(chi=12, cluster=tiles_of(model).sites)).entropy
    assert not found.ok and "lower bound" in found.reason


@pytest.mark.slow
@pytest.mark.parametrize("shear", [0, 1, -1])
def test_no_cell_settles_in_a_sector_that_lacks_some_lines(shear):
    """Ten of the twelve tiles give 0.02611, and a sector within those 0.02472."""
    found = solve(retyped(HONEYCOMB, [[1, 0], [shear, 1]]), TnSettings(chi=64)).entropy
    assert not found.ok or abs(found.value - 0.02665) <= found.error + 5e-5
    assert found.value > 0.0262
