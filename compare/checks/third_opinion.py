"""Both engines against the enumeration of every configuration, on tori small enough."""

from compare.checks.entropy import MISSED, against
from compare.checks.ground_states import lowest
from compare.checks.thermal import NOT_BOLTZMANN, compared
from compare.comparison import Comparison, PendingCheck, bounded, exact, sampled
from compare.enumeration import Spectrum, spectrum
from compare.evidence import Evidence, Sampled
from compare.thresholds import ROUNDING
from spinmodel.torus import Torus, size_label

_TOO_LARGE = "{} cannot be enumerated"


def sampler(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "enumeration",
        "The sampled lowest energy, entropies, e(T) and c(T) equal those of all configurations.",
        if_below=f"{NOT_BOLTZMANN} If only the entropies are low: {MISSED}",
        if_above=NOT_BOLTZMANN,
        cross_check=True,
    )
    for size in evidence.sizes():
        if levels := spectrum(size.torus):
            pending.comparisons += _sampled_against(evidence, size, levels)
        else:
            pending.left_out.append(_TOO_LARGE.format(size.label))
    return pending


def _sampled_against(evidence: Evidence, size: Sampled, levels: Spectrum) -> list[Comparison]:
    label, slack = f"{size.label} lowest energy", evidence.energy_slack
    comparisons = [Comparison(label, lowest(size.mc), exact(levels.lowest_energy), slack=slack)]
    comparisons += against(evidence, size, levels.ground_states)
    for point in size.mc.thermal:
        truth = levels.thermal(point.T)
        for name, key in (("e", "energy"), ("c", "heat_capacity")):
            label = f"{size.label} {name} at T = {point.T:.4g}"
            comparison = Comparison(label, sampled(getattr(point, key)), exact(truth[key]))
            comparisons.append(compared(evidence, name, comparison))
    return comparisons


def network(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "enumeration-tn",
        "The bound, the tiling counts and ln Z on small tori equal those of all configurations.",
        if_below="A tile or a term is missing or wrong in the tensor network, or tn.json was "
        "altered. Rerun `tileworm tn` in a new folder, and report it if it stays.",
    )
    if not evidence.tn or evidence.lower is None:
        return pending
    for result in evidence.tn.tori:
        name, slack = size_label(result.size), evidence.energy_slack
        if not (levels := spectrum(Torus.of(evidence.model, result.size))):
            pending.left_out.append(_TOO_LARGE.format(name))
            continue
        bound, least = exact(evidence.lower), exact(levels.lowest_energy)
        rounding = 0.0 if evidence.model.rational else slack
        pending.comparisons.append(Comparison(f"{name} bound", bound, least, "≤", rounding))
        if result.tilings is not None:
            count = levels.ground_states if levels.lowest_energy - evidence.lower <= rounding else 0
            label = f"{name} tilings"
            pending.comparisons.append(Comparison(label, exact(result.tilings), exact(count)))
        for point in result.thermal:
            truth = exact(levels.thermal(point.T)["ln_z"])
            label, allowed = f"{name} ln Z at T = {point.T:.4g}", ROUNDING + slack / point.T
            pending.comparisons.append(
                Comparison(label, bounded(point.ln_z), truth, slack=allowed, weight="optional")
            )
    return pending
