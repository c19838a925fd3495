"""Both engines against the enumeration of every configuration, on tori small enough."""

from fractions import Fraction

from compare.checks.entropy import MISSED, against
from compare.checks.thermal import NOT_BOLTZMANN
from compare.comparison import Comparison, PendingCheck, exact
from compare.enumeration import spectrum
from compare.evidence import Evidence
from compare.lowest_states import energy_row, lowest
from compare.measurements import compared, enumerated_like, of_exact_torus, of_ladder
from compare.quantities import ENERGY, HEAT_CAPACITY, LN_Z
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
        if not (levels := spectrum(size.torus)):
            pending.left_out.append(_TOO_LARGE.format(size.label))
            continue
        curves = of_ladder(evidence, size, (ENERGY, HEAT_CAPACITY))
        if evidence.ground_state:
            pending.comparisons += [
                energy_row(evidence, size, lowest(size.mc), exact(levels.lowest_energy)),
                *against(evidence, size, levels.ground_states),
            ]
        summed = enumerated_like(evidence, curves)
        pending.comparisons += compared(evidence, size.label, curves, summed)
    return pending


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
        if (infinite := evidence.tn.energy.constraint_energy) is not None:
            count = levels.allowed_states * (levels.constraint_energy == Fraction(infinite))
            if result.allowed_states is not None:
                counts = exact(result.allowed_states), exact(count)
                pending.comparisons.append(Comparison(f"{name} allowed states", *counts))
            if not count:
                continue
        bound, least = exact(evidence.lower), exact(levels.lowest_energy)
        rounding = 0.0 if evidence.model.rational else slack
        if evidence.ground_state:
            pending.comparisons.append(Comparison(f"{name} bound", bound, least, "≤", rounding))
        if evidence.ground_state and result.tilings is not None:
            count = levels.ground_states if levels.lowest_energy - evidence.lower <= rounding else 0
            label = f"{name} tilings"
            pending.comparisons.append(Comparison(label, exact(result.tilings), exact(count)))
        curve = of_exact_torus(result, [LN_Z])
        pending.comparisons += compared(evidence, name, curve, enumerated_like(evidence, curve))
    return pending
