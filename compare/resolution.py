"""The largest difference that may hide in the errors of a comparison that passes."""

import math

from compare.evidence import Evidence

HEAT_CAPACITY = 0.1
"""Per site; a typical peak is 0.2 to 1."""
CORRELATION = 0.1
"""Of a range from −1 to 1."""
NOISE = {"heat_capacity": 3}
"""The c/T integral rests on variances, so the same samples give it three times the error."""
DRIFT_MARGIN = 1.5
"""On the finite-size shift that a 1/L law predicts, the slowest that a torus converges by."""


def entropy(evidence: Evidence, expected: float | None, *methods: str) -> float:
    """A quarter of the value, but no less than 0.01 and no more than 5% of ln q.

    It widens with the noise of the sampled `methods` that meet in the comparison.
    """
    finest = min(max(0.25 * abs(expected or 0.0), 0.01), 0.05 * math.log(evidence.model.states))
    return finest * (math.hypot(*(NOISE.get(method, 1) for method in methods)) or 1)


def energy(evidence: Evidence) -> float:
    """2.5% of the range, which for the triangular antiferromagnet is 15% of e(∞) − e0."""
    return 0.025 * evidence.energy_range
