"""A model whose terms leave the lattice in separate pieces, as one smaller model for each kind.

Second neighbours alone make three triangular lattices of one. Contracted together, they would need
the cube of the bond dimension that each needs alone.
"""

from fractions import Fraction

import numpy as np

from spinmodel.geometry.lattice import Lattice
from spinmodel.geometry.periods import Periods, hermite_form
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.pieces import Cell, connected_pieces
from tn.tiles.simplest_cell import IDENTITY, in_simplest_cell, inverse_of


def separate_pieces(model: Hamiltonian) -> list[tuple[Fraction, Hamiltonian | None]]:
    """Return the share of the sites and the model of each kind of piece, if there are several.

    Spins that feel no term have no model.
    """
    found = [(cells, _spanning(periods)) for cells, periods in connected_pieces(model)]
    if [vectors for _, vectors in found] == [IDENTITY]:
        return []
    return [(Fraction(len(c), model.cell_sites), _piece(model, c, vectors)) for c, vectors in found]


def _spanning(periods: set[Cell]) -> Periods:
    """Return two vectors that span the periods. Chains and clusters keep the whole lattice."""
    rows = hermite_form(periods)
    return rows if rows[1:] else IDENTITY


def _piece(model: Hamiltonian, cells: dict[int, Cell], vectors: Periods) -> Hamiltonian | None:
    """`cells` says in which cell each of the piece's basis sites is joined to the first."""
    inverse, number = inverse_of(vectors), {b: k for k, b in enumerate(cells)}
    terms = []
    for term in model.cell_terms:
        if (first := term.sites[0][2]) in cells:
            there = [(np.add((x, y), cells[first]) - cells[b], b) for x, y, b in term.sites]
            sites = [(*map(int, cell @ inverse), number[b]) for cell, b in there]
            terms.append(term.on(sites))
    if not terms:
        return None
    basis = [((np.array(model.lattice.basis[b]) + cells[b]) @ inverse).tolist() for b in cells]
    lattice = Lattice.of(vectors @ np.array(model.lattice.vectors), basis)
    piece = Hamiltonian.of(lattice, model.spins, terms)
    return in_simplest_cell(piece) or piece
