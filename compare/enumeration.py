"""The third opinion: every configuration of a small torus, with no code from either engine."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from spinmodel.torus import Torus

MAX_CONFIGURATIONS = 2**27
"""About two seconds' work."""
MAX_LEVELS = 2**22
"""Beyond this many distinct energies the list is too large to be worth keeping."""
MAX_FACTORS = 2000
"""Ways to fix the spins of many-spin terms that join the two halves of the torus."""
CHUNK = 2**20
RELATIVE_STEP = 2.0**-36
"""Of the energy range: levels closer than this are one, unless the energies are whole units."""


@dataclass(frozen=True)
class Spectrum:
    """Each total energy of a torus, lowest first, and how many configurations have it."""

    sites: int
    levels: NDArray[np.float64]
    counts: NDArray[np.int64]

    @property
    def lowest_energy(self) -> float:
        return float(self.levels[0]) / self.sites

    @property
    def ground_states(self) -> int:
        return int(self.counts[0])

    def thermal(self, temperature: float) -> dict[str, float]:
        """`ln_z`, `energy` and `heat_capacity`, per site."""
        gaps = (self.levels - self.levels[0]) / temperature
        weights = self.counts * np.exp(-gaps)
        mean = np.average(gaps, weights=weights)
        return {
            "ln_z": math.log(weights.sum()) / self.sites - self.lowest_energy / temperature,
            "energy": self.lowest_energy + float(mean) * temperature / self.sites,
            "heat_capacity": float(np.average((gaps - mean) ** 2, weights=weights)) / self.sites,
        }


@lru_cache(maxsize=16)
def spectrum(torus: Torus) -> Spectrum | None:
    """None if the torus is too large, or its energies too finely spaced to be told apart."""
    model = torus.model
    if torus.sites * math.log2(model.states) > math.log2(MAX_CONFIGURATIONS):
        return None
    wide = [len(term.sites) for term in model.hamiltonian if len(term.sites) > 2]
    if torus.cells * sum(model.states ** (spins - 1) for spins in wide) > MAX_FACTORS:
        return None
    span = torus.cells * sum(np.abs(model.table(term)).max() for term in model.hamiltonian)
    step = float(model.energy_unit) if model.rational else span * RELATIVE_STEP
    if min(abs(term.coupling) for term in model.hamiltonian) < span * RELATIVE_STEP * 2**12:
        return None
    step = max(step, span * RELATIVE_STEP)
    outer, inner = _factors(torus)
    outer /= step
    levels, counts = np.zeros(0), np.zeros(0, dtype=np.int64)
    rows = max(1, CHUNK // inner.shape[1])
    for start in range(0, len(outer), rows):
        found = np.unique(np.rint(outer[start : start + rows] @ inner), return_counts=True)
        levels, which = np.unique(np.concatenate([levels, found[0]]), return_inverse=True)
        counts = np.bincount(which, np.concatenate([counts, found[1]])).astype(np.int64)
        if len(levels) > MAX_LEVELS:
            return None
    if step == span * RELATIVE_STEP:  # rounding may have split a level between adjacent steps
        first = np.flatnonzero(np.diff(levels, prepend=-np.inf) > 1)
        levels, counts = levels[first], np.add.reduceat(counts, first)
    return Spectrum(torus.sites, levels * step, counts)


def _factors(torus: Torus) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Matrices whose product is the energy, by the states of the first and the other sites."""
    q, split = torus.model.states, torus.sites // 2
    first, rest = (np.indices((q,) * n).reshape(n, q**n) for n in (split, torus.sites - split))
    alone = np.zeros(first.shape[1])
    rows: dict[tuple[tuple[int, int], ...], NDArray[np.float64]] = defaultdict(
        lambda: np.zeros(rest.shape[1])
    )
    for term in torus.model.hamiltonian:
        table = torus.model.table(term)
        for sites in torus.placements(term.sites).tolist():
            if max(sites) < split:
                alone += table[tuple(first[sites])]
                continue
            held = sorted({site for site in sites if site < split})
            for states in np.ndindex((q,) * len(held)):
                fixed = dict(zip(held, states, strict=True))
                index = tuple(fixed[s] if s < split else rest[s - split] for s in sites)
                rows[tuple(fixed.items())] += table[index]
    columns = [np.ones(first.shape[1]) for _ in rows]
    for column, condition in zip(columns, rows, strict=True):
        for site, state in condition:
            column *= first[site] == state
    return np.column_stack([alone, *columns]), np.vstack([np.ones(rest.shape[1]), *rows.values()])
