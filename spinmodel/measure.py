"""The `[measure]` table of a job, which says what both engines are to report."""

from operator import not_
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from spinmodel.record import Exact, Record, Temperature
from spinmodel.temperatures import Temperatures

MAX_WAVEVECTORS = 1000


def _list_of(lengths: tuple[int, ...], wanted: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        is_list = hasattr(value, "__len__") and not isinstance(value, str | dict)
        if not is_list or len(value) not in lengths:
            raise ValueError(f"must be a list of {wanted}")
        return value

    return BeforeValidator(check)


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] == ends[1]:
        raise ValueError("the two temperatures are equal; give a range, such as [1, 4]")
    return min(ends), max(ends)


def _spanning(plane: Any) -> Any:
    if set(map(len, plane)) != {3}:
        raise ValueError("give two wavevectors of three numbers, such as [[1, 1, 0], [0, 0, 1]]")
    if not any(np.cross(*np.array(plane, object))):
        raise ValueError("the wavevectors are parallel; give two that span a plane")
    return plane


Wavevector = Annotated[
    tuple[Exact, ...],
    _list_of((2, 3), 'two numbers, or three; list the wavevectors as in [[0, 0], ["1/3", "2/3"]]'),
]
"""It is in fractions of the reciprocal vectors."""

Plane = Annotated[
    tuple[Wavevector, Wavevector],
    _list_of((2,), "two wavevectors, such as [[1, 1, 0], [0, 0, 1]]"),
    AfterValidator(_spanning),
]

TemperatureWindow = Annotated[
    tuple[Temperature, Temperature],
    _list_of((2,), "two numbers; give the lowest and highest temperature to search, as in [1, 4]"),
    AfterValidator(_ascending),
]


class Measure(Record):
    wavevectors: tuple[Wavevector, ...] = Field(default=(), max_length=MAX_WAVEVECTORS)
    """S(q) is given at these. With any, so are its map and the correlations by distance."""
    plane: Plane | None = Field(default=None, exclude_if=not_)
    """In three dimensions, the map of S(q) is drawn over the plane that these two span."""
    transitions: TemperatureWindow | None = None
    """Transitions are looked for between these temperatures."""
    temperatures: Temperatures = ()
    """Both engines report at these."""
    ground_state: StrictBool = True
    """Without it, nothing is computed or judged below the coldest temperature asked for."""

    @property
    def two_point(self) -> bool:
        """Say whether the two-point function is asked for."""
        return bool(self.wavevectors or self.plane)

    @property
    def coldest(self) -> float:
        """Return the temperature down to which this table asks, which is 0 with a ground state."""
        asked = (*self.temperatures, *(self.transitions or ()))
        return 0.0 if self.ground_state else min(asked, default=0.0)

    def temperatures_with(self, own: tuple[float, ...] | None) -> tuple[float, ...]:
        """List an engine's `own` temperatures, and then the further ones of this table."""
        own = own or ()
        return (*own, *(T for T in dict.fromkeys(self.temperatures) if T not in own))


NOTHING_MORE = Measure()
SEARCH_STOPPED = "the job was stopped before this search ended; repeat the command"
