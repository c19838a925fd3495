"""The models of a census: Ising spins with three shells of small whole couplings, and a field.

Macroscopic degeneracy lives on the boundaries between ordered phases. Small whole numbers often
lie on one, above all antiferromagnetic couplings with an even field, so those are drawn most.
Even so, five models in six are ordered. Most of those are passed over, by a test on tiny tori
that uses neither engine, so that no change to an engine changes what is drawn.
"""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from compare.enumeration import spectrum
from spinmodel.input.lattice import NAMED, TypedLattice
from spinmodel.input.model import Model
from spinmodel.torus import Torus

FREE_SPIN = -1
"""Stands for the field at which one spin of the fully polarised state turns over at no cost."""

FIRST_SHELL = (-2, -1, 1, 1, 2, 2, 2, 3, 3, 4, 4)
FURTHER_SHELLS = (-1, 0, 0, 0, 1, 1, 1, 1, 1, 2)
FIELDS = (0, 0, 0, 0, 0, 1, 2, 2, 3, 4, 4, 5, 6, 6, 8, 10, 12, FREE_SPIN, FREE_SPIN, FREE_SPIN)
"""A value that is listed twice is drawn twice as often."""

ORDERED_KEPT = 0.15
"""The share that is kept of the models that look ordered, which makes them about half of all."""
TINY_TORI = (12, 16, 18)
"""Their sites. These hold the periods 2, 3 and 4, and are enumerated in a fraction of a second."""
ORIENTATIONS = 2
"""A model looks ordered if it has at most so many ground states for each shift and spin flip."""


class Candidate(NamedTuple):
    lattice: str
    J: tuple[int, ...]
    h: int

    @property
    def name(self) -> str:
        return f"{self.lattice}_J{','.join(map(str, self.J))}_h{self.h}"

    @property
    def job_file(self) -> str:
        return f'[model]\nlattice = "{self.lattice}"\nJ = {list(self.J)}\nh = {self.h}\n'


def candidates(seed: int) -> Iterator[Candidate]:
    """Yield models, none twice, in an order that the seed alone fixes."""
    generator = random.Random(seed)
    planes = sorted(name for name, named in NAMED.items() if len(named["vectors"]) == 2)
    lattices = [(name, _neighbours(name)) for name in planes]
    choices = (range(len(lattices)), FIRST_SHELL, FURTHER_SHELLS, FURTHER_SHELLS, FIELDS)
    possible = math.prod(len(set(values)) for values in choices)
    draws, models = set[tuple[int, ...]](), set[Candidate]()
    while len(draws) < possible:
        # Of the generator's methods, only random() is the same in every version of Python.
        draw = tuple(values[int(generator.random() * len(values))] for values in choices)
        draws.add(draw)
        (name, neighbours), couplings, field = lattices[draw[0]], draw[1:-1], draw[-1]
        if field == FREE_SPIN:
            field = max(0, round(sum(z * J for z, J in zip(neighbours, couplings, strict=True))))
        if (candidate := Candidate(name, couplings, field)) not in models:
            models.add(candidate)
            if generator.random() < ORDERED_KEPT or looks_degenerate(candidate):
                yield candidate


def looks_degenerate(candidate: Candidate) -> bool:
    """Whether the tiny tori of lowest energy have more ground states than an order would."""
    model = Model.model_validate(candidate._asdict())
    tori = [
        Torus.of(model.compiled, ((cells // height, 0), (shift, height)))
        for cells in {max(1, sites // model.cell_sites) for sites in TINY_TORI}
        for height in range(1, math.isqrt(cells) + 1)
        if cells % height == 0
        for shift in range(cells // height // 2 + 1)
    ]
    found = [(s.lowest_energy, s.ground_states / t.cells) for t in tori if (s := spectrum(t))]
    lowest = min(energy for energy, _ in found)
    most = max(states for energy, states in found if energy == lowest)
    return most > ORIENTATIONS * (1 if candidate.h else model.states)


def _neighbours(name: str) -> list[float]:
    """How many a site has in each of the three shells, on average."""
    lattice = TypedLattice.model_validate(name)
    return [2 * len(shell) / len(lattice.basis) for shell in lattice.shells(3)]
