"""Results and checkpoints on disk: written whole or not at all, and never executed.

An HDF5 file is a *tree*: nested dicts whose leaves are numeric arrays, numbers and strings.
Groups are dicts, arrays are datasets, and numbers and strings are attributes. HDF5 checksums all
but the strings, so a group that holds any also gets the attribute `text_checksum`.
"""

import io
import json
import os
import secrets
import zlib
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from spinmodel import VERSION
from spinmodel.errors import CannotRun, InputError
from spinmodel.noise import without_noise
from spinmodel.record import Record

FORMAT = 1
"""The version of every file's layout."""

Tree = dict[str, Any]
Stored = TypeVar("Stored", bound=Record)

PARTIAL_FILES = ".*.partial"
"""What a write leaves behind if it is killed."""

_EXACT_KEYS = {"J", "h", "D", "table", "values", "parameters", "couplings", "wavevectors"}
"""Release 0.1.0 stored floats under these keys that were meant to their last digit."""
_CHECKSUM = "text_checksum"
_REMEDY = "restore it, or move it away and run the job again"


@cache
def versions() -> dict[str, str]:
    """Of Python and of the installed libraries that shape a result."""
    found = {"python": python_version(), "tileworm": VERSION}
    for name in ("numpy", "scipy", "numba", "highspy", "quimb", "h5py", "mpi4py"):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    """Write beside `path`, sync, and rename once: a kill or a full disk leaves the old file."""
    # A name of its own, so that two writers could never mix their bytes.
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise CannotRun(
            f"cannot write {path}: {error.strerror}. What was saved before is whole; "
            "mend the cause and repeat the command"
        ) from error


def list_afresh(folder: Path) -> set[str]:
    """The names in `folder`. Opening it also makes NFS drop its cached failures to find a file."""
    return {path.name for path in folder.iterdir()}


def write_json(path: Path, record: Record) -> None:
    text = json.dumps(record.model_dump(mode="json"), indent=1, allow_nan=False)
    write_bytes(path, f"{text}\n".encode())


def read_json(path: Path, kind: type[Stored]) -> Stored:
    """Raises `InputError` if the file is missing, damaged or of a newer format."""
    try:
        content = json.loads(path.read_bytes(), object_hook=_as_computed)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: it is not JSON ({error}); {_REMEDY}") from error
    _check_format(path, content.get("format") if isinstance(content, dict) else None)
    try:
        return kind.model_validate(content, extra="ignore")  # a later release may add fields
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged: {key}: {first['msg']}; {_REMEDY}") from error


def write_hdf5(path: Path, tree: Tree, job: dict[str, Any] | None = None) -> None:
    """Store `tree` with the format, the library versions and the resolved `job`, as JSON text.

    The file is built in memory, so HDF5 never meets a full disk or a file system without locks.
    """
    import h5py

    header = {"format": FORMAT, "versions": json.dumps(versions()), "job": json.dumps(job)}
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v108")) as file:  # v108 checksums its metadata
        _write_group(file, tree | header)
    write_bytes(path, image.getbuffer())


def read_hdf5(path: Path, key: str = "/") -> Tree:
    """The tree under the group `key`. Raises `InputError` as `read_json` does."""
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            _check_format(path, _plain(file.attrs.get("format")))
            return _read_group(file[key])
    except InputError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (OSError, KeyError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(f"{path} is damaged ({error}); {_REMEDY}") from error


def _check_format(path: Path, found: Any) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"{path} is damaged or not Tileworm's: no 'format' version; {_REMEDY}")
    if found > FORMAT:
        raise InputError(
            f"{path} has format {found}, newer than this release's {FORMAT}; upgrade Tileworm"
        )


def _write_group(group: Any, tree: Tree) -> None:
    for name, value in tree.items():
        if isinstance(value, dict):
            _write_group(group.create_group(name), value)
        elif isinstance(value, np.ndarray) and value.ndim:
            group.create_dataset(name, data=value, fletcher32=value.size > 0)
        elif value is not None:
            group.attrs[name] = value
    if (checksum := _text_checksum(tree)) is not None:
        group.attrs[_CHECKSUM] = checksum


def _read_group(group: Any) -> Tree:
    tree = {name: _plain(value) for name, value in group.attrs.items()}
    if tree.pop(_CHECKSUM, None) not in (None, _text_checksum(tree)):  # older files have none
        raise ValueError(f"the text in {group.name} does not match its checksum")
    for name in tree.keys() & {"model", "job", "measure"}:
        if isinstance(text := tree[name], str) and text.startswith("{"):
            content = json.loads(text, object_hook=_as_computed)
            tree[name] = text if content == json.loads(text) else json.dumps(content)
    for name in group:
        member = group[name]
        tree[name] = _read_group(member) if hasattr(member, "keys") else member[()]
    return tree


def _text_checksum(tree: Tree) -> int | None:
    texts = sorted((name, value) for name, value in tree.items() if isinstance(value, str))
    return zlib.crc32(json.dumps(texts).encode()) if texts else None


def _as_computed(table: dict[str, Any]) -> dict[str, Any]:
    """Keep a stored model what it was when its results were computed, however it is read today.

    A lattice without its typed digits keeps the shells that it had, and a float keeps its noise.
    """
    lattice = table.get("lattice")
    if isinstance(lattice, dict):
        lattice.setdefault("typed", "unrecorded")
    return table | {key: _noise_as_text(table[key]) for key in table.keys() & _EXACT_KEYS}


def _noise_as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _noise_as_text(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_noise_as_text(item) for item in value]
    return value if without_noise(value) is value else repr(value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
