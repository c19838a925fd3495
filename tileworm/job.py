"""A job: one model, the settings of both engines, and the claims to check."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, ValidationError, model_validator

from compare.expect import Expect
from mc.settings import McSettings
from spinmodel.errors import InputError, suggestion
from spinmodel.input.lattice import require_components
from spinmodel.input.model import Model, warn_of_misreadings
from spinmodel.input.terms import fault_of_sites
from spinmodel.measure import Measure
from spinmodel.record import Record, plain_name
from spinmodel.store import write_bytes
from spinmodel.temperatures import MAX_COUNT
from spinmodel.torus import parse_sizes
from tileworm import jobtext
from tileworm.mistakes import explain
from tileworm.paths import typed_path
from tn.settings import TnSettings
from tn.tiles.cluster import check_cluster

BUNDLED = Path(__file__).resolve().parent.parent / "jobs"


class Job(Record):
    """The tables of a job file: `Job(model=model, mc={"sizes": [3, 4]})`."""

    title: str = Field(default="", max_length=1000)
    model: Model
    tn: TnSettings = Field(default_factory=TnSettings)
    mc: McSettings = Field(default_factory=McSettings)
    measure: Measure = Field(default_factory=Measure)
    expect: Expect = Field(default_factory=Expect)

    @model_validator(mode="after")
    def _sizes_suit_the_lattice(self) -> Self:
        """The record is frozen only once its sizes are written out."""
        for table, key in (("mc", "sizes"), ("mc", "limit_sizes"), ("tn", "tori")):
            settings = getattr(self, table)
            if isinstance(typed := getattr(settings, key), tuple):
                try:
                    sizes = parse_sizes(typed, self.model.compiled.dimension)
                except ValueError as error:
                    raise ValueError(f"{table}.{key}: {error}") from None
                self.__dict__[table] = settings.model_copy(update={key: sizes})
        return self

    @model_validator(mode="after")
    def _cluster_suits_the_model(self) -> Self:
        if self.tn.cluster:
            if fault := fault_of_sites(self.tn.cluster, self.model.lattice.compiled):
                raise ValueError(f"tn.cluster: {fault}")
            check_cluster(self.model.compiled, self.tn.cluster)
        if self.tn.construction == "vertex" and self.model.compiled.constraint:
            raise ValueError('tn.construction: infinite couplings need "cluster"; remove the key')
        return self

    @model_validator(mode="after")
    def _measurements_suit_the_job(self) -> Self:
        measure, dimension = self.measure, self.model.compiled.dimension
        for number, wavevector in enumerate(measure.wavevectors):
            require_components(f"measure.wavevectors[{number}]", wavevector, dimension)
        if measure.plane and dimension != 3:
            raise ValueError(
                "measure.plane: the lattice has two dimensions; give wavevectors instead"
            )
        if len(measure.temperatures_with(self.tn.temperatures)) > MAX_COUNT:
            raise ValueError(f"measure.temperatures: with those of [tn], the limit is {MAX_COUNT}")
        if not (measure.ground_state or measure.coldest or self.mc.temperatures):
            raise ValueError(
                "measure.ground_state: without it, both engines need something else to measure; "
                "give [measure] temperatures or transitions"
            )
        if not measure.ground_state and self.expect.has_claims:
            raise ValueError(
                "expect: its claims are about the ground state; remove them, or set "
                "measure.ground_state = true"
            )
        return self

    @classmethod
    def read(cls, source: str | os.PathLike[str], overrides: Iterable[str] = ()) -> Self:
        """From a path or a bundled job's name, with overrides such as "mc.steps=5000"."""
        path = locate(source)
        table = jobtext.read_table(path)
        overrides = list(overrides)
        defined = {name.casefold() for name in _parameters(table)}
        for override in overrides:
            _apply(override, table)
        try:
            job = cls.model_validate(table)
        except ValidationError as error:
            origin = f"{source} (with --set)" if overrides else source
            raise InputError(f"{origin}: {explain(error, cls)}") from error
        for name in job.model.unused_parameters:
            if name.casefold() not in defined:
                known = [other for other in job.model.parameters if other.casefold() in defined]
                remedy = suggestion(name, known) if known else "name it in J, h or a term"
                raise InputError(f"--set model.parameters.{name}: no coupling uses it; {remedy}")
        warn_of_misreadings(job.model)
        return job


def as_table(job: Job) -> dict[str, Any]:
    return job.model_dump(mode="json", exclude_none=True)


def as_toml(job: Job) -> str:
    """A job file that reads back as `job`, with every default written out."""
    table = as_table(job)
    lines = [tomli_w.dumps({"title": table.pop("title")})]
    for name, section in table.items():
        lines += [f"[{name}]", *(f"{key} = {_inline(value)}" for key, value in section.items()), ""]
    return "\n".join(lines)


def _inline(value: Any) -> str:
    """`tomli_w` would give every number of every site a line of its own."""
    if isinstance(value, list):
        items = [_inline(item) for item in value]
        if value and isinstance(value[0], dict):
            return "[\n" + "".join(f"  {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(_key(key) + _inline(item) for key, item in value.items()) + " }"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").strip()


def _key(name: str) -> str:
    return f"{name} = " if name.isascii() else f'"{name}" = '


def write_starter(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists already; give another name")
    write_bytes(path, Path(__file__).with_name("starter.toml").read_bytes())


def bundled_jobs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"), key=lambda p: p.stem)}


def locate(source: str | os.PathLike[str]) -> Path:
    """A file of that name comes before a bundled job; a folder, such as its results, does not."""
    path, bundled = typed_path(source), bundled_jobs()
    name = plain_name(str(source))
    try:
        if path.exists() and not path.is_dir():
            return path
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from error
    if name in bundled:
        return bundled[name]
    if path.is_dir():
        raise InputError(f"{source} is a folder; give a job file or a bundled job's name")
    nearby = [file.name for file in Path().glob("*.toml")]
    raise InputError(
        f"there is no file or bundled job '{source}'; {suggestion(name, [*bundled, *nearby])}"
    )


def _parameters(table: dict[str, Any]) -> dict[str, Any]:
    model = table.get("model")
    found = model.get("parameters") if isinstance(model, dict) else None
    return found if isinstance(found, dict) else {}


def _apply(override: str, table: dict[str, Any]) -> None:
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {override}: write it as key=value, such as mc.steps=5000")
    *sections, last = map(jobtext.field_name, key.split("."))
    spelt = {name.casefold(): name for name in _parameters(table)}
    if not sections and last.casefold() in spelt and last not in Job.model_fields:
        sections = ["model", "parameters"]
    label = "parameters" if last == "parameters" else "value"
    try:
        parsed = jobtext.parse(f"{label} = {text}")
    except InputError as error:
        if text.strip()[:1] in ("", "[", "{") and jobtext.field_name(key) != "title":
            raise InputError(f"--set {key}: {error}") from error
        parsed = {}
    if sections == ["model", "parameters"]:
        last = spelt.get(last.casefold(), key.rpartition(".")[2].strip())
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise InputError(f"--set {key}: '{section}' is not a table; set it whole")
    # The shell strips the quotes from method="ctmrg", so bare text is taken as a string.
    value = parsed[label] if list(parsed) == [label] else text
    table[last] = text if last == "title" and not isinstance(value, str) else value
