"""The thermodynamics of both engines, against the temperature."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from compare import quantities
from compare.checks.transitions import Search
from compare.evidence import Evidence
from compare.measurements import (
    Measurement,
    is_uniform_order,
    of_exact_torus,
    of_ladder,
    of_plane,
    telling_magnetisation,
)
from compare.quantities import Quantity
from compare.report.figure import panels
from compare.report.plots import confirmed_window, draw_estimates, plain_logarithm
from compare.report.wording import possible_entropy
from spinmodel.estimate import Estimate

SQUARES: dict[str, Any] = {"color": "black", "marker": "s", "fillstyle": "none", "zorder": 3}
MARGIN = 1.2
"""The curves go on by this factor beyond the temperatures of `[measure]`."""
LINEAR_RANGE, TALLEST_PEAK = 10, 300
"""An axis is logarithmic if its temperatures, or its susceptibilities, span more than this."""


def figures(evidence: Evidence) -> dict[str, Figure]:
    """Draw each quantity that an engine has at a temperature, unless a symmetry fixes it."""
    curves = {
        "heat-capacity": (quantities.HEAT_CAPACITY, "heat capacity per site"),
        "order": (quantities.ORDER, "order parameter"),
        "energy": (quantities.ENERGY, "energy per site"),
        "entropy-temperature": (quantities.ENTROPY, "entropy per site"),
        "susceptibility": (quantities.SUSCEPTIBILITY, "dm/dh"),
    }
    for quantity in telling_magnetisation(evidence):
        curves["magnetisation"] = quantity, quantity.name(evidence.model)
        curves["binder"] = quantities.BINDER, "Binder ratio"
    return {name: made for name, each in curves.items() if (made := _figure(evidence, *each))}


def _figure(evidence: Evidence, quantity: Quantity, label: str) -> Figure | None:
    low, high = _range(evidence)

    def series(found: list[Measurement]) -> dict[float, Estimate]:
        """Of several Bragg peaks the first is kept, which is the strongest."""
        found = [each for each in found if not is_uniform_order(each)]
        points = {m.T: m.estimate for m in reversed(found) if m.T and low <= m.T <= high}
        if quantity is quantities.ENTROPY:
            points = {T: possible_entropy(evidence.model, each) for T, each in points.items()}
        return {T: each for T, each in points.items() if each.value is not None}

    large = sorted(evidence.limit_sizes(), key=lambda size: size.mc.sites)
    sizes = [*evidence.sizes(), *(large if quantity is quantities.BINDER else large[-1:])]
    if quantity is quantities.ORDER:  # every torus lists the peaks that the largest ones give
        sizes = sorted(sizes, key=lambda size: size.mc.sites)[-1:]
    drawn = []
    for number, size in enumerate(sizes):
        colour = {"color": f"C{number % 10}"}
        sampled = series(of_ladder(evidence, size, [quantity]))
        drawn.append((sampled, f"{size.label} sampled", colour | {"marker": ".", "ls": "-"}))
        exact = series(of_exact_torus(size.tn, [quantity]))
        drawn.append((exact, f"{size.label} exact", colour | {"marker": "x"}))
    drawn.append((series(of_plane(evidence, [quantity])), "infinite lattice", SQUARES))
    if not (temperatures := [T for points, *_ in drawn for T in points]):
        return None
    figure, ((axes,),) = panels()
    for points, name, style in drawn:
        draw_estimates(axes, list(points), list(points.values()), label=name, **style)
    axes.set(xlabel="T", ylabel=label)
    if max(temperatures) > LINEAR_RANGE * min(temperatures):
        axes.set_xscale("log")
        plain_logarithm(axes.xaxis)
    _transitions(axes, evidence)
    _adapt(axes, evidence, quantity)
    axes.legend(fontsize="x-small")
    return figure


def _range(evidence: Evidence) -> tuple[float, float]:
    measures = (result.measure for result in (evidence.tn, evidence.mc) if result)
    asked = {
        T for measure in measures for T in (*measure.temperatures, *(measure.transitions or ()))
    }
    return (min(asked) / MARGIN, max(asked) * MARGIN) if len(asked) > 1 else (0, math.inf)


def _adapt(axes: Axes, evidence: Evidence, quantity: Quantity) -> None:
    """Mark the ground state's value, and keep a divergence from hiding the rest."""
    for ground in (m.estimate for m in of_plane(evidence, [quantity]) if not m.T):
        if ground.ok and quantity is quantities.MAGNETISATION:
            axes.axhline(ground.value or 0.0, color="black", lw=0.8, label="ground state")
    low, high = axes.get_ylim()
    if quantity is quantities.ENTROPY:
        if evidence.tn and (residual := evidence.tn.entropy) and residual.value is not None:
            label = "ground state" if residual.ok else "ground state (inconclusive)"
            axes.axhline(residual.value, color="black", lw=0.8, label=label)
        confirmed_window(axes, evidence)
    elif quantity is quantities.ORDER:
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
    elif quantity is quantities.BINDER:  # it falls without bound where m is nearly always zero
        axes.set_ylim(max(low, -1), 0.72)
    elif quantity is quantities.SUSCEPTIBILITY:  # an ordered ferromagnet's tori have N m²/T
        hot = [size.mc.thermal[-1].susceptibility for size in evidence.all_sizes()]
        floor = min((each.value for each in hot if each and each.value), default=0.0)
        if floor > 0 and high > TALLEST_PEAK * floor:
            axes.set(yscale="log", ylim=(floor / 10, 2 * high))
            plain_logarithm(axes.yaxis)


def _transitions(axes: Axes, evidence: Evidence) -> None:
    engines = (evidence.tn, "contracted", "--", "0.2"), (evidence.mc, "sampled", ":", "C3")
    for result, how, dashes, colour in engines:
        search = Search.of(result)
        for number, transition in enumerate(search.found if search else ()):
            if T := transition.T.value:
                label = None if number else f"transition, {how}"
                axes.axvline(T, color=colour, ls=dashes, lw=0.9, label=label)
