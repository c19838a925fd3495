"""Contracting a sector or a phase once more, with the symmetry left in.

The spins need this where strings cannot carry them, as when the divided symmetries do not commute.
"""

from dataclasses import replace

import numpy as np

from tn.arrays import Array
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint
from tn.network.reduced import MAX_LABELS
from tn.network.support import Support
from tn.scaling.cross_check import Contraction
from tn.scaling.sweep import ChiSweep
from tn.sectors.dominant import Candidate, Goal, contract
from tn.settings import TnSettings


def undivided_sweep(
    divided: Contraction,
    pattern: Support,
    goal: Goal,
    settings: TnSettings,
    checkpoint: Checkpoint,
    work: Work,
) -> ChiSweep | None:
    """Return the sweep if it passes its own cross-check, and has the ln Z of the divided one."""
    network = replace(divided.main.network, cell=divided.main.network.undivided)
    if not (known := divided.limit) or network.labels > MAX_LABELS:
        return None
    candidate = Candidate(network, pattern, known.value)
    [found] = contract([candidate], _nothing, goal, settings, checkpoint, work)
    agrees = found.ln_z and not found.doubt and found.ln_z.meets(known)
    return found.contraction.main if agrees else None


def _nothing(_: Array) -> Array:
    return np.zeros(1)
