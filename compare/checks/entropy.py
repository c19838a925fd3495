"""The sampled residual entropies against exact counts and against each other."""

import math
import sys

from compare.comparison import Comparison, Operand, PendingCheck, exact, sampled
from compare.enumeration import spectrum
from compare.evidence import Evidence, Sampled
from compare.thresholds import HEAT_INTEGRAL_NOISE, ROUNDING
from spinmodel import resolution

METHODS = {
    "heat_capacity": "c/T integral",
    "energy": "energy integral",
    "reweighting": "reweighting",
}

MISSED = (
    "Most likely the sampler missed ground states: whole sectors can stay out of reach while every "
    "diagnostic looks well. Leave [mc] updates and temperatures to their defaults, or raise steps."
)
TOO_MANY = (
    "Most likely the count lacks ground states (a tile is missing), or the sampler is biased or "
    "never reached the lowest energy. See which other checks fail; then raise [mc] thermalization."
)


def log_count(count: int, sites: int) -> Operand:
    """A count with more digits than a float is not written out beside its entropy."""
    entropy, short = math.log(count) / sites, count < 10**sys.float_info.dig
    return exact(entropy, f"{entropy:.8g} = ln({count})/{sites}" if short else None)


def sampled_resolution(evidence: Evidence, entropy: float | None, *methods: str) -> float:
    """An entropy's resolution widens with the noise of the `methods` that meet in a comparison."""
    noises = (HEAT_INTEGRAL_NOISE if method == "heat_capacity" else 1 for method in methods)
    return resolution.entropy(evidence.model, entropy) * math.hypot(*noises)


def against(evidence: Evidence, size: Sampled, count: int) -> list[Comparison]:
    """Each of a size's three entropies against that of `count` ground states."""
    reference = log_count(count, size.mc.sites)
    return [
        Comparison(
            f"{size.label} entropy by {name}",
            sampled(getattr(size.mc.entropy, method)),
            reference,
            slack=ROUNDING,
            resolution=sampled_resolution(evidence, math.log(count) / size.mc.sites, method),
        )
        for method, name in METHODS.items()
    ]


def against_counts(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "entropy-vs-count",
        "Each sampled entropy equals ln(ground states)/sites on the same torus.",
        if_below=MISSED,
        if_above=TOO_MANY,
        cross_check=True,
    )
    for size in evidence.sizes():
        if size.ground_states:
            pending.comparisons += against(evidence, size, size.ground_states)
        elif size.tilings == 0:
            pending.left_out.append(f"the tiles do not fit {size.label}")
        else:
            pending.left_out.append(f"{size.label} has no exact count")
    if unchecked := [
        s.label for s in evidence.sizes() if not (s.ground_states or spectrum(s.torus))
    ]:
        pending.caveats.append(f"No exact count checks the entropy on {', '.join(unchecked)}.")
    return pending
