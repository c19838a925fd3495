"""A job's samples are saved in its folder, and resumed if the job has only grown since.

The checkpoint and `mc.h5` have the same layout: a header, and a group for each torus.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from mc.couplings import soft_temperature
from mc.effort import torus_settings
from mc.hdf5_layout import sampling_from_tree, sampling_to_tree
from mc.result import McResult
from mc.settings import McSettings
from mc.tempering.sampling import Sampling, size_key
from mc.tempering.simulation import Simulation
from spinmodel.errors import InputError
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.record import Record
from spinmodel.store import Tree, read_hdf5, read_json, write_hdf5
from spinmodel.torus import Size, Torus, TypedSize, parse_size, size_label

CHECKPOINT, SAMPLES, RESULT = "mc.checkpoint.h5", "mc.h5", "mc.json"


class SizeProgress(Record):
    size: TypedSize
    saved_steps: int
    wanted_steps: int
    """Steps are counted over all runs, with thermalization and without tuning."""
    tuning: bool


class Progress(Record):
    saved_steps: int
    wanted_steps: int
    sizes: tuple[SizeProgress, ...]
    limit_sizes: tuple[SizeProgress, ...] = ()
    """The limit has begun these tori. It decides their steps as it goes, so no total has them."""
    transition_sizes: tuple[SizeProgress, ...] = ()
    """The search for transitions has begun these, some of them on several ladders."""


class Header(NamedTuple):
    model: Model
    settings: McSettings
    progress: Progress
    limit: tuple[Size, ...]
    """The file holds these large tori."""
    measure: Measure
    transitions: dict[str, Size]
    """The search for transitions has left samples of these names, on these tori."""
    ends_at: float
    """The tuned ladders of `mc.sizes` go no colder than this temperature."""


class Saved(NamedTuple):
    sizes: dict[Size, Sampling]
    limit: list[Sampling]
    transitions: dict[str, Sampling]
    ends_at: float = 0.0


class Holdings(NamedTuple):
    """A job samples these, and keeps the unused samples that an earlier job left in its folder."""

    small: Sequence[Simulation]
    limit: Sequence[Simulation]
    transitions: Mapping[str, Simulation]
    unused: Saved


def write_samplings(
    path: Path,
    model: Model,
    settings: McSettings,
    measure: Measure,
    held: Holdings,
    job: dict[str, Any] | None,
) -> None:
    small, large, searched, unused = held
    sizes = tuple(map(_progress, small))
    progress = Progress(
        saved_steps=sum(size.saved_steps for size in sizes),
        wanted_steps=sum(size.wanted_steps for size in sizes),
        sizes=sizes,
        limit_sizes=tuple(map(_progress, large)),
        transition_sizes=tuple(map(_progress, searched.values())),
    )
    header = {"model": model, "settings": settings, "measure": measure, "progress": progress}
    limit = [*(simulation.sampling for simulation in large), *unused.limit]
    tree: Tree = {
        "header": {name: json.dumps(part.model_dump(mode="json")) for name, part in header.items()},
        "sizes": {
            size_key(simulation.sampling.size): sampling_to_tree(simulation.sampling)
            for simulation in small
        },
    }
    if unused.ends_at:
        tree["header"]["ends_at"] = json.dumps(unused.ends_at)
    if limit:
        tree["header"]["limit"] = json.dumps([sampling.size for sampling in limit])
        tree["limit"] = {size_key(sampling.size): sampling_to_tree(sampling) for sampling in limit}
    if (
        named := {name: simulation.sampling for name, simulation in searched.items()}
        | unused.transitions
    ):
        tree["header"]["transitions"] = json.dumps({name: s.size for name, s in named.items()})
        tree["transitions"] = {name: sampling_to_tree(sampling) for name, sampling in named.items()}
    write_hdf5(path, tree, job)


def _progress(simulation: Simulation) -> SizeProgress:
    sampling = simulation.sampling
    return SizeProgress(
        size=sampling.size,
        saved_steps=sampling.steps_made,
        wanted_steps=simulation.wanted_steps,
        tuning=not sampling.tuned,
    )


def read_header(path: Path) -> Header:
    tree = read_hdf5(path, "header")
    with _as_damage(path):
        return Header(
            Model.model_validate(json.loads(tree["model"])),
            McSettings.model_validate(json.loads(tree["settings"])),
            Progress.model_validate(json.loads(tree["progress"])),
            tuple(map(parse_size, json.loads(tree.get("limit", "[]")))),
            Measure.model_validate(json.loads(tree.get("measure", "{}"))),
            {
                name: parse_size(size)
                for name, size in json.loads(tree.get("transitions", "{}")).items()
            },
            float(tree.get("ends_at", 0)),
        )


def read_torus(path: Path, header: Header, size: Size) -> tuple[McSettings, Sampling] | None:
    """Read a torus of `mc.sizes`, or else of the limit, with the settings of its runs."""
    key = size_key(size)
    if key in map(size_key, header.settings.sizes or ()):
        return _read_group(path, header, "sizes", key, size)
    if key not in map(size_key, header.limit):
        return None
    settings, sampling = _read_group(path, header, "limit", key, size)
    steps = max(1, sampling.measured_steps(settings))
    return settings.model_copy(update={"steps": steps}), sampling


def _read_group(
    path: Path, header: Header, part: str, name: str, size: Size
) -> tuple[McSettings, Sampling]:
    tree, model, settings = (
        read_hdf5(path, f"{part}/{name}"),
        header.model.compiled,
        header.settings,
    )
    if large := part != "sizes":
        settings = torus_settings(settings, Torus.of(model, size).sites)
    with _as_damage(path):
        sampling = sampling_from_tree(tree, model, settings, size)
        lacks_a_run = part == "limit" and len(sampling.runs) != settings.runs
        if large and sampling.tuned and (sampling.pilot_states is None or lacks_a_run):
            raise ValueError("no heated run")
    return settings, sampling


def saved_progress(folder: Path) -> Progress | None:
    """Tell how far the folder's samples have come, if it has any. This is safe while a job runs."""
    while path := _latest(folder):
        try:
            return read_header(path).progress
        except InputError:
            if path.exists():  # or else the job has just finished
                raise
    return None


