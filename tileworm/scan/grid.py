"""Which couplings a scan varies, and what `scan.json` holds."""

import math
import re
import warnings
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import Any, ClassVar

from spinmodel.errors import InputError
from spinmodel.estimate import Estimate
from spinmodel.input.misreadings import nearly_short
from spinmodel.input.model import MAX_SHELLS, Model
from spinmodel.measure import Measure
from spinmodel.record import Exact, Record, parse_exact, write_exact
from spinmodel.store import FORMAT
from tn.result import Phase as ThermalPhase
from tn.result import ThermalPoint, Transition
from tn.settings import TnSettings

MAX_POINTS = 100_000


class Axis(Record):
    name: str
    """A parameter, or else `J1`, `J2`, …, `h`, `D`, or `term1`, `term2`, … for the `terms`."""
    values: tuple[Exact, ...]


class Point(Record):
    format: int = FORMAT
    couplings: tuple[Exact, ...]
    lower: str | None = None
    upper: str | None = None
    certified: bool = False
    tiles: int | None = None
    cluster_spins: int | None = None
    phase: str | None = None
    """A digest of the cluster and its tiles; None if uncertified, or if all couplings are zero."""
    entropy: Estimate | None = None
    reason: str | None = None
    """Why the point is not certified."""
    magnetisation: Estimate | None = None
    """This is None only in a point that an earlier release stored."""
    magnetisation_bounds: tuple[str, str] | None = None
    """No ground state lies outside these two fractions."""
    slope: str | None = None
    """Along one axis, the energy `upper` of the point's periodic state changes at this rate."""
    thermal: tuple[ThermalPoint, ...] = ()
    """This and the next three are as in `tn.json`, for the scan's `measure`."""
    transitions: tuple[Transition, ...] = ()
    transitions_reason: str | None = None
    phases: tuple[ThermalPhase, ...] = ()

    THERMAL: ClassVar = ("thermal", "transitions", "transitions_reason", "phases")

    @property
    def has_free_spins(self) -> bool:
        return self.certified and not self.phase

    @property
    def thermal_ok(self) -> bool:
        located = not self.transitions_reason and all(each.T.ok for each in self.transitions)
        return located and not any(each.doubted for each in self.thermal)

    @property
    def energy(self) -> float | None:
        return float(Fraction(self.lower)) if self.certified and self.lower else None


class Phase(Record):
    """From `low` to `high` on the axis x, the ground energy per site is intercept + slope · x."""

    low: str
    high: str
    intercept: str
    slope: str
    magnetisation: Estimate
    magnetisation_bounds: tuple[str, str] | None = None


class Unresolved(Record):
    """Boundaries that are not listed may lie from `low` to `high`."""

    low: str
    high: str
    reason: str


class Scan(Record):
    format: int = FORMAT
    model: Model
    settings: TnSettings
    axes: tuple[Axis, ...]
    measure: Measure | None = None
    """The points were solved at these temperatures and searched in this window, if at any."""
    points: tuple[Point, ...] = ()
    """Empty until the scan has finished; the last axis runs fastest."""
    boundaries: tuple[str, ...] | None = None
    """This and the next two are None unless the scan has one axis and has finished."""
    phases: tuple[Phase, ...] | None = None
    unresolved: tuple[Unresolved, ...] | None = None

    @property
    def grid(self) -> list[tuple[Fraction, ...]]:
        return list(product(*(axis.values for axis in self.axes)))

    @property
    def intervals(self) -> list[Phase | Unresolved]:
        """The phases and the unresolved intervals cover the axis, and are listed in its order."""
        parts: list[Phase | Unresolved] = [*(self.phases or ()), *(self.unresolved or ())]
        return sorted(parts, key=lambda part: (Fraction(part.low), Fraction(part.high)))

    @property
    def ok(self) -> bool:
        waived = self.measure is not None and not self.measure.ground_state
        return all(
            (p.certified or waived) and (p.entropy is None or p.entropy.ok) and p.thermal_ok
            for p in self.points
        )

    def named(self, point: Point) -> list[str]:
        """Write each of a point's couplings, as in "h = 4"."""
        values = zip(self.axes, point.couplings, strict=True)
        return [f"{axis.name} = {write_exact(value)}" for axis, value in values]

    def same_models(self, other: "Scan") -> bool:
        """Whether the same couplings give the same models, whatever digits the lattices had."""
        ours, theirs = self.model, other.model
        if any(value != getattr(theirs, key) for key, value in ours if key != "lattice"):
            return False
        varied = [axis.name for axis in self.axes if axis.name not in ours.parameters]
        count = max((int(name[1:]) for name in varied if name.startswith("J")), default=0)
        count = max(count, len(ours.J)) if ours.parameters else count
        try:
            return ours.same_physics(theirs) and (
                ours.lattice.shells(count) == theirs.lattice.shells(count)
            )
        except InputError:
            return ours == theirs

    def model_at(self, couplings: Sequence[Fraction]) -> Model:
        return Model.model_validate(self.table_at(couplings))

    def table_at(self, couplings: Sequence[Fraction]) -> dict[str, Any]:
        table = self.model.model_dump(mode="json")
        for axis, value in zip(self.axes, couplings, strict=True):
            if parameter := self.model.parameters.spelling(axis.name):
                table["parameters"][parameter] = value
            elif axis.name in ("h", "D"):
                table[axis.name] = value
            elif axis.name.startswith("J"):
                shell = int(axis.name[1:])
                table["J"] += [0] * (shell - len(table["J"]))
                table["J"][shell - 1] = value
            else:
                table["terms"][int(axis.name.removeprefix("term")) - 1]["J"] = value
        return table


