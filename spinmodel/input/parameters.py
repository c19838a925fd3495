"""Couplings as they are typed: a number, or a multiple of a named parameter or of `inf`.

Whatever is infinite is kept as text, so that JSON can hold it.
"""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from spinmodel.errors import suggestion
from spinmodel.record import MAX_DIGITS, PLAIN_MINUS, parse_exact, write_exact

MAX_PARAMETERS = 100
MAX_NESTING = 16
"""A table has one level of lists for each site of its term."""

GREEK = "Α-ΡΣ-Ωα-ωϑϕϵµ"
_NAME = rf"[A-Za-z{GREEK}][A-Za-z{GREEK}0-9_]{{0,39}}"
_MULTIPLE = re.compile(
    rf"(?:(?P<before>[^*]+)\*|(?P<sign>[+-]))?(?P<name>{_NAME})"
    r"(?:\*(?P<times>[^*]+)|/(?P<over>[^/*]+))?"
)
INFINITE = "inf"
_SPELLINGS_OF_INFINITE = (INFINITE, "infinity")
_NOT_FINITE = ("nan", *_SPELLINGS_OF_INFINITE)
TIMES_ZERO = "inf times 0 has no value; remove the coupling, or give it another factor"


class Parameters(Mapping[str, Fraction | str]):
    """A frozen table of named numbers. A name keeps its letter case, and is found in any."""

    def __init__(self, table: Any) -> None:
        if not isinstance(table, Mapping):
            raise ValueError("must be a table of names and numbers, such as { K = 0.5 }")
        if len(table) > MAX_PARAMETERS:
            raise ValueError(f"the limit is {MAX_PARAMETERS} parameters; remove some")
        self._numbers: dict[str, Fraction | str] = {}
        for name, value in table.items():
            if not re.fullmatch(_NAME, str(name)) or name.casefold() in _NOT_FINITE:
                raise ValueError(
                    f"{str(name)[:40]!r} cannot be a name; use up to 40 Latin or Greek letters "
                    "without accents, digits or _, starting with a letter, and not nan or inf"
                )
            if self.spelling(name):
                raise ValueError(f"'{name}' is given twice, in different letter case; remove one")
            try:
                self._numbers[name] = _infinite(value) or parse_exact(value)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None

    def spelling(self, name: str) -> str | None:
        """Return the name as it was defined, or None if it was not."""
        return next((known for known in self if known.casefold() == name.casefold()), None)

    def __getitem__(self, name: str) -> Fraction | str:
        return self._numbers[self.spelling(name) or name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __hash__(self) -> int:
        return hash(frozenset(self._numbers.items()))

    def __repr__(self) -> str:
        return repr(self._numbers)

    def number(self, coupling: Fraction | str, infinite: bool = False) -> Fraction:
        """Return a coupling's finite part, or else its multiple of `inf`. One of the two is 0.

        Raises `ValueError` if it names no parameter of this table.
        """
        if not isinstance(coupling, str):
            return Fraction(0) if infinite else coupling
        factor, name = split_multiple(coupling)
        if not factor and (name == INFINITE or isinstance(self.get(name), str)):
            raise ValueError(TIMES_ZERO)
        if name == INFINITE:
            return factor if infinite else Fraction(0)
        if name not in self:
            remedy = f"define it, as in parameters = {{ {name} = 1 }}"
            raise ValueError(
                f"'{name}' is no number and no parameter; "
                + (f"{suggestion(name, self)} Or {remedy}" if self else remedy)
            )
        return parse_exact(factor * self.number(self[name], infinite))

    def value(self, coupling: Fraction | str) -> int | float | str:
        """Return what a coupling comes to, as a job would write it."""
        if not (multiple := self.number(coupling, infinite=True)):
            return write_exact(self.number(coupling))
        return _multiple_of_infinite(multiple)


def split_multiple(text: str) -> tuple[Fraction, str]:
    """Return the factor and the name in "K", "-K", "-2*K" or "K/3"."""
    if not (match := _MULTIPLE.fullmatch(text)):
        raise ValueError(f'{text[:40]!r} is no number or multiple of a parameter, such as "-2*K"')
    before, times, over = (parse_exact(match[part] or 1) for part in ("before", "times", "over"))
    if not over:
        raise ValueError("it divides by zero")
    return (-1 if match["sign"] == "-" else 1) * before * times / over, match["name"]


def _multiple_of_infinite(factor: Fraction) -> str:
    return (f"{factor}*" if abs(factor) != 1 else "-" * (factor < 0)) + INFINITE


def _infinite(value: Any) -> str | None:
    """Return the plainest text of a multiple of `inf`, or None for any other value."""
    text = _without_spaces(str(value)[: 4 * MAX_DIGITS]).replace("∞", INFINITE)
    if (match := _MULTIPLE.fullmatch(text)) and match["name"].casefold() in _SPELLINGS_OF_INFINITE:
        if not (factor := split_multiple(text)[0]):
            raise ValueError(TIMES_ZERO)
        return _multiple_of_infinite(factor)
    return None


def _without_spaces(text: str) -> str:
    plain = re.sub("[×·]", "*", text).translate(PLAIN_MINUS)
    return re.sub(r"\s*([*/+-])\s*", r"\1", plain).strip()


def parse_coupling(value: Any) -> Fraction | str:
    """Return an exact number, or the text of a multiple of a parameter or of `inf`."""
    try:
        return parse_exact(value)
    except ValueError:
        if infinite := _infinite(value):
            return infinite
        # A lone "e" is the exponent of a number that is out of range.
        if not isinstance(value, str) or not re.search(
            rf"(?<![\d.])[A-Za-z]|\d[A-DF-Za-df-z]|[{GREEK}]", value
        ):
            raise
        if split_multiple(text := _without_spaces(value))[1].casefold() in _NOT_FINITE:
            raise
        return text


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
Couplings = Annotated[Any, PlainValidator(lambda value: parse_nested(value, 1)), _WRITTEN]
"""This is one coupling or a tuple of them: for the classes of a shell, or the axes of a field."""
Table = Annotated[
    Any, PlainValidator(lambda value: None if value is None else parse_nested(value)), _WRITTEN
]
TypedParameters = Annotated[Parameters, PlainValidator(lambda table: Parameters(table)), _WRITTEN]
