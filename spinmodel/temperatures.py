"""A job lists its temperatures, or gives them as a range such as "0.5:40:30:log"."""

from datetime import time
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from spinmodel.record import Temperature, parse_exact, plain_name

MAX_COUNT = 4096
DIGITS = 10
"""A range's temperatures are rounded to so many digits, which makes them equal on all machines."""

HOW = 'write a list, or a range "first:last:count" with ":log" at its end for equal ratios'


def _expanded(value: Any) -> Any:
    if isinstance(value, time):  # TOML takes 10:40:30 without quotes for a time of day
        value = value.isoformat()
    if not isinstance(value, (str, dict)):
        return value
    parts = [plain_name(part) for part in value.split(":")] if isinstance(value, str) else []
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise ValueError(f"is no list of temperatures; {HOW}")
    first, last, count = map(parse_exact, parts[:3])
    if min(first, last) <= 0 or first == last:
        raise ValueError("a range runs between two different temperatures above 0")
    if count.denominator != 1 or not 2 <= count <= MAX_COUNT:
        raise ValueError(f"a range has a whole number of temperatures, from 2 to {MAX_COUNT}")
    spaced = np.geomspace if parts[3:] else np.linspace
    return [float(f"{t:.{DIGITS}g}") for t in spaced(float(first), float(last), int(count))]


Temperatures = Annotated[
    tuple[Temperature, ...], Field(max_length=MAX_COUNT), BeforeValidator(_expanded)
]
