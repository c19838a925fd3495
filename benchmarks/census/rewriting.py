"""The same Hamiltonian as a user might also have typed it: in another cell, and another gauge."""

import random
from fractions import Fraction
from typing import Any

import numpy as np

from spinmodel.input.model import Model

SHEARS = (-2, -1, 1, 2)


def retyped(model: Model, steps: Any) -> Model:
    """Type the same sites and shells with these whole multiples of the lattice vectors."""
    (a, b), (c, d) = np.array(steps).tolist()
    inverse = np.array([[d, -b], [-c, a]]) * Fraction(1, a * d - b * c)
    cells = np.mgrid[-6:7, -6:7].reshape(2, -1).T.astype(object)
    basis = {tuple((cell + site) @ inverse % 1) for cell in cells for site in model.lattice.basis}
    vectors = (np.array(steps) @ model.lattice.compiled.cell).tolist()
    return model.model_copy(update={"lattice": {"vectors": vectors, "basis": sorted(basis)}})


def rewritten(model: Model, generator: random.Random) -> Model:
    """Double an Ising model's cell, shear it, and turn over the spins of one basis site."""

    def drawn(choices: Any) -> Any:
        return choices[int(generator.random() * len(choices))]

    shear = drawn([[[1, 0], [k, 1]] for k in SHEARS] + [[[1, k], [0, 1]] for k in SHEARS])
    typed = retyped(model, np.array(drawn([[[2, 0], [0, 1]], [[1, 0], [0, 2]]])) @ shear)
    turned = drawn(range(typed.cell_sites))
    terms = [
        {"sites": term.sites, "J": term.coupling * (-1) ** [s[2] for s in term.sites].count(turned)}
        for term in typed.hamiltonian
    ]
    return Model.model_validate({"lattice": typed.lattice, "terms": terms})


def by_terms(model: Model, generator: random.Random) -> Model:
    """List the same terms on a square grid, with the sites renumbered and in other cells."""
    order = generator.sample(range(model.cell_sites), model.cell_sites)
    moves = [(generator.randint(-1, 1), generator.randint(-1, 1)) for _ in order]
    basis = {
        new: [x + dx, y + dy]
        for new, (x, y), (dx, dy) in zip(order, model.lattice.basis, moves, strict=True)
    }
    terms = [
        {
            "sites": [(x - moves[b][0], y - moves[b][1], order[b]) for x, y, b in term.sites],
            "J": term.coupling,
        }
        for term in model.hamiltonian
    ]
    lattice = {"vectors": [[1, 0], [0, 1]], "basis": [basis[b] for b in sorted(basis)]}
    return Model.model_validate({"lattice": lattice, "terms": terms})
