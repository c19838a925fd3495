"""Contract drawn models in several rewritings, and list the trusted entropies that disagree."""

import argparse
import math
import random
import time
from collections.abc import Iterator
from itertools import combinations, islice

from benchmarks.census.draw import Candidate, candidates, looks_degenerate
from benchmarks.census.rewriting import by_terms, retyped, rewritten
from spinmodel.errors import InputError, Stopped
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from tn.engine import solve
from tn.settings import DEFAULT_CHI, TnSettings
from tn.tiles.cluster import Cluster
from tn.tiles.search import equivalent_tile_sets, find_tiles
from tn.tiles.tileset import TileSet


class CpuLimit(Monitor):
    def __init__(self, limit: float) -> None:
        self.start, self.limit = time.process_time(), limit

    @property
    def seconds(self) -> float:
        return time.process_time() - self.start

    def should_stop(self) -> bool:
        return self.seconds > self.limit


def degenerate_models(seed: int) -> Iterator[tuple[Candidate, TileSet]]:
    """Yield the census's models that look degenerate, one for each distinct certified tile set."""
    seen = set()
    for candidate in filter(looks_degenerate, candidates(seed)):
        tiles = find_tiles(
            Model.model_validate(candidate._asdict()).compiled, TnSettings(), Monitor()
        )
        key = candidate.lattice, tiles.sites, tiles.tiles.tobytes()
        if tiles.certified and key not in seen:
            seen.add(key)
            yield candidate, tiles


def rewritings(
    model: Model, tiles: TileSet, generator: random.Random
) -> Iterator[tuple[str, Model, Cluster | None]]:
    """Yield the name, the model and the forced cluster of each way to ask for the same entropy."""
    yield "named", model, None
    for k in (generator.choice([1, 2]), generator.choice([-2, -3])):
        shear = generator.choice([[[1, 0], [k, 1]], [[1, k], [0, 1]]])
        yield f"sheared by {k}", retyped(model, shear), None
    yield "doubled", retyped(model, generator.choice([[[2, 0], [0, 1]], [[1, 1], [-1, 1]]])), None
    yield "doubled, sheared and flipped", rewritten(model, generator), None
    yield "by terms", by_terms(model, generator), None
    others = equivalent_tile_sets(model.compiled, tiles, TnSettings(), Monitor())
    if larger := next((other for other in others if len(other.sites) > len(tiles.sites)), None):
        yield f"on {len(larger.sites)} spins", model, larger.sites


def disagree(first: Estimate, second: Estimate) -> bool:
    apart = abs((first.value or 0.0) - (second.value or 0.0))
    return first.ok and second.ok and apart > (first.error or 0.0) + (second.error or 0.0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rewritings", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the draw")
    parser.add_argument("--count", type=int, default=52, help="how many models")
    parser.add_argument("--skip", type=int, default=0, help="how many of them to leave out")
    parser.add_argument("--chi", type=int, default=DEFAULT_CHI, help="the largest bond dimension")
    parser.add_argument("--slowest", type=float, default=math.inf, help="CPU seconds for a model")
    options = parser.parse_args()
    tried = trusted = clashes = 0
    for candidate, tiles in islice(degenerate_models(options.seed), options.skip, options.count):
        model, found = Model.model_validate(candidate._asdict()), dict[str, Estimate]()
        for name, typed, cluster in rewritings(model, tiles, random.Random(candidate.name)):
            monitor = CpuLimit(options.slowest if name == "named" else math.inf)
            settings = TnSettings.model_validate({"chi": options.chi, "cluster": cluster})
            try:
                entropy = solve(typed, settings, monitor=monitor).entropy
            except InputError as error:
                entropy = Estimate.of(None, None, str(error))
            except Stopped:
                print(f"{candidate.name:26} is left out as too slow", flush=True)
                break
            assert entropy is not None
            found[name] = entropy
            line = f"{candidate.name:26} {name:29} {monitor.seconds:5.1f} s  {entropy}"
            print(line, entropy.reason or "ok", flush=True)
        tried += len(found.keys() - {"named"})
        trusted += sum(entropy.ok for name, entropy in found.items() if name != "named")
        for first, second in combinations(found, 2):
            if disagree(found[first], found[second]):
                clashes += 1
                print(f"{candidate.name}: {first} and {second} DISAGREE", flush=True)
    print(f"{tried} rewritings, {trusted} ok, {clashes} pairs of ok entropies that disagree")


if __name__ == "__main__":
    main()
