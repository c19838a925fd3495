"""A number, its error, and whether it can be trusted."""

import math
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, model_validator

from spinmodel.record import Record

Nested = TypeVar("Nested")


class Estimate(Record):
    """`error` is one standard error from Monte Carlo, and a bound from the tensor network."""

    value: float | None
    error: float | None = Field(ge=0)
    status: Literal["ok", "inconclusive"] = "ok"
    reason: str | None = None
    """Why it is inconclusive, and what to change."""

    @model_validator(mode="after")
    def _trusted_numbers_exist(self) -> Self:
        if self.ok and (self.value is None or self.error is None):
            raise ValueError("an ok estimate needs a value and an error")
        return self

    @classmethod
    def of(cls, value: float | None, error: float | None, reason: str | None = None) -> Self:
        """Ok, unless there is a `reason` for doubt or a number is missing or not finite."""
        value, error = (x if x is not None and math.isfinite(x) else None for x in (value, error))
        if not reason and (value is None or error is None):
            reason = "no finite value with an error could be computed"
        status: Literal["ok", "inconclusive"] = "inconclusive" if reason else "ok"
        return cls(value=value, error=error, status=status, reason=reason or None)

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    def doubted(self, reason: str | None) -> Self:
        """The same numbers, made inconclusive by `reason` if there is one."""
        return self.of(self.value, self.error, "; ".join(filter(None, (self.reason, reason))))

    def within(self, resolution: float, remedy: str) -> Self:
        """The same numbers, made inconclusive if the error is wider than `resolution`."""
        too_wide = self.ok and self.error is not None and self.error > resolution
        return self.doubted(f"the error is too wide to use; {remedy}") if too_wide else self

    def __str__(self) -> str:
        if self.value is None:
            return "no value"
        if not self.error:
            return f"{self.value:.12g}"
        decimals = 1 - math.floor(math.log10(self.error))
        digits = min(15, max(2, decimals + 1 + math.floor(math.log10(abs(self.value) or 1))))
        return f"{self.value:#.{digits}g} ± {self.error:.2g}"


def doubted_throughout(value: Nested, reason: str) -> Nested:
    """Give this reason, in place of their own, to all estimates in nested records and tuples."""
    doubted: Any = value
    if isinstance(value, Estimate):
        doubted = Estimate.of(value.value, value.error, reason)
    elif isinstance(value, Record):
        fields = {name: doubted_throughout(field, reason) for name, field in value}
        doubted = value.model_copy(update=fields)
    elif isinstance(value, tuple):
        doubted = tuple(doubted_throughout(each, reason) for each in value)
    return doubted
