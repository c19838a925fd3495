"""S(q) and ⟨s s⟩ from the dense transfer matrix of a cylinder, with no code of the engine."""

import numpy as np

from spinmodel.structure import spin_components
from tests.tn.models import every_state


class Cylinder:
    """A model whose terms span two rows of cells at most, on `width` cells round."""

    def __init__(self, model, temperature, width):
        self.model, self.width, count = model, width, model.cell_sites
        states = every_state(model.states, width * count)
        rows, energy = (states[:, None], states[None]), np.zeros((len(states),) * 2)
        for term in model.cell_terms:
            lowest = min(y for _, y, _ in term.sites)
            for start in range(width):
                spins = [
                    rows[y - lowest][..., (start + x) % width * count + b] for x, y, b in term.sites
                ]
                energy += model.table(term)[tuple(spins)]
        matrix = np.exp(-(energy - energy.min()) / temperature)
        self.left = self.right = np.ones(len(states))
        for _ in range(60):
            self.left, self.right = self.left @ matrix, matrix @ self.right
            scale = np.linalg.norm(self.right)
            self.left, self.right = self.left / np.linalg.norm(self.left), self.right / scale
        self.matrix, self.left = matrix / scale, self.left / (self.left @ self.right)
        self.spins = spin_components(model)[:, states].reshape(-1, len(states), width, count)

    def structure_factor(self, q):
        q, total = np.array(q, float), 0.0
        cells = np.exp(2j * np.pi * q[0] * np.arange(self.width))
        basis = np.exp(2j * np.pi * np.array(self.model.lattice.basis, float) @ q)
        for wave in self.spins @ basis @ cells:
            wave = wave - self.left @ (wave * self.right)
            vector = wave * self.right
            total += (self.left * wave.conj() @ vector).real
            for _ in range(40):
                vector = np.exp(2j * np.pi * q[1]) * (self.matrix @ vector)
                total += 2 * (self.left * wave.conj() @ vector).real
        return total / self.width / self.model.cell_sites