def thermal_measure(measure: Measure, settings: TnSettings) -> Measure:
    """Return what `--thermal` asks of each point, with the temperatures of both tables."""
    temperatures = measure.temperatures_with(settings.temperatures)
    if not (temperatures or measure.transitions):
        raise InputError("--thermal: give [measure] temperatures, or transitions such as [1, 4]")
    return measure.model_copy(update={"temperatures": sorted(set(temperatures))})


def parse_axes(texts: Sequence[str], model: Model) -> tuple[Axis, ...]:
    axes = tuple(_axis(text, model) for text in texts)
    if len(axes) not in (1, 2) or len({axis.name for axis in axes}) < len(axes):
        raise InputError("--vary one coupling or two different ones, such as --vary J2=-2:2:21")
    if math.prod(len(axis.values) for axis in axes) > MAX_POINTS:
        raise InputError(f"--vary: the limit is {MAX_POINTS} points; use a coarser grid")
    return axes


def _axis(text: str, model: Model) -> Axis:
    name, _, values = (part.strip().casefold() for part in text.partition("="))
    names = {f"j{n}": f"J{n}" for n in range(1, MAX_SHELLS + 1)} | {"h": "h"}
    names |= {"d": "D"} if model.compiled.spin_values else {}
    names |= {f"term{n}": f"term{n}" for n in range(1, len(model.terms) + 1)}
    names |= {parameter.casefold(): parameter for parameter in model.parameters}
    if name not in names:
        raise InputError(
            f"--vary {text}: vary {''.join(f'{p}, ' for p in model.parameters)}J1, J2, …, h, D, or "
            f"one of the job's {len(model.terms)} explicit terms as term1, term2, …"
        )
    if names[name] in model.unused_parameters:
        raise InputError(f"--vary {text}: no coupling uses this parameter; name it in one")
    if name == "h" and model.moments and name not in model.parameters:
        raise InputError(
            f'--vary {text}: with moments h is a vector; write h = ["B", "B", "B"], say, with a '
            "parameter B, and vary that"
        )
    by_class = [f"j{n + 1}" for n, coupling in enumerate(model.J) if isinstance(coupling, tuple)]
    if name in by_class and name not in model.parameters:
        raise InputError(
            f"--vary {text}: this shell has a coupling for each class; make one of them a "
            "parameter, and vary that"
        )
    try:
        if span := re.fullmatch(r"([^:]+):([^:]+):\s*(\d{1,9})", values):
            first, last, count = parse_exact(span[1]), parse_exact(span[2]), int(span[3])
            if not 2 <= count <= MAX_POINTS:
                raise ValueError(f"the count is from 2 to {MAX_POINTS}")
            typed = {first, last}
            listed = {first + (last - first) * n / (count - 1) for n in range(count)}
        else:
            listed = typed = {parse_exact(value) for value in values.split(",")}
        if sign := nearly_short(f"--vary {names[name]}", typed):
            warnings.warn(sign, stacklevel=1)
        return Axis(name=names[name], values=tuple(sorted(listed)))
    except ValueError as error:
        raise InputError(f"--vary {text}: {error}. Give first:last:count, or a,b,c") from error
