"""Every check, in the order of the report."""

from compare.checks import (
    claims,
    engines,
    entropy,
    ground_states,
    integrals,
    network,
    regression,
    thermal,
    third_opinion,
)
from compare.evidence import Evidence
from compare.result import Report
from compare.verdict import judge

CHECKS = (
    engines.tensor_network,
    engines.monte_carlo,
    network.certificate,
    network.cylinders,
    ground_states.energy_bound,
    ground_states.energy_reached,
    ground_states.made_of_tiles,
    entropy.against_counts,
    entropy.three_ways,
    claims.energy,
    claims.entropy,
    claims.entropy_at_least,
    integrals.sum_rule,
    integrals.entropy_integral,
    integrals.tail,
    thermal.on_torus,
    thermal.on_plane,
    third_opinion.sampler,
    third_opinion.network,
    regression.baseline,
)


def assess(evidence: Evidence, title: str = "") -> Report:
    blocks = min((size.mc.blocks for size in evidence.sizes()), default=2)
    report = judge(title, [check(evidence) for check in CHECKS], max(1, blocks - 1))
    return report.model_copy(update={"digest": evidence.digest})
