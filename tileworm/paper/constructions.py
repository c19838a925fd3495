"""Plain VUMPS on good and bad tensors for the triangular antiferromagnet."""

import math

import numpy as np
from matplotlib.figure import Figure

from compare.expect import CONSTANTS
from compare.report.figure import blank
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from tileworm.paper.plain_vumps import vumps_history
from tn.network.tile_tensor import thermal_tensor, tile_tensor, vertex_tensor
from tn.settings import TnSettings
from tn.tiles.search import find_tiles

UP_TRIANGLE = ((0, 0, 0), (1, 0, 0), (0, 1, 0))
BETA = 2
CHIS, ITERATIONS = (4, 8, 16, 24, 32), 100
SHOWN_CHI = 16
"""Beyond it a random start stalls on the good tensors too, which is why the engine grows χ."""


def exact_ln_z(beta: float, points: int = 1000) -> float:
    """Per site, by the midpoint rule on Houtappel's integral."""
    angles = 2 * np.pi * (np.arange(points) + 0.5) / points
    waves = np.cos(angles) + np.cos(angles[:, None]) + np.cos(angles + angles[:, None])
    cosh, sinh = math.cosh(2 * beta), math.sinh(2 * beta)
    return math.log(2) + float(np.log(cosh**3 - sinh**3 + sinh * waves).mean()) / 2


def convergence_figure() -> Figure:
    """The residual falls for all of them; only the error in ln Z tells good from bad."""
    model = Model.model_validate({"lattice": "triangular", "J": [1]}).compiled
    rhombus, triangle = (
        find_tiles(model, TnSettings(cluster=cluster), Monitor()) for cluster in (None, UP_TRIANGLE)
    )
    warm, cold = exact_ln_z(BETA), CONSTANTS["S_TLIAF"]
    constructions = {
        f"rhombus, β = {BETA}": (thermal_tensor(model, rhombus, 1 / BETA), warm, "-"),
        "rhombus, β = ∞": (tile_tensor(rhombus), cold, "-"),
        f"standard vertex tensor, β = {BETA}": (vertex_tensor(model, 1 / BETA), warm, "--"),
        "up triangles only, β = ∞": (tile_tensor(triangle), cold, "--"),
    }
    figure = blank(8.4, 3.4)
    residual, error = figure.subplots(1, 2)
    for label, (tensor, exact, line) in constructions.items():
        histories = [vumps_history(tensor, chi, ITERATIONS) for chi in CHIS]
        found = np.array([history.ln_z for history in histories], dtype=float)
        residual.semilogy(histories[CHIS.index(SHOWN_CHI)].residuals, line, lw=1, label=label)
        error.loglog(CHIS, np.abs(found - exact), line, marker="o", markersize=3, lw=1)
    residual.set(xlabel="iteration", ylabel=f"VUMPS residual at χ = {SHOWN_CHI}")
    residual.legend(fontsize="small")
    error.set(xlabel="χ", ylabel="error in ln Z per site")
    error.set_xticks(CHIS, map(str, CHIS))
    error.set_xticks([], minor=True)
    return figure
