"""The file `tn.h5`: whose it is, how its groups are named, and which of them are outdated."""

import json
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input.model import Model
from spinmodel.store import Tree, read_hdf5, write_hdf5
from tn.execution.checkpoint import Checkpoint
from tn.execution.context import Context
from tn.execution.tasks import TaskQueue
from tn.tiles.simplest_cell import Rewritten
from tn.tiles.tileset import TileSet


class Revision(NamedTuple):
    path: str
    """A * stands for every group at its level."""
    number: int
    survivor: str | None = None
    """This entry holds unfinished sweeps, which outlast a change in what is measured on them."""


REVISIONS = (
    Revision("contraction", 1),
    Revision("contraction/*/*/structure", 2, "undivided"),
    Revision("contraction/*/*/thermal/*", 2, "phases"),
    Revision("contraction/*/*/phase diagram", 1),
    Revision("allowed/contraction", 1),
    Revision("tori/*", 1),
)
"""A group that was saved under another number is emptied, and so computed again. Raise a number
when the group's results change or gain fields. Raise the first when sectors, labels or starts come
out differently, since stored boundaries then no longer fit their networks."""


def open_archive(
    model: Model, path: Path, job: dict[str, Any] | None, tasks: TaskQueue
) -> Checkpoint:
    tree: Tree = read_hdf5(path) if path.exists() else {"model": model.model_dump_json()}
    try:
        stored = Model.model_validate(json.loads(tree["model"]))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: it names no model; move it away") from error
    require_same_model(stored, model, path.parent)
    for group, revision in _revised_groups(tree):
        if group.get("revision") != revision.number:
            for name in group.keys() - {revision.survivor}:
                del group[name]

    def save() -> None:
        for group, revision in _revised_groups(tree):
            group["revision"] = revision.number
        write_hdf5(path, tree, job)

    return Checkpoint(tree, save, tasks)


def require_same_model(stored: Model, model: Model, folder: Path) -> None:
    if not stored.same_physics(model):
        raise InputError(f"{folder} holds the results of another model; choose another folder")


def group_of_tiles(archive: Context, model: Hamiltonian, tile_set: TileSet) -> Context:
    """Each cluster and seed has a group of its own, so that trying another loses nothing."""
    cluster = json.dumps(tile_set.sites) + ("" if tile_set.certified else " uncertified")
    if isinstance(model, Rewritten):
        cluster += " in the cell " + json.dumps(model.steps).replace("/", ":")
    return archive.section("contraction").section(cluster).section(f"seed {archive.settings.seed}")


def group_of_piece(pieces: Context, piece: Hamiltonian, tile_set: TileSet) -> Context:
    """Decoupled pieces of a model share a group if they have the same terms."""
    digest = sha256(repr((piece.cell_terms, piece.correlation_shells)).encode()).hexdigest()
    return pieces.section(digest[:16]).section(json.dumps(tile_set.sites))


def _revised_groups(tree: Tree) -> Iterator[tuple[Tree, Revision]]:
    for revision in REVISIONS:
        groups = [tree]
        for step in revision.path.split("/"):
            entries = [entry for g in groups for name, entry in g.items() if step in ("*", name)]
            groups = [entry for entry in entries if isinstance(entry, dict)]
        yield from ((group, revision) for group in groups)
