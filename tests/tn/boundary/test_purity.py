import numpy as np
import pytest

from spinmodel.input.model import Model
from tests.tn.boundary.test_methods import onsager
from tests.tn.models import tiles_of
from tn.boundary.ctmrg import Corners, Ctmrg
from tn.boundary.measurement import measure
from tn.boundary.spectrum import boundary_gap
from tn.boundary.vumps_state import VumpsState
from tn.execution.budget import Work
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import thermal_tensor


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize("temperature", [2.6, 3, 4, 6, 20])
def test_a_paramagnet_reached_from_fixed_spins_gets_the_positive_boundary(
    temperature, noise, monkeypatch
):
    if not noise:  # which would blur the signed copy, so that less is left to remove
        monkeypatch.setattr(Corners, "padded_with_noise", lambda corners, chi: corners)
    model, work = Model(lattice="square", J=[-1]), Work()
    weighted = thermal_tensor(model, tiles_of(model), temperature)
    tensor = SparseTensor.of(weighted)
    cell = Network.of(tensor, Support.everything(tensor), work).cell
    no_walls = Corners.enclosing([[np.array([1.0, 0.0])]] * 4)
    corners, _ = Ctmrg(8, 1e-10).converge(cell, no_walls, work)
    assert noise or boundary_gap(cell, corners.boundaries, work) < 1e-3
    state, _ = VumpsState.around(cell, corners, work).converged(cell, 8, 1e-12, work)
    ln_z = measure(cell, state.boundaries, work).ln_z + weighted.ln_scale
    assert ln_z == pytest.approx(onsager(1 / temperature), abs=1e-8)
    plain, wall = state.boundaries.top[0]
    summed, signed = (np.abs(np.linalg.eigvals(plain + sign * wall)).max() for sign in (1, -1))
    assert summed > signed
