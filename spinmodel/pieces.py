"""The pieces into which the terms of a Hamiltonian divide its lattice."""

from collections.abc import Iterator
from operator import add, sub

from spinmodel.hamiltonian import Hamiltonian

Cell = tuple[int, ...]


def connected_pieces(model: Hamiltonian) -> Iterator[tuple[dict[int, Cell], set[Cell]]]:
    """Yield each set of basis sites that terms connect, and translations that generate its periods.

    Each site comes with a cell in which it is connected to the first site of the first cell.
    """
    steps: list[list[tuple[Cell, int]]] = [[] for _ in range(model.cell_sites)]
    for term in model.cell_terms:
        (*here, a), *others = term.sites
        for *there, b in others:
            steps[a].append((tuple(map(sub, there, here)), b))
            steps[b].append((tuple(map(sub, here, there)), a))
    origin = (0,) * model.dimension
    cells: dict[int, Cell] = {}
    for start in range(model.cell_sites):
        if start in cells:
            continue
        cells[start], reached, periods = origin, [start], set()
        for a in reached:
            for step, b in steps[a]:
                cell = tuple(map(add, cells[a], step))
                if b not in cells:
                    cells[b] = cell
                    reached.append(b)
                periods.add(tuple(map(sub, cell, cells[b])))
        yield {b: cells[b] for b in reached}, periods - {origin}
