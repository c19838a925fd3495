"""The runs are shared out over the ranks, and a team's rungs over its ranks."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from mc.parallel.step_cost import StepCost
from mc.parallel.teams import Backlog, form_teams, share_rungs

LARGE = StepCost(block=1e-4, worms=1e-2, accumulate=1e-5, rungs=216)
TINY = StepCost(block=1e-6, worms=0, accumulate=1e-6, rungs=10)


@pytest.mark.parametrize("ranks", [1, 2, 3, 7, 216, 5000])
@pytest.mark.parametrize("runs", [1, 4, 16])
def test_each_run_goes_to_one_team_and_no_rank_to_two(ranks, runs):
    teams = form_teams([Backlog(0, range(runs), 9, LARGE), Backlog(1, range(runs), 9, TINY)], ranks)
    assert sum(team.ranks for team in teams) <= ranks
    assert sorted(run for team in teams if team.place == 0 for run in team.runs) == [*range(runs)]
    assert all(team.ranks <= LARGE.rungs for team in teams)


def test_a_ladder_is_split_only_where_that_pays():
    assert [team.ranks for team in form_teams([Backlog(0, [0], 9, LARGE)], 2)] == [2]
    assert [team.ranks for team in form_teams([Backlog(n, [0], 9, TINY) for n in (0, 1)], 4)] == [
        1,
        1,
    ]


def test_sizes_get_ranks_in_proportion_to_the_work_that_is_left():
    teams = form_teams([Backlog(0, [0], 100, LARGE), Backlog(1, [0], 300, LARGE)], 4)
    assert [team.ranks for team in teams] == [1, 3]


@pytest.mark.parametrize("ranks", [1, 2, 3, 5, 9])
@pytest.mark.parametrize("seed", range(4))
def test_no_other_cuts_of_the_ladder_leave_the_slowest_rank_less_work(ranks, seed):
    worms = np.random.default_rng(seed).exponential(1e-4, 9) * (np.arange(9) >= seed) * (seed < 3)

    def slowest(bounds):
        blocks = (
            -(-12 * (b - a) // 32) * LARGE.block + worms[a:b].sum() for a, b in pairwise(bounds)
        )
        return max(blocks)

    bounds = share_rungs(worms, 12, LARGE, ranks)
    assert (bounds[0], bounds[-1], len(bounds)) == (0, 9, ranks + 1)
    assert min(np.diff(bounds)) > 0
    best = min(slowest([0, *cuts, 9]) for cuts in combinations(range(1, 9), ranks - 1))
    assert slowest(bounds) == pytest.approx(best, rel=0.01)
