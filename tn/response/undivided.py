"""Contracting a sector or a phase once more, with the symmetry left in.

The spins need this where strings cannot carry them, as when the divided symmetries do not commute.
"""

from dataclasses import replace

import numpy as np

from tn.arrays import Array
from tn.execution.context import Context
from tn.network.reduced import MAX_LABELS
from tn.network.support import Support
from tn.scaling.cross_check import Contraction
from tn.scaling.sweep import ChiSweep
from tn.sectors.dominant import Candidate, Goal, contract


def undivided_sweep(
    divided: Contraction, pattern: Support, goal: Goal, context: Context
) -> ChiSweep | None:
    """Return the sweep if it passes its own cross-check, and has the ln Z of the divided one."""
    network = replace(divided.main.network, cell=divided.main.network.undivided)
    if not (known := divided.limit) or network.labels > MAX_LABELS:
        return None
    candidate = Candidate(network, pattern, known.value)
    [found] = contract([candidate], _nothing, goal, context)
    agrees = found.ln_z and not found.doubt and found.ln_z.meets(known)
    return found.contraction.main if agrees else None


def _nothing(_: Array) -> Array:
    return np.zeros(1)
