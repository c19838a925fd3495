"""Signs that a valid model is not the one that its author meant. Each is a warning."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from spinmodel.lattice import Lattice
from spinmodel.noise import NOISE, short_number_near
from spinmodel.record import write_exact
from spinmodel.shells import FLOAT_NOISE, bonds_within

if TYPE_CHECKING:
    from spinmodel.model import Model

NEARLY_EQUAL = 0.02
"""Relative: coordinates of two digits, such as 0.33 and 0.87, part equal distances by this much."""
VISIBLY_UNEQUAL = 2e-4
"""Relative: four digits leave a shell narrower than this. With fewer, distances that are truly
different can fall within each other's rounding by chance."""


def warn_of_misreadings(model: "Model", *, shells_only: bool = False) -> None:
    signs = list(_doubtful_shells(model))
    if not shells_only:
        signs += filter(None, (_cartesian_basis(model.lattice), _separate_pieces(model)))
        signs += (f"no coupling uses the parameter {name}" for name in model.unused_parameters)
    signs += _split_levels(model)
    numbers: dict[str, set[Fraction]] = defaultdict(set)
    for key, coupling in model.typed_couplings():
        numbers[key].add(model.parameters.number(coupling))
    signs += _nearly_zero(numbers)
    numbers["values"] = set(model.values or ())
    signs += filter(None, (nearly_short(key, each) for key, each in numbers.items()))
    for sign in signs:
        warnings.warn(sign, stacklevel=1)  # from one place, so that Python shows each once


def _doubtful_shells(model: "Model") -> Iterator[str]:
    lattice = model.lattice
    if all("/" in text for text in lattice.typed):
        return
    couplings = [set(model.shell_couplings(n + 1).values()) for n in range(len(model.J))] + [{0}]
    for number, shell in enumerate(lattice.shells(len(model.J)), start=1):
        lengths = [lattice.length(bond) for bond in shell]
        short, long = min(lengths), max(lengths)
        if any(couplings[number - 1]) and long - short > VISIBLY_UNEQUAL * long:
            yield (
                f"J{number} joins the distances from {short:.6g} to {long:.6g}, since rounding "
                "explains their difference; if they do differ, give the lattice more digits"
            )
        further = map(lattice.length, bonds_within(lattice, (1 + NEARLY_EQUAL) * long))
        beyond = next((length for length in further if length > long), None)
        if beyond and couplings[number - 1] != couplings[number]:
            yield (
                f"the nearly equal distances {long:.9g} and {beyond:.9g} are in different shells, "
                f"and J{number} acts on the first alone; if they are meant to be equal, give the "
                "lattice more correct digits. Exact fractions silence this warning"
            )


def _split_levels(model: "Model") -> Iterator[str]:
    for term in model.hamiltonian:
        if term.finest_step < FLOAT_NOISE * abs(term.coupling):
            yield (
                f"two energies of the term on {[list(site) for site in term.sites]} differ by only "
                f"{float(term.finest_step):.2g}, which counts for the ground states; if they are "
                "meant to be equal, round the table"
            )


def nearly_short(key: str, numbers: Iterable[Fraction]) -> str | None:
    """Point out the first of these numbers that barely misses a short one."""
    for number in sorted(numbers):
        if (short := short_number_near(number, 4, FLOAT_NOISE)) and short != number:
            return (
                f"{key} is taken as typed, {float(number - short):+.2g} from {write_exact(short)}, "
                f"which counts for the ground states; if you mean {write_exact(short)}, write that"
            )
    return None


def _nearly_zero(numbers: dict[str, set[Fraction]]) -> Iterator[str]:
    """Hold each coupling against the largest. The entries of a table have a scale of their own."""
    sizes = [(key, abs(n)) for key in numbers if "table" not in key for n in numbers[key] if n]
    largest = max((size for _, size in sizes), default=1)
    for key, size in sizes:
        if (share := size / largest) < NOISE:
            yield (
                f"{key} is taken as typed, {float(share):.2g} of the largest coupling, which "
                "counts for the ground states; if you mean 0, write that"
            )


def _cartesian_basis(lattice: Lattice) -> str | None:
    """A basis looks Cartesian if, read so, it has more nearest neighbours, and over two a site."""
    fractions = np.array(lattice.basis, dtype=float) @ np.linalg.inv(lattice.cell)
    if lattice.name or np.abs(fractions).max() > 2:  # nobody places a basis so far off
        return None
    basis = (fractions.round(6) + 0.0).tolist()
    with suppress(ValueError):  # read so, it is no lattice
        other = Lattice.model_validate({"vectors": lattice.vectors, "basis": basis})
        if _shortest_bonds(other) > max(_shortest_bonds(lattice), len(basis)):
            return (
                "the basis looks Cartesian, but is read in fractions of the vectors; "
                f"if it is Cartesian, write basis = {basis}"
            )
    return None


def _shortest_bonds(lattice: Lattice) -> int:
    # No arrangement keeps its sites further apart than 1.075 √(area per site), as triangles do.
    bonds = bonds_within(lattice, 1.2 * math.sqrt(lattice.site_area))
    shortest = lattice.length(bonds[0])
    return sum(lattice.length(bond) < (1 + NEARLY_EQUAL) * shortest for bond in bonds)


def _separate_pieces(model: "Model") -> str | None:
    pieces = [_shape(periods) for _, periods in connected_pieces(model)]
    if pieces == [1]:
        return None
    kinds = {piece for piece in pieces if isinstance(piece, str)}
    if planes := sum(piece for piece in pieces if isinstance(piece, int)):
        kinds.add(f"{planes} interpenetrating lattices" if planes > 1 else "one lattice")
    return (
        f"the couplings leave the lattice in separate pieces ({' and '.join(sorted(kinds))}); "
        "if that is not meant, look at the bonds with --dry-run"
    )


def connected_pieces(
    model: "Model",
) -> Iterator[tuple[dict[int, tuple[int, int]], set[tuple[int, int]]]]:
    """Yield each set of basis sites that terms connect, and translations that generate its periods.

    Each site comes with a cell in which it is connected to the first site of cell (0, 0).
    """
    steps: list[list[tuple[int, int, int]]] = [[] for _ in range(model.cell_sites)]
    for term in model.hamiltonian:
        (x0, y0, a), *others = term.sites
        for x, y, b in others:
            steps[a].append((x - x0, y - y0, b))
            steps[b].append((x0 - x, y0 - y, a))
    cells: dict[int, tuple[int, int]] = {}
    for start in range(model.cell_sites):
        if start in cells:
            continue
        cells[start], reached, periods = (0, 0), [start], set()
        for a in reached:
            for dx, dy, b in steps[a]:
                x, y = cells[a][0] + dx, cells[a][1] + dy
                if b not in cells:
                    cells[b] = x, y
                    reached.append(b)
                periods.add((x - cells[b][0], y - cells[b][1]))
        yield {b: cells[b] for b in reached}, periods - {(0, 0)}


def _shape(periods: set[tuple[int, int]]) -> int | str:
    """The number of copies of a two-dimensional piece, or the name of a smaller one."""
    copies = math.gcd(*(a * d - b * c for (a, b), (c, d) in combinations(periods, 2)))
    return copies or ("chains" if periods else "isolated sites or clusters")
