"""The `[expect]` table of a job: claims for the report to check."""

import re
from fractions import Fraction
from typing import Annotated, Any

from pydantic import AfterValidator, PlainSerializer, PlainValidator

from spinmodel.errors import suggestion
from spinmodel.record import Exact, Record, parse_exact, write_exact

CONSTANTS = {
    "S_TLIAF": 0.3230659472194505,  # triangular antiferromagnet (Wannier)
    "S_KAGOME": 0.5018331645598,  # kagome antiferromagnet (Kanô and Naya)
    "S_HARD_HEXAGONS": 0.33324272197618,  # Baxter
    "S_HARD_SQUARES": 0.407495101261,
    "S_SQUARE_DIMERS": 0.29156090403081875,  # Catalan's constant over π
    "S_SQUARE_ICE": 0.4315231086776713,  # (3/2) ln(4/3) (Lieb)
    "LN2": 0.6931471805599453,
}
CONSTANT_PRECISION = 1e-12
"""To which every constant above is known."""

_MULTIPLE = re.compile(
    r"(?:(?P<before>[^*]+)\*)?(?P<name>[A-Za-z]\w*)(?:\*(?P<times>.+)|/(?P<over>[^/]+))?"
)


def evaluate(claim: str) -> tuple[Fraction, float]:
    """The value of a claim such as "0.25", "-52/3" or "S_TLIAF/3", and its own precision."""
    match = _MULTIPLE.fullmatch(re.sub(r"\s*([*/])\s*", r"\1", re.sub("[×·]", "*", claim.strip())))
    if not match:
        return parse_exact(claim), 0.0
    name = match["name"].upper()
    if name not in CONSTANTS:
        raise ValueError(f"{name[:40]!r} is no number or constant; {suggestion(name, CONSTANTS)}")
    before, times, over = (parse_exact(match[part] or 1) for part in ("before", "times", "over"))
    if not over:
        raise ValueError("it divides by zero")
    factor = before * times / over
    return Fraction(CONSTANTS[name]) * factor, abs(float(factor)) * CONSTANT_PRECISION


def _claim(value: Any) -> str:
    text = value if isinstance(value, str) else str(write_exact(parse_exact(value)))
    evaluate(text)
    return text.strip()


def _not_negative(value: Fraction) -> Fraction:
    if value < 0:
        raise ValueError("must not be negative")
    return value


def _positive(value: Fraction) -> Fraction:
    if value <= 0:
        raise ValueError("must be positive, such as 1e-3")
    return value


Claim = Annotated[str, PlainValidator(_claim), PlainSerializer(str)]


class Expect(Record):
    """Claims about the infinite lattice, per site."""

    energy: Claim | None = None
    entropy: Claim | None = None
    entropy_at_least: Claim | None = None
    tolerance: Annotated[Exact, AfterValidator(_not_negative)] = Fraction(0)
    confirmed_within: Annotated[Exact, AfterValidator(_positive)] | None = None
    """The verdict is inconclusive unless half the confirmed window is at most this."""

    @property
    def has_claims(self) -> bool:
        return any(value is not None for key, value in self if key != "tolerance")
