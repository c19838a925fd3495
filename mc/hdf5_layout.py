"""The state of one torus is turned into the groups of `mc.h5` here, and checked on the way back.

The kernels check no bounds, so whatever they index by is checked here. The layout is described in
docs/reference/formats.md.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from mc.kernel.run import (
    BLOCK_LENGTH,
    BLOCKS,
    FIRST_OBSERVABLE,
    OBSERVABLES,
    POWERS,
    Run,
    empty_run,
)
from mc.settings import McSettings
from mc.tempering.clusters import Cluster
from mc.tempering.ladder import Ladder
from mc.tempering.sampling import Sampling
from mc.tempering.snapshots import Snapshots, unpacked
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.store import Tree
from spinmodel.torus import Size, Torus

STORED_NAMES = {
    "soft_factors": "boosts",
    "permutation": "occupants",
    "trips": "journeys",
    "trip_counts": "arrivals",
}
"""These fields of `Ladder` and `Run` have other names in the file."""
WITH_POWERS = ("moments", "histogram", "bin_moments")
"""The last columns of these are stored apart, under `powers`, which older files lack."""


def sampling_to_tree(sampling: Sampling) -> Tree:
    tree: Tree = {
        "stage": sampling.stage,
        "tuned": int(sampling.tuned),
        "pilot_lowest": sampling.pilot_lowest,
        "ladder": _stored(sampling.ladder),
        "runs": {str(number): _run_to_tree(run) for number, run in enumerate(sampling.runs)},
    }
    if sampling.pilot_states is not None:
        tree["pilot_states"] = sampling.pilot_states
    if sites := [(n, *site) for n, cluster in enumerate(sampling.clusters) for site in cluster]:
        tree["clusters"] = np.array(sites)
    if sampling.snapshots:
        tree["snapshots"] = {str(run): kept._asdict() for run, kept in sampling.snapshots.items()}
    return tree


def sampling_from_tree(
    tree: Tree, model: Hamiltonian, settings: McSettings, size: Size
) -> Sampling:
    """Rebuild a torus's state. A damaged tree raises `ValueError`, `KeyError` or the like."""
    ladder, torus = _ladder(tree["ladder"]), Torus.of(model, size)
    runs = [_run(tree["runs"][str(n)], ladder, torus) for n in range(len(tree["runs"]))]
    if not (tree["tuned"] or len(runs) == 1):
        raise ValueError("no pilot run")
    if len({run.classes for run in runs}) > 1:
        raise ValueError("runs with different observables")
    stage, lowest = int(tree["stage"]), int(tree["pilot_lowest"])
    sampling = Sampling(size, ladder, runs, stage, bool(tree["tuned"]), lowest)
    sampling.clusters = _clusters(tree.get("clusters", ()), model)
    if "pilot_states" in tree:
        states = np.array(tree["pilot_states"], np.uint8).reshape(ladder.rungs, torus.sites)
        if states.max() >= model.states:
            raise ValueError("impossible states")
        sampling.pilot_states = states
    for number, kept in tree.get("snapshots", {}).items():
        sampling.snapshots[int(number)] = _snapshots(kept, ladder, torus)
    for run in runs:
        samples = max(0, run.step - sampling.thermalization(settings))
        if not 0 <= samples <= BLOCKS * max(0, int(run.counters[BLOCK_LENGTH])) > 0:
            raise ValueError("impossible counters")
    return sampling


def _stored(fields: Ladder | Run) -> Tree:
    return {STORED_NAMES.get(name, name): value for name, value in fields._asdict().items()}


def _run_to_tree(run: Run) -> Tree:
    """Most of the histogram is empty, so only the blocks and the bins in use are kept."""
    blocks = np.count_nonzero(run.moments[:, 0, 0])
    bins = np.flatnonzero(run.histogram[..., 0].any(axis=0))
    packed = {"bins": bins, "histogram": run.histogram[:blocks, bins]}
    tree = _stored(run) | packed | {"moments": run.moments[:blocks]}
    powers = {name: tree[name][..., -POWERS:] for name in WITH_POWERS}
    return tree | {name: tree[name][..., :-POWERS] for name in WITH_POWERS} | {"powers": powers}


def _snapshots(tree: Tree, ladder: Ladder, torus: Torus) -> Snapshots:
    kept = Snapshots(*(tree[name] for name in Snapshots._fields))
    shape = (len(kept.steps), ladder.physical)
    if not kept.energies.shape == kept.states.shape[:2] == shape or (
        unpacked(kept.states[:1], torus).max(initial=0) >= torus.model.states
    ):
        raise ValueError("impossible snapshots")
    return kept


def _ladder(tree: Tree) -> Ladder:
    rungs = len(tree["temperatures"])
    ladder = Ladder(
        np.array(tree["temperatures"], dtype=float).reshape(rungs),
        np.array(tree[STORED_NAMES["soft_factors"]], dtype=float).reshape(rungs),
        int(tree["physical"]),
        np.array(tree["centres"], dtype=float).reshape(rungs),
        np.array(tree["worms"], dtype=np.int64).reshape(rungs, 2),
        np.array(tree["edges"], dtype=float).ravel(),
    )
    counts, periods = ladder.worms.T
    sound = 0 < ladder.physical <= rungs and len(ladder.edges) and all(ladder.temperatures > 0)
    if not sound or np.any((counts != 0) & (periods < 1)):
        raise ValueError("an impossible ladder")
    return ladder


def _clusters(rows: Any, model: Hamiltonian) -> tuple[Cluster, ...]:
    """A row has a cluster's number, and one of its sites."""
    clusters = defaultdict(list)
    for number, *site in np.array(rows, np.int64).reshape(-1, model.dimension + 2).tolist():
        if not 0 <= site[-1] < model.cell_sites:
            raise ValueError("impossible clusters")
        clusters[number].append(tuple(site))
    return tuple(map(tuple, clusters.values()))


def _run(tree: Tree, ladder: Ladder, torus: Torus) -> Run:
    blocks, _, columns = tree["moments"].shape
    if (classes := columns - FIRST_OBSERVABLE - OBSERVABLES) < 0:
        raise ValueError("missing observables")
    run = empty_run(ladder.rungs, len(ladder.edges), torus.sites, classes)
    for name in WITH_POWERS:
        unmeasured = np.zeros((*tree[name].shape[:-1], POWERS))
        powers = tree["powers"][name] if "powers" in tree else unmeasured
        tree = tree | {name: np.concatenate([tree[name], powers], axis=-1)}
    run.moments[:blocks] = tree["moments"]
    run.histogram[:blocks, tree["bins"]] = tree["histogram"]
    for name, array in run._asdict().items():
        if name not in ("moments", "histogram"):
            array[:] = tree[STORED_NAMES.get(name, name)].reshape(array.shape)
    if (
        sorted(run.permutation) != list(range(ladder.rungs))
        or max(run.spins.max(), run.ground_states.max()) >= torus.model.states
        or max(run.trips[:, 0].max(), run.has_ground_state.max()) > 1
    ):
        raise ValueError("impossible replicas")
    return run
