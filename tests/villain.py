"""Villain's fully frustrated square lattice, written as explicit terms."""

from spinmodel.input.model import Model

VILLAIN = Model(
    lattice={"vectors": [[2, 0], [0, 1]], "basis": [[0, 0], [0.5, 0]]},
    terms=[
        {"sites": [[0, 0, 0], [0, 0, 1]], "J": -1},
        {"sites": [[0, 0, 1], [1, 0, 0]], "J": -1},
        {"sites": [[0, 0, 0], [0, 1, 0]], "J": -1},
        {"sites": [[0, 0, 1], [0, 1, 1]], "J": 1},
    ],
)
