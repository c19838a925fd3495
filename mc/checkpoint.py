"""The checkpoint, and what a repeated job may change. `mc.h5` has the same layout."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mc.ladder import Ladder
from mc.result import McResult
from mc.run import BLOCK_LENGTH, BLOCKS, Run, run_shapes
from mc.sampling import Sampling
from mc.settings import McSettings
from spinmodel.errors import InputError
from spinmodel.model import Model
from spinmodel.record import Record
from spinmodel.store import Tree, read_hdf5, read_json, write_hdf5
from spinmodel.torus import Size, Torus, TypedSize, normal_form, size_label

CHECKPOINT, SAMPLES, RESULT = "mc.checkpoint.h5", "mc.h5", "mc.json"


class SizeProgress(Record):
    size: TypedSize
    saved_steps: int
    wanted_steps: int
    """Over all runs, thermalization included. Tuning is not counted."""
    tuning: bool


class Progress(Record):
    saved_steps: int
    wanted_steps: int
    sizes: tuple[SizeProgress, ...]


class Header(NamedTuple):
    model: Model
    settings: McSettings
    progress: Progress


def write_samplings(
    path: Path,
    model: Model,
    settings: McSettings,
    samplings: Sequence[Sampling],
    job: dict[str, Any] | None,
) -> None:
    wanted = settings.runs * (settings.thermalization + settings.steps)
    sizes = tuple(
        SizeProgress(size=s.size, saved_steps=s.steps_made, wanted_steps=wanted, tuning=not s.tuned)
        for s in samplings
    )
    saved = sum(size.saved_steps for size in sizes)
    progress = Progress(saved_steps=saved, wanted_steps=wanted * len(sizes), sizes=sizes)
    header = Header(model, settings, progress)._asdict()
    tree = {
        "header": {name: json.dumps(part.model_dump(mode="json")) for name, part in header.items()},
        "sizes": {_key(sampling.size): _sampling_tree(sampling) for sampling in samplings},
    }
    write_hdf5(path, tree, job)


def read_header(path: Path) -> Header:
    tree = read_hdf5(path, "header")
    with _as_damage(path):
        return Header(
            Model.model_validate(json.loads(tree["model"])),
            McSettings.model_validate(json.loads(tree["settings"])),
            Progress.model_validate(json.loads(tree["progress"])),
        )


def read_sampling(path: Path, header: Header, size: Size) -> Sampling | None:
    """None if the file was not written for that torus."""
    if _key(size) not in map(_key, header.settings.sizes or ()):
        return None
    tree = read_hdf5(path, f"sizes/{_key(size)}")
    with _as_damage(path):
        ladder = _ladder(tree["ladder"])
        torus = Torus.of(header.model, size)
        runs = [_run(tree["runs"][str(n)], ladder, torus) for n in range(len(tree["runs"]))]
        if not (tree["tuned"] or len(runs) == 1):
            raise ValueError("no pilot run")
        stage, lowest = int(tree["stage"]), int(tree["pilot_lowest"])
        sampling = Sampling(size, ladder, runs, stage, bool(tree["tuned"]), lowest)
        for run in runs:
            samples = max(0, run.step - sampling.thermalization(header.settings))
            if not 0 <= samples <= BLOCKS * max(0, int(run.counters[BLOCK_LENGTH])) > 0:
                raise ValueError("impossible counters")
        return sampling


def saved_progress(folder: Path) -> Progress | None:
    """What the folder's checkpoint holds, or None if it has none. Safe while a job runs."""
    while path := _latest(folder):
        try:
            return read_header(path).progress
        except InputError:
            if path.exists():  # or else the job has just finished
                raise
    return None


def check_resumable(folder: Path, model: Model, settings: McSettings) -> None:
    """Raise `InputError` unless the folder has no samples, or sound ones that this job extends."""
    resume(folder, model, settings)


