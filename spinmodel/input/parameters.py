"""Couplings as they are typed: a number, or a multiple of a named parameter."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from spinmodel.errors import suggestion
from spinmodel.record import PLAIN_MINUS, parse_exact, write_exact

MAX_PARAMETERS = 100
MAX_NESTING = 16
"""A table has one level of lists for each site of its term."""

GREEK = "Α-ΡΣ-Ωα-ωϑϕϵµ"
_NAME = rf"[A-Za-z{GREEK}][A-Za-z{GREEK}0-9_]{{0,39}}"
_MULTIPLE = re.compile(
    rf"(?:(?P<before>[^*]+)\*|(?P<sign>[+-]))?(?P<name>{_NAME})"
    r"(?:\*(?P<times>[^*]+)|/(?P<over>[^/*]+))?"
)
_NOT_FINITE = ("nan", "inf", "infinity")


class Parameters(Mapping[str, Fraction]):
    """A frozen table of named numbers. A name keeps its letter case, and is found in any."""

    def __init__(self, table: Any) -> None:
        if not isinstance(table, Mapping):
            raise ValueError("must be a table of names and numbers, such as { K = 0.5 }")
        if len(table) > MAX_PARAMETERS:
            raise ValueError(f"the limit is {MAX_PARAMETERS} parameters; remove some")
        self._numbers: dict[str, Fraction] = {}
        for name, value in table.items():
            if not re.fullmatch(_NAME, str(name)) or name.casefold() in _NOT_FINITE:
                raise ValueError(
                    f"{str(name)[:40]!r} cannot be a name; use up to 40 Latin or Greek letters "
                    "without accents, digits or _, starting with a letter, and not nan or inf"
                )
            if self.spelling(name):
                raise ValueError(f"'{name}' is given twice, in different letter case; remove one")
            try:
                self._numbers[name] = parse_exact(value)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None

    def spelling(self, name: str) -> str | None:
        """Return the name as it was defined, or None if it was not."""
        return next((known for known in self if known.casefold() == name.casefold()), None)

    def __getitem__(self, name: str) -> Fraction:
        return self._numbers[self.spelling(name) or name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __hash__(self) -> int:
        return hash(frozenset(self._numbers.items()))

    def __repr__(self) -> str:
        return repr(self._numbers)

    def number(self, coupling: Fraction | str) -> Fraction:
        """Evaluate a coupling. Raise `ValueError` if it names no parameter of this table."""
        if not isinstance(coupling, str):
            return coupling
        factor, name = split_multiple(coupling)
        if name not in self:
            remedy = f"define it, as in parameters = {{ {name} = 1 }}"
            raise ValueError(
                f"'{name}' is no number and no parameter; "
                + (f"{suggestion(name, self)} Or {remedy}" if self else remedy)
            )
        return parse_exact(factor * self[name])


def split_multiple(text: str) -> tuple[Fraction, str]:
    """Return the factor and the name in "K", "-K", "-2*K" or "K/3"."""
    if not (match := _MULTIPLE.fullmatch(text)):
        raise ValueError(f'{text[:40]!r} is no number or multiple of a parameter, such as "-2*K"')
    before, times, over = (parse_exact(match[part] or 1) for part in ("before", "times", "over"))
    if not over:
        raise ValueError("it divides by zero")
    return (-1 if match["sign"] == "-" else 1) * before * times / over, match["name"]


def parse_coupling(value: Any) -> Fraction | str:
    """Return an exact number, or the text of a multiple of a parameter."""
    try:
        return parse_exact(value)
    except ValueError:
        # A lone "e" is the exponent of a number that is out of range.
        if not isinstance(value, str) or not re.search(
            rf"(?<![\d.])[A-Za-z]|\d[A-DF-Za-df-z]|[{GREEK}]", value
        ):
            raise
        text = re.sub(r"\s*([*/+-])\s*", r"\1", re.sub("[×·]", "*", value).translate(PLAIN_MINUS))
        if split_multiple(text.strip())[1].casefold() in _NOT_FINITE:
            raise
        return text.strip()


def parse_nested(value: Any, depth: int = MAX_NESTING) -> Any:
    """Parse a coupling, or lists of couplings up to `depth` deep, which become tuples."""
    if not (isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim)):
        return parse_coupling(value)
    if not depth:
        raise ValueError("the lists are nested too deeply; remove a pair of [ ]")
    return tuple(parse_nested(item, depth - 1) for item in value)


def flattened(nested: Any) -> Iterator[Fraction | str]:
    if isinstance(nested, tuple):
        for item in nested:
            yield from flattened(item)
    else:
        yield nested


def written(value: Any) -> Any:
    """Return couplings, or lists or tables of them, as the plainest JSON or TOML values."""
    if isinstance(value, Mapping):
        return {name: written(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return [written(item) for item in value]
    return write_exact(value) if isinstance(value, Fraction) else value


_WRITTEN = PlainSerializer(written, when_used="json")

Coupling = Annotated[Fraction | str, PlainValidator(parse_coupling), _WRITTEN]
ShellCoupling = Annotated[Any, PlainValidator(lambda value: parse_nested(value, 1)), _WRITTEN]
"""This is one coupling for a whole shell, or a tuple with one for each of its classes."""
Table = Annotated[
    Any, PlainValidator(lambda value: None if value is None else parse_nested(value)), _WRITTEN
]
TypedParameters = Annotated[Parameters, PlainValidator(lambda table: Parameters(table)), _WRITTEN]
