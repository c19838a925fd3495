"""e(T), c(T) and the spin correlations of the two engines, on one and the same torus."""

from dataclasses import replace

from compare.comparison import Comparison, PendingCheck, bounded, sampled
from compare.evidence import Evidence, Sampled
from compare.thresholds import ROUNDING
from mc.result import SampledPoint
from spinmodel import resolution
from spinmodel.estimate import Estimate
from tn.result import ThermalPoint

NOT_BOLTZMANN = (
    "The sampler is out of equilibrium there or breaks detailed balance, or the engines do not "
    "see the same Hamiltonian. Raise [mc] thermalization, and use the default updates."
)


def observables(point: ThermalPoint | SampledPoint) -> dict[str, Estimate]:
    shells = {f"correlation {n}": value for n, value in enumerate(point.correlations, start=1)}
    classes = {
        f"correlation {n} class {k}": value
        for n, shell in enumerate(point.class_correlations, start=1)
        for k, value in enumerate(shell, start=1)
        if len(shell) > 1  # a shell's only class is the shell again
    }
    return {"e": point.energy, "c": point.heat_capacity, **shells, **classes}


def compared(evidence: Evidence, name: str, comparison: Comparison) -> Comparison:
    """Give a comparison the rounding and resolution of `name`, as one point among many."""
    value = float(comparison.reference.value or 0)
    finest = {
        "ln Z": lambda: resolution.entropy(evidence.model, value),
        "e": lambda: resolution.energy(evidence.model),
        "c": lambda: resolution.heat_capacity(value),
    }.get(name, lambda: resolution.correlation(evidence.model))()
    slack = evidence.energy_slack if name == "e" else ROUNDING * max(1.0, abs(value))
    return replace(comparison, slack=slack, resolution=finest, weight="optional")


def on_torus(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "thermal-on-torus",
        "Reweighted samples equal the exact e(T), c(T) and correlations on the same torus.",
        if_below=NOT_BOLTZMANN,
        cross_check=True,
    )
    for size in evidence.sizes():
        pairs = _paired(evidence, size, size.tn.thermal if size.tn else ())
        if not pairs:
            pending.left_out.append(f"{size.label} has no exact thermal values")
        pending.comparisons += pairs
    return pending


def _paired(
    evidence: Evidence, size: Sampled, points: tuple[ThermalPoint, ...]
) -> list[Comparison]:
    references = {point.T: observables(point) for point in points}
    return [
        compared(
            evidence,
            name,
            Comparison(
                f"{size.label} {name} at T = {point.T:.4g}",
                sampled(found),
                bounded(references[point.T][name]),
            ),
        )
        for point in evidence.sampled_at(size.mc, list(references))
        for name, found in observables(point).items()
        if name in references[point.T]
    ]
