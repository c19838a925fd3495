"""Copies of sound evidence with one engine's stored result changed."""

from dataclasses import replace
from functools import cached_property

from compare.evidence import Evidence


def edited(record, path, change):
    """Copy a record with `change` applied at the end of a path; `...` stands for every item."""
    if not path:
        return change(record)
    step, *rest = path
    if isinstance(step, str):
        return record.model_copy(update={step: edited(getattr(record, step), rest, change)})
    return tuple(
        edited(item, rest, change) if step in (n, ...) else item for n, item in enumerate(record)
    )


def planted(sound, engine, path, change):
    """The HDF5 files stay as they are, so what was read from them is kept."""
    evidence = replace(sound, **{engine: edited(getattr(sound, engine), path, change)})
    read = {name for name, kind in vars(Evidence).items() if isinstance(kind, cached_property)}
    vars(evidence).update({name: vars(sound)[name] for name in read & vars(sound).keys()})
    return evidence
