"""The engines' maps of S(q) are compared by a median, which is blind to a few singular points.

On a torus S(q) holds N m² at a Bragg peak, which the contraction leaves out. Those wavevectors are
left to the check of the order.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from compare import reciprocal
from compare.checks.observables import further
from compare.comparison import Comparison, Operand, PendingCheck
from compare.evidence import Evidence, Sampled
from compare.finite_size import PlaneState, allowing, by_size, size_shift
from compare.measurements import when
from compare.plane import described
from compare.quantities import FACTOR
from compare.thresholds import FEWEST_WAVEVECTORS
from mc.analysis.fourier import held_wavevectors
from spinmodel.structure import Structure
from spinmodel.torus import Torus


def maps(evidence: Evidence) -> PendingCheck:
    rule = (
        "The engines' maps of S(q), averaged over the symmetries, differ by no more than their "
        "errors and the size allow at half of the wavevectors that they share, Bragg peaks aside."
    )
    rows = [row for state in described(evidence) for row in _map(evidence, *state)]
    return further(evidence, "structure-map", rule, rows)


def _map(
    evidence: Evidence, T: float, state: PlaneState, found: Structure, sizes: list[Sampled]
) -> Iterator[Comparison]:
    model = evidence.model
    if not (plane := found.map) or plane.reason or plane.error is None:
        return
    grid = Torus.of(model, plane.size)
    every = reciprocal.in_four_zones(held_wavevectors(grid))
    for peak in found.bragg_peaks:
        every = every[~reciprocal.whole(every - np.array(peak.wavevector, float))]
    stars = reciprocal.stars(model, every)
    stars = stars[reciprocal.held(grid, stars).all(axis=1)]

    def values(size: Sampled) -> Iterator[tuple[str, Operand]]:
        own = evidence.sampled_structure(size.mc, T)
        shared = stars[reciprocal.held(size.torus, stars).all(axis=1)]
        if own and own.map and len(shared) >= FEWEST_WAVEVECTORS:
            at = partial(reciprocal.map_values, model, wavevectors=shared)
            median = float(np.median(np.abs((at(own.map) - at(plane)).mean(axis=1))))
            doubt = own.map.reason or ("it has no error" if own.map.error is None else None)
            # Noise alone gives a median of 2/3 of a standard error.
            yield "", Operand(median, f"{median:.3g}", bound=2 * (own.map.error or 0), doubt=doubt)

    scale = FACTOR.scale(model, 0.0, T)
    for tori in by_size(sizes, values).values():
        pair = Comparison(
            f"{tori[0].size.label} and plane median |ΔS(q)| {when(T)}",
            tori[0].found,
            Operand(0.0, "0", bound=plane.error),
            resolution=FACTOR.resolution(model, 0.0, T),
            weight="optional",
        )
        yield allowing(pair, size_shift(state, tori, scale, summed=True))
