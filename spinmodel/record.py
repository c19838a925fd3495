"""The base of every validated, frozen value, and the field types that they share."""

import re
import unicodedata
from collections.abc import Generator, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator

from spinmodel.errors import suggestion
from spinmodel.noise import without_noise

MAX_MAGNITUDE = 10**30
"""Wide enough for couplings in joules, narrow enough that a fourth power fits a float."""

PLAIN_MINUS = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-"))
"""The hyphens, dashes and minus signs that come with a number pasted from a document."""

MAX_DIGITS = 60
"""A number may have so many digits on either side of its point or of its fraction bar."""

_NUMBER = re.compile(r"[+-]?(\d+/\d+|(\d+(\.\d*)?|\.\d+)([eE][+-]?(?P<exponent>\d+))?)")
_OUT_OF_RANGE = "must be 0 or between 1e-30 and 1e30 in size; rescale your units"


class Record(BaseModel):
    """Frozen, with no NaN and no unknown key. `model_dump(mode="json")` validates back to it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """An updated copy is validated afresh, and keeps nothing that was cached from the old."""
        copied = super().model_copy(deep=deep)
        if not update:
            return copied
        kept = {name: value for name, value in copied if name in self.model_fields_set}
        return self.model_validate(kept | dict(update))

    def copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:  # type: ignore[override]
        """Pydantic's older name for `model_copy`."""
        return self.model_copy(update=update, deep=deep)

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        """The fields alone; pydantic would add the cached properties."""
        return ((name, getattr(self, name)) for name in type(self).model_fields)


class Source(Record):
    """A record as it was typed, with a property `compiled` that gives what it means.

    Scripts may read the compiled attributes from the record itself, as in `model.cell_sites`. The
    type checker does not see this, so the source always says which of the two it means.
    """

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or name == "compiled" or name in type(self).model_fields:
                return super().__getattr__(name)
            return getattr(self.compiled, name)


def parse_exact(value: Any) -> Fraction:
    """Return the number that is meant: a float loses its rounding noise, and text stays exact."""
    return parse_digits(without_noise(value))


def parse_digits(value: Any) -> Fraction:
    """Return a number exactly as it was typed: 0.1 is 1/10, and "1/3" is a third."""
    if isinstance(value, bool) or not isinstance(value, (Real, Decimal, str)):
        raise ValueError('must be a number, or a fraction in quotes such as "1/3"')
    text = re.sub(r"\s*/\s*", "/", str(value).strip()).translate(PLAIN_MINUS)
    if not (match := _NUMBER.fullmatch(text)) or re.search(r"/0+$", text):
        raise ValueError(f'{text[:40]!r} is no finite number; write one such as 0.25 or "1/3"')
    if max(map(len, re.findall(r"\d+", text))) > MAX_DIGITS:
        raise ValueError(f"{text[:20]}… is too long: the limit is {MAX_DIGITS} digits; round it")
    if len(match["exponent"] or "") > 3:  # such a power of ten must not be written out
        raise ValueError(_OUT_OF_RANGE)
    number = Fraction(text)
    if isinstance(value, float) and float(simple := number.limit_denominator(1000)) == value:
        number = simple  # Python's 1/3 is a float, and meant as a third
    if number and not Fraction(1, MAX_MAGNITUDE) <= abs(number) <= MAX_MAGNITUDE:
        raise ValueError(_OUT_OF_RANGE)
    return number


def write_exact(number: Fraction) -> int | float | str:
    """The plainest JSON or TOML value that `parse_exact` reads back as `number`."""
    if number.denominator == 1 and abs(number) < 2**53:
        return int(number)
    return (
        float(number)
        if Fraction(repr(float(number))) == number == parse_exact(float(number))
        else str(number)
    )


def plain_name(text: str) -> str:
    """Lower case, with no accents and no surrounding space."""
    letters = unicodedata.normalize("NFKD", text.strip().lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def one_of(*names: str) -> BeforeValidator:
    """Annotates a `Literal` so that any letter case is taken, and a slip gets the nearest name."""

    def choose(value: Any) -> str:
        name = plain_name(str(value))
        if name not in names:
            raise ValueError(f"{str(value)[:40]!r} is unknown; {suggestion(name, names)}")
        return name

    return BeforeValidator(choose)


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    if isinstance(value, Decimal):  # an exponent of a billion must not be expanded into an integer
        return float(value)
    return int(value) if isinstance(value, Integral) else value


Exact = Annotated[
    Fraction, PlainValidator(parse_exact), PlainSerializer(write_exact, when_used="json")
]
Whole = Annotated[int, BeforeValidator(_no_truth_value)]
Number = Annotated[float, BeforeValidator(_no_truth_value)]
Temperature = Annotated[Number, Field(gt=0, ge=1e-40, le=1e40)]
