"""A term of the Hamiltonian as the user writes it."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from spinmodel.input.lattice import MAX_OFFSET
from spinmodel.input.parameters import Coupling, Table
from spinmodel.record import Record, Whole

Offset = Annotated[Whole, Field(ge=-MAX_OFFSET, le=MAX_OFFSET)]
TypedSite = tuple[Offset, Offset, Annotated[Whole, Field(ge=0)]]


class ExplicitTerm(Record):
    """One entry of `terms`, as the user wrote it."""

    sites: tuple[TypedSite, ...] = Field(min_length=1, max_length=16)
    J: Coupling
    """It multiplies the `table` if there is one, and may then be left out."""
    table: Table = Field(default=None, exclude_if=lambda table: table is None)
    """The energies are indexed by the states of the sites, in the order written."""

    @model_validator(mode="before")
    @classmethod
    def _table_needs_no_coupling(cls, value: Any) -> Any:
        has_table = isinstance(value, dict) and value.get("table") is not None
        return {"J": 1} | value if has_table else value


def has_shape(nested: Any, states: int, spins: int) -> bool:
    """Tell whether nested tuples have one entry for each configuration of the spins."""
    if not isinstance(nested, tuple):
        return not spins
    return len(nested) == states and all(has_shape(item, states, spins - 1) for item in nested)
