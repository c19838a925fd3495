"""The central charge from the contraction's entanglement is held against that of exact cylinders.

An isotropic critical state on a cylinder of circumference L has πc/6L² more entropy in a unit of
area than on the plane (Blöte, Cardy and Nightingale, Phys. Rev. Lett. 56, 742, 1986).
"""

import math

import numpy as np

from compare import reciprocal
from compare.comparison import Comparison, PendingCheck, bounded
from compare.evidence import Evidence
from compare.finite_size import cylinder_drift
from compare.window import Window
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from tn.result import CylinderLimit, TnResult


def against_cylinders(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "central-charge",
        "The ground state's central charge equals the one that exact cylinders show in the way "
        "their entropy falls with the circumference, allowing for its drift.",
        if_below="The entanglement was fitted outside its scaling range, or the cylinders are too "
        "narrow for theirs. Raise [tn] chi.",
        optional=True,
    )
    if not (tn := evidence.tn):
        return pending
    if any(each.central_charge for each in tn.transitions):
        pending.left_out.append("nothing independent gives the central charge of a transition")
    if not ((charge := tn.central_charge) and charge.ok and charge.value):
        return pending
    if not _is_isotropic(tn):
        pending.left_out.append("no rotation shows that the ground state is isotropic")
        return pending
    # The other directions may hold a poorer sector, or have the richest under strain.
    trusted = [limit for limit in tn.cylinder_limits if limit.entropy.ok]
    if richest := max(trusted, key=lambda limit: Window.of(limit.entropy).low, default=None):
        operands = bounded(charge), bounded(_charge(tn.model.compiled, richest))
        label = "c from the entanglement and from cylinders"
        pending.comparisons.append(Comparison(label, *operands, resolution=charge.value / 2))
    else:
        pending.left_out.append("no direction's cylinders give a trusted limit")
    return pending


def _is_isotropic(tn: TnResult) -> bool:
    """A turn by 1/n keeps a copy of the richest sector if their number shares no factor with n."""
    copies = sum(sector.family == 0 for sector in tn.sectors)
    traces = {np.trace(m) for m in reciprocal.rotations(tn.model.compiled) if np.linalg.det(m) > 0}
    return any(trace in traces and math.gcd(copies, n) == 1 for n, trace in ((3, -1), (4, 0)))


def _charge(model: Hamiltonian, limit: CylinderLimit) -> Estimate:
    """Each two neighbouring widths give a value, whose drift is continued by a 1/L law."""
    metric = sum(turn @ turn.T for turn in reciprocal.rotations(model))
    direction = np.array(limit.direction, float)
    square_in_cells = direction @ metric @ direction / math.sqrt(np.linalg.det(metric))
    unit = 6 / math.pi * model.cell_sites * float(square_in_cells)
    slopes = np.diff(limit.entropies) / np.diff(np.power(limit.circumferences, -2.0))
    charges = (unit * slopes).tolist()
    return Estimate.of(charges[-1], cylinder_drift(limit.circumferences[1:], charges))
