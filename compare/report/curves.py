"""The thermodynamics of both engines, against the temperature."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from compare import quantities
from compare.checks.transitions import Search
from compare.evidence import Evidence
from compare.measurements import Measurement, of_exact_torus, of_ladder, of_plane
from compare.quantities import Quantity
from compare.report.figure import blank
from compare.report.plots import confirmed_window, draw_estimates, plain_logarithm
from spinmodel import resolution

SQUARES: dict[str, Any] = {"color": "black", "marker": "s", "fillstyle": "none", "zorder": 3}


def heat_capacity(evidence: Evidence) -> Figure | None:
    return _figure(evidence, {quantities.HEAT_CAPACITY: "heat capacity per site"})


def energy(evidence: Evidence) -> Figure | None:
    return _figure(evidence, {quantities.ENERGY: "energy per site"})


def entropy(evidence: Evidence) -> Figure | None:
    if not (figure := _figure(evidence, {quantities.ENTROPY: "entropy per site"})):
        return None
    (axes,) = figure.axes
    residual = evidence.tn.entropy if evidence.tn else None
    if residual and residual.value is not None:
        label = "ground state" if residual.ok else "ground state (inconclusive)"
        axes.axhline(residual.value, color="black", lw=0.8, label=label)
    confirmed_window(axes, evidence)
    axes.legend(fontsize="x-small")
    return figure


def magnetisation(evidence: Evidence) -> Figure | None:
    labels = {quantities.MAGNETISATION: "m", quantities.SPONTANEOUS: "|m|"}
    if not (figure := _figure(evidence, labels)):
        return None
    low, high = figure.axes[0].get_ylim()
    if (lack := resolution.shape_range(evidence.model, 1) / 4 - (high - low)) > 0:
        figure.axes[0].set_ylim(low - lack / 2, high + lack / 2)  # noise about 0 is not enlarged
    ground = evidence.tn.magnetisation if evidence.tn else None
    if ground and ground.ok:
        figure.axes[0].axhline(ground.value or 0.0, color="black", lw=0.8, label="ground state")
        figure.axes[0].legend(fontsize="x-small")
    return figure


def susceptibility(evidence: Evidence) -> Figure | None:
    """An ordered ferromagnet's tori have N m²/T, which only a logarithm can show with the rest."""
    if not (figure := _figure(evidence, {quantities.SUSCEPTIBILITY: "dm/dh"})):
        return None
    (axes,) = figure.axes
    hot = [s.mc.thermal[-1].susceptibility for s in evidence.all_sizes()]
    floor = min((e.value for e in hot if e and e.value), default=0.0)
    if floor > 0 and axes.get_ylim()[1] > 300 * floor:
        axes.set(yscale="log", ylim=(floor / 10, 2 * axes.get_ylim()[1]))
        plain_logarithm(axes.yaxis)
    return figure


def binder(evidence: Evidence) -> Figure | None:
    """Where m is nearly always zero the ratio falls without bound, so the axis is cut."""
    if figure := _figure(evidence, {quantities.BINDER: "Binder ratio"}, every_size=True):
        figure.axes[0].set_ylim(max(figure.axes[0].get_ylim()[0], -1), 0.72)
    return figure


def _figure(
    evidence: Evidence, labels: dict[Quantity, str], every_size: bool = False
) -> Figure | None:
    """Draw a panel for each of these quantities that any engine has at a temperature."""
    large = sorted(evidence.limit_sizes(), key=lambda size: size.mc.sites)
    sizes = [*evidence.sizes(), *(large if every_size else large[-1:])]
    lists = of_plane(evidence, [*labels]), *(of_ladder(evidence, size, [*labels]) for size in sizes)
    known = {each.quantity for found in lists for each in _known(found)}
    if not (drawn := [quantity for quantity in labels if quantity in known]):
        return None
    figure = blank(5.2 if len(drawn) == 1 else 9.0)
    panels = figure.subplots(1, len(drawn), squeeze=False)[0]
    for axes, quantity in zip(panels, drawn, strict=True):
        for number, size in enumerate(sizes):
            colour, found = f"C{number % 10}", of_ladder(evidence, size, [quantity])
            _draw(axes, found, f"{size.label} sampled", color=colour, marker=".", ls="-", lw=0.8)
            exact = of_exact_torus(size.tn, [quantity])
            _draw(axes, exact, f"{size.label} exact", color=colour, marker="x")
        _draw(axes, of_plane(evidence, [quantity]), "infinite lattice", **SQUARES)
        _transitions(axes, evidence)
        axes.set(xlabel="T", ylabel=labels[quantity], xscale="log")
        plain_logarithm(axes.xaxis)
    panels[0].legend(fontsize="x-small")
    return figure


def _known(found: list[Measurement]) -> list[Measurement]:
    return [each for each in found if each.T and each.estimate.value is not None]


def _draw(axes: Axes, found: list[Measurement], label: str, **style: Any) -> None:
    found = _known(found)
    draw_estimates(axes, [m.T for m in found], [m.estimate for m in found], label=label, **style)


def _transitions(axes: Axes, evidence: Evidence) -> None:
    engines = (evidence.tn, "contracted", "--", "0.2"), (evidence.mc, "sampled", ":", "C3")
    for result, how, dashes, colour in engines:
        search = Search.of(result)
        for number, transition in enumerate(search.found if search else ()):
            if T := transition.T.value:
                label = None if number else f"transition, {how}"
                axes.axvline(T, color=colour, ls=dashes, lw=0.9, label=label)
