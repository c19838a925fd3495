"""Signs that a valid model is not the one that its author meant. Each is a warning."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from spinmodel.geometry.lattice import Lattice
from spinmodel.geometry.periods import hermite_form
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input.lattice import TypedLattice
from spinmodel.noise import short_number_near
from spinmodel.pieces import connected_pieces
from spinmodel.record import write_exact
from spinmodel.terms import Term
from spinmodel.thresholds import FLOAT_NOISE, NEARLY_EQUAL, NOISE, VISIBLY_UNEQUAL


def doubtful_shells(typed: TypedLattice, by_shell: list[set[float | str]]) -> Iterator[str]:
    """`by_shell` holds the couplings that `J` gives to the bonds of each shell."""
    if all("/" in text for text in typed.typed):
        return
    lattice, couplings = typed.compiled, [*by_shell, set[float | str]([0])]
    for number, shell in enumerate(typed.shells(len(by_shell)), start=1):
        lengths = [lattice.length(bond) for bond in shell]
        short, long = min(lengths), max(lengths)
        if any(couplings[number - 1]) and long - short > VISIBLY_UNEQUAL * long:
            yield (
                f"J{number} joins the distances from {short:.6g} to {long:.6g}, since rounding "
                "explains their difference; if they do differ, give the lattice more digits"
            )
        further = map(lattice.length, lattice.bonds_within((1 + NEARLY_EQUAL) * long))
        beyond = next((length for length in further if length > long), None)
        if beyond and couplings[number - 1] != couplings[number]:
            yield (
                f"the nearly equal distances {long:.9g} and {beyond:.9g} are in different shells, "
                f"and J{number} acts on the first alone; if they are meant to be equal, give the "
                "lattice more correct digits. Exact fractions silence this warning"
            )


def split_levels(terms: Iterable[Term]) -> Iterator[str]:
    for term in terms:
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


def nearly_zero(numbers: dict[str, set[Fraction]]) -> Iterator[str]:
    """Hold each coupling against the largest. The entries of a table have a scale of their own."""
    sizes = [(key, abs(n)) for key in numbers if "table" not in key for n in numbers[key] if n]
    largest = max((size for _, size in sizes), default=1)
    for key, size in sizes:
        if (share := size / largest) < NOISE:
            yield (
                f"{key} is taken as typed, {float(share):.2g} of the largest coupling, which "
                "counts for the ground states; if you mean 0, write that"
            )


def cartesian_basis(lattice: TypedLattice) -> Iterator[str]:
    """A basis looks Cartesian if, read so, it has more nearest neighbours, and over two a site."""
    basis = lattice.basis_if_cartesian
    if lattice.name or np.abs(basis).max() > 2:  # nobody places a basis so far off
        return
    with suppress(ValueError):  # read so, it is no lattice
        other = TypedLattice.model_validate({"vectors": lattice.vectors, "basis": basis})
        if _shortest_bonds(other.compiled) > max(_shortest_bonds(lattice.compiled), len(basis)):
            yield (
                "the basis looks Cartesian, but is read in fractions of the vectors; "
                f"if it is Cartesian, write basis = {basis}"
            )


def _shortest_bonds(lattice: Lattice) -> int:
    return len(lattice.bonds_within((1 + NEARLY_EQUAL) * lattice.shortest_distance))


def separate_pieces(model: Hamiltonian) -> Iterator[str]:
    pieces = [_shape(periods, model.dimension) for _, periods in connected_pieces(model)]
    if pieces == [1]:
        return
    kinds = {piece for piece in pieces if isinstance(piece, str)}
    if copies := sum(piece for piece in pieces if isinstance(piece, int)):
        kinds.add(f"{copies} interpenetrating lattices" if copies > 1 else "one lattice")
    yield (
        f"the couplings leave the lattice in separate pieces ({' and '.join(sorted(kinds))}); "
        "if that is not meant, look at the bonds with --dry-run"
    )


def _shape(periods: set[tuple[int, ...]], dimension: int) -> int | str:
    """The number of copies of a piece that extends every way, or the name of a smaller one."""
    rows = hermite_form(periods)
    if len(rows) == dimension:
        return int(np.diag(rows).prod())
    return ("isolated sites or clusters", "chains", "layers")[len(rows)]
