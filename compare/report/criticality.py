"""The evidence for each transition: the sampler's finite-size scaling, and the entanglement."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from compare.evidence import Evidence
from compare.reciprocal import written
from compare.report.figure import panels
from compare.report.plots import draw_estimates
from compare.report.wording import concise
from mc.result import Transition as SampledTransition
from spinmodel.torus import size_label
from tn.result import GappedReading, Transition

CURVES = {
    "order_parameter": "order parameter m",
    "susceptibility": "N (⟨m²⟩ − ⟨m⟩²) / T",
    "binder": "Binder ratio",
    "length_ratio": "ξ / L",
    "heat_capacity": "heat capacity per site",
}


def finite_size_scaling(evidence: Evidence) -> Figure | None:
    """Each sampled transition gets two rows of three panels."""
    found = [each for each in (evidence.mc.transitions if evidence.mc else ()) if each.tori]
    if not found:
        return None
    figure, grid = panels(2 * len(found), 3, 11.4, 5.8 * len(found))
    for each, (*curves, histogram) in zip(found, grid.reshape(-1, 6), strict=True):
        for axes, name in zip(curves, CURVES, strict=True):
            _curves(axes, each, name)
        _histograms(histogram, each)
    return figure


def _curves(axes: Axes, found: SampledTransition, name: str) -> None:
    if not getattr(found.tori[-1].points[0], name):  # only the heat capacity shows this transition
        axes.set_axis_off()
        return
    for number, torus in enumerate(found.tori):
        x, y = [p.T for p in torus.points], [getattr(p, name) for p in torus.points]
        style = {"color": f"C{number}", "marker": ".", "ls": "-"}
        draw_estimates(axes, x, y, label=size_label(torus.size), **style)
    T, error = found.T.value or 0.0, found.T.error or 0.0
    axes.axvspan(T - error, T + error, color="0.85", zorder=0)
    axes.axvline(T, color="0.4", lw=0.6, zorder=1, label=f"T = {concise(found.T)}")
    axes.set(xlabel="T", ylabel=CURVES[name])
    if name == "length_ratio":
        _crossings(axes, found)
    elif name == "order_parameter" and found.wavevector:
        axes.set_title(f"{found.kind}, at q = {written(found.wavevector)}", fontsize="medium")
    if name == ("order_parameter" if found.wavevector else "heat_capacity"):
        axes.legend(fontsize="x-small")


def _crossings(axes: Axes, found: SampledTransition) -> None:
    """Look only as far as the largest torus was sampled, and mark where each pair crosses."""
    marks = []
    for torus in found.tori:
        if torus.crossing and (T := torus.crossing.value):
            curve = [(p.T, p.length_ratio.value) for p in torus.points if p.length_ratio]
            marks.append((T, float(np.interp(T, *np.array(curve, float).T))))
    if marks:
        rings = axes.plot(*np.transpose(marks), "ko", fillstyle="none")
        axes.set_ylim(0, 2 * max(height for _, height in marks))
        axes.legend(rings, ["crossings"], fontsize="x-small")
    axes.set_xlim(found.tori[-1].points[0].T, found.tori[-1].points[-1].T)
    if found.nu and found.eta:
        axes.set_title(f"ν = {concise(found.nu)}, η = {concise(found.eta)}", fontsize="medium")


def _histograms(axes: Axes, found: SampledTransition) -> None:
    for torus in found.tori:
        traced = torus.histogram
        energies = np.linspace(traced.low, traced.high, len(traced.density))
        axes.plot(energies, traced.density, lw=1, label=f"T = {traced.T:.5g}")
    axes.set(xlabel="energy per site", ylabel="probability density", ylim=0)
    axes.legend(fontsize="x-small")


def entanglement(evidence: Evidence) -> Figure | None:
    """Each contracted transition gets a panel, in which both sides should have the slope c/6."""
    found = [each for each in (evidence.tn.transitions if evidence.tn else ()) if each.readings]
    if not found:
        return None
    figure, (row,) = panels(1, len(found), 5.2 * len(found))
    for axes, each in zip(row, found, strict=True):
        T = each.T.value or 0.0
        _side(axes, each, [r for r in each.readings if r.T <= T], "below", "C0")
        _side(axes, each, [r for r in each.readings if r.T > T][::-1], "above", "C3")
        axes.set(xlabel="ln ξ + constant", ylabel="entanglement entropy")
        axes.set_title(f"{each.kind}, at T = {concise(each.T)}", fontsize="medium")
        axes.legend(fontsize="x-small")
    return figure


def _side(
    axes: Axes, found: Transition, readings: Sequence[GappedReading], name: str, colour: str
) -> None:
    """The readings end with the nearest, through which the line of the fitted slope is drawn."""
    if not readings:
        return
    x, y = np.log([r.length for r in readings]), np.array([r.entanglement for r in readings])
    axes.plot(x, y, "o", color=colour, ms=4, label=f"{name} the transition")
    if (charge := found.central_charge) and charge.value:
        label = f"slope c/6, with c = {concise(charge)}" if name == "above" else None
        axes.plot(x[-3:], y[-1] + (x[-3:] - x[-1]) * charge.value / 6, "k--", lw=0.8, label=label)
