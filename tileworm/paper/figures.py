"""The paper's Monte Carlo plots that no single job's report holds."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from compare.evidence import Evidence
from compare.report.figure import blank
from compare.report.plots import draw_estimates
from spinmodel.series import cumulants


def samplers(runs: Mapping[str, Evidence]) -> Figure:
    """How far each sampler's entropy lies from the exact count."""
    figure = blank()
    axes = figure.subplots()
    for (label, evidence), marker in zip(runs.items(), "osv^", strict=False):
        sizes = [size for size in evidence.sizes() if size.tilings]
        misses = [
            found.model_copy(update={"value": found.value - math.log(s.tilings or 1) / s.mc.sites})
            for s in sizes
            if (found := s.mc.entropy.reweighting).value is not None
        ]
        draw_estimates(axes, [s.mc.sites for s in sizes], misses, marker=marker, label=label)
    axes.axhline(0, color="black", lw=0.8)
    axes.set(xlabel="sites", ylabel="sampled − exact entropy")
    axes.legend(fontsize="small")
    return figure


def high_temperature(evidence: Evidence) -> Figure:
    """c T², which the series makes a power series in β, on the largest torus."""
    size = max(evidence.sizes(), key=lambda size: size.mc.sites)
    hot = [point for point in size.mc.thermal if point.heat_capacity.ok][-3:]
    beta = np.array([1 / point.T for point in hot])
    scaled = np.array([(p.heat_capacity.value, p.heat_capacity.error) for p in hot]).T / beta**2
    figure = blank()
    axes = figure.subplots()
    axes.errorbar(beta, scaled[0], scaled[1], fmt="ko", label=f"{size.label} sampled")
    grid, total = np.linspace(0, beta.max(), 50), 0
    for order, kappa in enumerate(cumulants(size.torus)[1:]):
        total = total + kappa * (-grid) ** order / math.factorial(order)
        axes.plot(grid, total, lw=1, label=f"series to β$^{order + 2}$")
    axes.set(xlabel="β", ylabel="c T²")
    axes.legend(fontsize="small")
    return figure
