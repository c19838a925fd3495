"""The sampler's errors are held against enumeration, on drawn frustrated models.

`python -m benchmarks.calibration` prints the spread of z = (estimate − exact)/error over the
trusted estimates. Errors that mean what they say give a root mean square of 1.
"""

import argparse
import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from compare.enumeration import spectrum
from mc.engine import solve
from mc.result import SizeResult
from mc.settings import McSettings
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.torus import Size, Torus

SPINS: tuple[dict[str, object], ...] = (
    {},
    {},
    {},
    {},
    {"interaction": "potts", "states": 3},
    {"values": (-1, 0, 1)},
)
COUPLINGS = ((-1, 1, 1, 2, 3, 4), (-1, 0, 0, 1, 1, 2), (0, 0, 0, 1))
FIELDS = (0, 0, 0, 1, 2, 4, 6)
BITS = 24
"""A torus has up to 2 to this power configurations."""


def cases(seed: int) -> Iterator[tuple[Model, Size]]:
    """Yield models on small tori, each with more ground states than the torus has sites."""
    generator, seen = random.Random(seed), set()
    while True:
        model = Model.model_validate(
            {
                "lattice": generator.choice(["honeycomb", "kagome", "square", "triangular"]),
                "J": [generator.choice(shell) for shell in COUPLINGS],
                "h": generator.choice(FIELDS),
                **generator.choice(SPINS),
            }
        )
        cells = int(BITS / math.log2(model.compiled.states)) // model.compiled.cell_sites
        height = math.isqrt(cells)
        if model in seen or not cells:
            continue
        seen.add(model)
        torus = Torus.of(model.compiled, size := (cells // height, height))
        if (exact := spectrum(torus)) and exact.ground_states > torus.sites:
            yield model, size


def with_truths(model: Model, result: SizeResult) -> Iterator[tuple[str, Estimate | None, float]]:
    """Yield each estimate of one torus with its name and its exact value."""
    exact = spectrum(Torus.of(model.compiled, result.size))
    assert exact
    for way, estimate in result.entropy:
        yield f"residual entropy by {way}", estimate, math.log(exact.ground_states) / exact.sites
    for point in result.thermal:
        true = exact.thermal(point.T)
        yield "energy", point.energy, true["energy"]
        yield "heat capacity", point.heat_capacity, true["heat_capacity"]
        yield "entropy", point.entropy, true["ln_z"] + true["energy"] / point.T


def scores(results: Iterable[tuple[Model, SizeResult]]) -> dict[str, NDArray[np.float64]]:
    """Give z for each estimate by its name, or NaN where it is not trusted."""
    found = defaultdict(list)
    for model, result in results:
        for name, estimate, truth in with_truths(model, result):
            z = math.nan
            if estimate and estimate.ok and estimate.value is not None and estimate.error:
                z = (estimate.value - truth) / estimate.error
            found[name].append(z)
    return {name: np.array(values) for name, values in found.items()}


def sampled(
    seed: int, models: int, seeds: int, steps: int, thermalization: int
) -> Iterator[tuple[Model, SizeResult]]:
    """Sample each of so many drawn models so many times. No two jobs share a seed."""
    for number, (model, size) in enumerate(islice(cases(seed), models)):
        for repeat in range(seeds):
            own = (seed * models + number) * seeds + repeat
            settings = McSettings(
                sizes=(size,), seed=own, steps=steps, thermalization=thermalization
            )
            yield model, solve(model, settings).sizes[0]


def show(found: dict[str, NDArray[np.float64]]) -> None:
    print("| Quantity | Estimates | Trusted | Mean z | Spread of z | Beyond 3 | Largest |")
    print("|---" * 7 + "|")
    for name, values in found.items():
        z = values[np.isfinite(values)]
        print(
            f"| {name} | {len(values)} | {len(z) / len(values):.1%} | {z.mean():+.2f} "
            f"| {math.sqrt(np.mean(z**2)):.3f} | {np.mean(np.abs(z) > 3):.2%} "
            f"| {np.abs(z).max():.1f} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    defaults = {"seed": 1, "models": 40, "seeds": 20, "steps": 4000, "thermalization": 400}
    for option, default in defaults.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    show(scores(sampled(**vars(parser.parse_args()))))
