"""A term of the Hamiltonian as the user writes it."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field, model_validator

from spinmodel.geometry.lattice import DIMENSIONS, Lattice
from spinmodel.input.lattice import MAX_OFFSET
from spinmodel.input.parameters import Coupling, Table
from spinmodel.record import Record, Whole

TypedSite = tuple[Whole, ...]
"""It is [x, y, b] or [x, y, z, b]. Only the lattice tells which, in `fault_of_sites`."""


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


def fault_of_sites(sites: Sequence[TypedSite], lattice: Lattice) -> str | None:
    """Say why one of these is no site of the lattice, if one is not."""
    for site in map(list, sites):
        if len(site) != lattice.dimension + 1:
            form = ", ".join("xyz"[: lattice.dimension])
            return (
                f"the lattice has {DIMENSIONS[lattice.dimension]} dimensions, so a site is "
                f"[{form}, basis index], unlike {site[:8]}"
            )
        if max(map(abs, site[:-1])) > MAX_OFFSET:
            return f"a site lies too far off: the limit is {MAX_OFFSET} cells each way"
        if not 0 <= site[-1] < len(lattice.basis):
            return f"{site} is off the basis; use an index up to {len(lattice.basis) - 1}"
    return None


def has_shape(nested: Any, states: int, spins: int) -> bool:
    """Tell whether nested tuples have one entry for each configuration of the spins."""
    if not isinstance(nested, tuple):
        return not spins
    return len(nested) == states and all(has_shape(item, states, spins - 1) for item in nested)