def check_resumable(folder: Path, model: Model, settings: McSettings, coldest: float = 0) -> None:
    """Raise `InputError` unless the folder has no samples, or sound ones that this job extends."""
    resume(folder, model, settings, coldest)


def resume(folder: Path | None, model: Model, settings: McSettings, coldest: float = 0) -> Saved:
    """Read the folder's samples of the job's sizes, which must reach `coldest`, and all others."""
    if not (folder and (path := _latest(folder))):
        if folder and (folder / RESULT).exists():  # kept without its samples, as a baseline is
            _refuse_changes(folder / RESULT, read_json(folder / RESULT, McResult), model, settings)
        # The coupling ladder brings in hidden families only by way of the ground states.
        is_cut = not settings.temperatures and coldest >= soft_temperature(model.compiled)
        return Saved({}, [], {}, coldest if is_cut else 0)
    header = read_header(path)
    _refuse_changes(path, header, model, settings)
    if coldest < header.ends_at:
        raise InputError(
            f"measure: the samples in {path} reach down to T = {header.ends_at:g} only; use a new "
            "folder for the ground state or a colder temperature"
        )

    def read(part: str, name: str, size: Size) -> Sampling:
        return _read_group(path, header, part, name, size)[1]

    stored = set(map(size_key, header.settings.sizes or ()))
    sizes = [size for size in settings.sizes or () if size_key(size) in stored]
    return Saved(
        {size: read("sizes", size_key(size), size) for size in sizes},
        [read("limit", size_key(size), size) for size in header.limit],
        {name: read("transitions", name, size) for name, size in header.transitions.items()},
        header.ends_at,
    )


def samples_file(folder: Path) -> Path:
    """Return the file with the samples of the folder's result, be that finished or partial."""
    return folder / (SAMPLES if (folder / SAMPLES).exists() else CHECKPOINT)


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
    begun = old.sizes or ()
    if isinstance(header, Header):
        begun = tuple(each.size for each in header.progress.sizes if each.saved_steps)
    for size in begun:
        if new.sizes is not None and size_key(size) not in map(size_key, new.sizes):
            return (
                f"mc.sizes must keep every torus with samples, but {size_label(size)} was removed"
            )
    return None


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        cause = f"{type(error).__name__}: {str(error).splitlines()[0]}"
        raise InputError(
            f"{path} is damaged ({cause}); restore it, or move it away and run the job again"
        ) from error