def resume(folder: Path, model: Model, settings: McSettings) -> dict[Size, Sampling]:
    """What the folder holds of each of the job's sizes."""
    if (path := _latest(folder)) is None:
        if (folder / RESULT).exists():  # kept without its samples, as a baseline is
            _refuse_changes(folder / RESULT, read_json(folder / RESULT, McResult), model, settings)
        return {}
    header = read_header(path)
    _refuse_changes(path, header, model, settings)
    found = {size: read_sampling(path, header, size) for size in settings.sizes or ()}
    return {size: sampling for size, sampling in found.items() if sampling}


def _latest(folder: Path) -> Path | None:
    return next((folder / name for name in (CHECKPOINT, SAMPLES) if (folder / name).exists()), None)


def _refuse_changes(path: Path, stored: Header | McResult, model: Model, new: McSettings) -> None:
    if change := _forbidden_change(stored, model, new):
        raise InputError(f"{change} since {path} was written; undo that, or use a new folder")


def _forbidden_change(header: Header | McResult, model: Model, new: McSettings) -> str | None:
    old = header.settings
    if not model.same_physics(header.model):
        return "model: the Hamiltonian has changed"
    for key in ("seed", "thermalization"):
        if getattr(new, key) != getattr(old, key):
            return f"mc.{key} has changed from {getattr(old, key)} to {getattr(new, key)}"
    for key in ("temperatures", "updates"):
        if set(getattr(new, key) or ()) != set(getattr(old, key) or ()):
            return f"mc.{key} has changed"
    for key in ("steps", "runs"):
        if getattr(new, key) < getattr(old, key):
            return (
                f"mc.{key} may only grow, but fell from {getattr(old, key)} to {getattr(new, key)}"
            )
    for size in old.sizes or ():
        if new.sizes is not None and _key(size) not in map(_key, new.sizes):
            return f"mc.sizes may only be added to, but {size_label(size)} was removed"
    return None


def _key(size: Size) -> str:
    return "{}x{}+{}".format(*normal_form(size))


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        cause = f"{type(error).__name__}: {str(error).splitlines()[0]}"
        raise InputError(
            f"{path} is damaged ({cause}); restore it, or move it away and run the job again"
        ) from error


def _sampling_tree(sampling: Sampling) -> Tree:
    return {
        "stage": sampling.stage,
        "tuned": int(sampling.tuned),
        "pilot_lowest": sampling.pilot_lowest,
        "ladder": sampling.ladder._asdict(),
        "runs": {str(number): _run_tree(run) for number, run in enumerate(sampling.runs)},
    }


def _run_tree(run: Run) -> Tree:
    """Most of the histogram is empty, so only the blocks and the bins in use are kept."""
    blocks = np.count_nonzero(run.moments[:, 0, 0])
    bins = np.flatnonzero(run.histogram[..., 0].any(axis=0))
    packed = {"bins": bins, "histogram": run.histogram[:blocks, bins]}
    return run._asdict() | packed | {"moments": run.moments[:blocks]}


def _ladder(tree: Tree) -> Ladder:
    """The kernels check no bounds, so whatever they index by is checked here and in `_run`."""
    rungs = len(tree["temperatures"])
    ladder = Ladder(
        np.array(tree["temperatures"], dtype=float).reshape(rungs),
        np.array(tree["boosts"], dtype=float).reshape(rungs),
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


def _run(tree: Tree, ladder: Ladder, torus: Torus) -> Run:
    shapes = run_shapes(ladder, torus.sites)
    run = Run(**{name: np.zeros(shape, kind) for name, (shape, kind) in shapes.items()})
    blocks = len(tree["moments"])
    run.moments[:blocks] = tree["moments"]
    run.histogram[:blocks, tree["bins"]] = tree["histogram"]
    for name in shapes.keys() - {"moments", "histogram"}:
        getattr(run, name)[:] = tree[name].reshape(shapes[name][0])
    if (
        sorted(run.occupants) != list(range(ladder.rungs))
        or max(run.spins.max(), run.ground_states.max()) >= torus.model.states
        or max(run.journeys[:, 0].max(), run.has_ground_state.max()) > 1
    ):
        raise ValueError("impossible replicas")
    return run
