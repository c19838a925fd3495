"""The results as curves. No text of the user's reaches a label, where it could be read as TeX."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from compare import window
from compare.checks.entropy import METHODS
from compare.evidence import Evidence
from compare.expect import evaluate
from compare.report.figure import panels
from compare.report.wording import has_meaning, possible_entropy
from spinmodel.estimate import Estimate


def entropy_against_chi(evidence: Evidence) -> Figure | None:
    if not (evidence.tn and evidence.tn.convergence):
        return None
    figure, ((entropy, distance),) = panels(1, 2, 8.4, 3.2)
    figure.subplots_adjust(left=0.14)  # the entropies differ only in late digits
    final = evidence.tn.entropy.value if evidence.tn.entropy else None
    for method in dict.fromkeys(point.method for point in evidence.tn.convergence):
        chi, values = np.array(
            [(p.chi, p.entropy) for p in evidence.tn.convergence if p.method == method]
        ).T
        entropy.plot(chi, values, "o-", markersize=4, label=method.upper())
        if final is not None:
            distance.plot(chi, np.maximum(np.abs(values - final), 1e-16), "o-", markersize=4)
    _infinite_lattice(entropy, evidence)
    entropy.set(xlabel="χ", ylabel="entropy per site")
    entropy.ticklabel_format(axis="y", useOffset=False)
    entropy.legend(fontsize="small")
    distance.set(xlabel="χ", ylabel="distance to the final value", yscale="log")
    plain_logarithm(distance.yaxis)
    if evidence.tn.entropy and evidence.tn.entropy.error:
        distance.axhline(evidence.tn.entropy.error, color="black", ls=":", label="error bound")
        distance.legend(fontsize="small")
    return figure


def entropy_against_size(evidence: Evidence) -> Figure | None:
    """The upper row has every torus, and the lower one, if there are large tori, looks closer."""
    counted = [t for t in evidence.tn.tori if t.tilings] if evidence.tn else []
    if not (counted or evidence.mc):
        return None
    large = list(evidence.limit_sizes())
    figure, rows = panels(2 if large else 1, 2, 10.4, 5.2 if large else 3.2)
    figure.subplots_adjust(right=0.77, wspace=0.27)
    for column, (scale, power, label) in enumerate(
        (
            (evidence.model.cell_sites, 1 / evidence.model.dimension, "1/L (cells)"),
            (1, 1, "1/N (sites)"),
        )
    ):

        def x(sites: Iterable[int], scale: int = scale, power: float = power) -> list[float]:
            return [(scale / count) ** power for count in sites]

        sizes, axes = list(evidence.sizes()), rows[0, column]
        for (method, name), marker in zip(METHODS.items(), "^vo", strict=True):
            estimates = [
                possible_entropy(evidence.model, getattr(s.mc.entropy, method)) for s in sizes
            ]
            at = x(size.mc.sites for size in sizes)
            draw_estimates(axes, at, estimates, marker=marker, label=f"sampled: {name}", ms=4)
        if counted:
            entropies = [math.log(t.tilings or 1) / t.sites for t in counted]
            at = x(torus.sites for torus in counted)
            axes.plot(at, entropies, "ks", fillstyle="none", ms=9, label="exact count")
        for axes in rows[:, column]:
            _large_tori(axes, evidence, x(size.mc.sites for size in large))
            _infinite_lattice(axes, evidence)
            confirmed_window(axes, evidence)
            axes.margins(x=0.12)
            axes.set_xlim(left=0)
            axes.ticklabel_format(axis="y", useOffset=False)
            axes.set(xlabel=label, ylabel=None if column else "entropy per site")
    handles, labels = rows[0, 1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper right", fontsize="small")
    return figure


def _large_tori(axes: Axes, evidence: Evidence, x: Sequence[float]) -> None:
    """A large torus often doubts its own entropy, rightly, so only the limit's doubt is ringed."""
    entropies = [
        possible_entropy(evidence.model, size.mc.entropy.energy) for size in evidence.limit_sizes()
    ]
    plain = [Estimate.of(entropy.value, entropy.error) for entropy in entropies]
    draw_estimates(axes, x, plain, color="C4", marker="D", ms=4, label="sampled: large tori")
    if limit := window.sampled_limit(evidence):
        style = {"color": "C4", "marker": "*", "ms": 10, "capsize": 3, "clip_on": False}
        draw_estimates(
            axes,
            [0],
            [possible_entropy(evidence.model, limit)],
            label="sampled limit",
            zorder=3,
            **style,
        )


def confirmed_window(axes: Axes, evidence: Evidence) -> None:
    if (confirmed := window.confirmed(evidence)) and confirmed.half_width:
        axes.axhspan(
            confirmed.low, confirmed.high, color="C2", alpha=0.25, label="confirmed window"
        )


def draw_estimates(
    axes: Axes, x: Sequence[float], estimates: Sequence[Estimate], **style: Any
) -> None:
    """With error bars. An inconclusive estimate is ringed in red."""
    known = [(at, e) for at, e in zip(x, estimates, strict=True) if has_meaning(e)]
    if not known:
        return
    at, values, errors = np.array([(at, e.value, e.error or 0) for at, e in known]).T
    axes.errorbar(at, values, errors, **{"ls": "none", "lw": 0.8, **style})
    if (doubted := np.array([not e.ok for _, e in known])).any():
        label = None if "inconclusive" in axes.get_legend_handles_labels()[1] else "inconclusive"
        axes.plot(at[doubted], values[doubted], "ro", fillstyle="none", ms=9, mew=0.6, label=label)


def plain_logarithm(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers, which are also far quicker to typeset."""
    low, high = axis.get_view_interval()
    if high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else range(1, 10)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _infinite_lattice(axes: Axes, evidence: Evidence) -> None:
    entropy = evidence.tn.entropy if evidence.tn else None
    if entropy and entropy.value is not None:
        label = "contraction" if entropy.ok else "contraction (inconclusive)"
        axes.axhline(entropy.value, color="black", lw=0.8, label=label)
    for claim in {evidence.expect.entropy, evidence.expect.entropy_at_least} - {None}:
        axes.axhline(float(evaluate(str(claim))[0]), color="C3", lw=1, ls="--", label="claim")
