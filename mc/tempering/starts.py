"""The two runs on a large torus start on opposite sides of equilibrium.

The *cooled* run starts from random spins, so its energies lag above their true means. The *heated*
run starts from more order than equilibrium has, and lags below. If a smaller torus fills this one,
the pilot is *grown* from copies of its replicas, rung by rung, and the heated run goes on from
the pilot. Otherwise the heated run has the pilot's ground state on every rung.
"""

import numpy as np
from numpy.typing import NDArray

from mc.allowed import first_allowed, hottest_allowed
from mc.kernel.run import Run
from mc.tempering.ladder import Ladder
from mc.thresholds import GUARD, NO_VIOLATIONS
from spinmodel.torus import Torus

COOLED, HEATED = range(2)
"""The runs have these numbers."""


def repeats_into(small: Torus, large: Torus) -> bool:
    """Tell whether whole copies of the small torus fill the large one."""
    return not small.index([(*period, 0) for period in large.periods]).any()


def repeated(states: NDArray[np.uint8], small: Torus, large: Torus) -> NDArray[np.uint8]:
    """Fill the large torus with copies of each of the small one's `states`."""
    return states[:, small.index(large.coordinates)]


def start_cooled(run: Run, torus: Torus, ladder: Ladder, pilot_states: NDArray[np.uint8]) -> None:
    """Replace the random spins only on the rungs where the pilot had no excitations left.

    A defect that was trapped there would add to ∫ E dβ without end, and say nothing new. So would
    a violation of a constraint, where the hottest allowed state therefore stands for random spins.
    """
    if torus.model.constraint:
        quenched = ladder.temperatures < NO_VIOLATIONS * hottest_allowed(torus.model)
        run.spins[quenched] = pilot_states[first_allowed(torus.model, ladder.temperatures)]
    settled = ladder.temperatures <= GUARD * ladder.temperatures[-1]
    run.spins[settled] = pilot_states[settled]


def start_heated(run: Run, pilot_states: NDArray[np.uint8], *, grown: bool) -> None:
    run.spins[:] = pilot_states if grown else pilot_states[-1]
