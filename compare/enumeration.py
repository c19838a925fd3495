"""The third opinion: every configuration of a small torus, with no code from either engine."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.torus import Torus

MAX_CONFIGURATIONS = 2**27
"""About two seconds' work."""
MAX_LEVELS = 2**22
"""Beyond this many distinct energies the list is too large to be worth keeping."""
MAX_FACTORS = 2000
"""Ways to fix the spins of many-spin terms that join the two halves of the torus."""
CHUNK, BINNED_CHUNK = 2**20, 2**17
"""So many energies are sorted at a time, or counted within the processor's cache."""
RELATIVE_STEP = 2.0**-36
"""Of the energy range: irrational levels closer than this are one."""
WEAKEST_STEPS = 2**12
"""The weakest coupling must be so many of those steps, or rounding could join two levels."""
FORBIDDEN_GAP = 1e100
"""No temperature reaches a level that lies so high, and its square still fits a float."""


@dataclass(frozen=True)
class Spectrum:
    """The energy levels of a torus, and how many configurations have each."""

    sites: int
    lowest_energy: Fraction | float
    """Per site; a fraction unless the model's energies are irrational."""
    gaps: NDArray[np.float64]
    """Each level's total energy above the lowest, rising."""
    counts: NDArray[np.int64]
    steps: NDArray[np.float64]
    """Each level's energy, in the whole steps in which it was summed."""
    constraint_energy: Fraction | None = None
    """With infinite couplings, this is the least H∞ per site. Other levels get no weight."""

    @property
    def ground_states(self) -> int:
        return int(self.counts[0])

    @property
    def allowed_states(self) -> int:
        return int(self.counts[self.gaps < FORBIDDEN_GAP].sum())

    def thermal(self, temperature: float) -> dict[str, float]:
        """`ln_z`, `energy` and `heat_capacity`, per site."""
        gaps = self.gaps / temperature
        weights = self.counts * np.exp(-gaps)
        mean = np.average(gaps, weights=weights)
        return {
            "ln_z": math.log(weights.sum()) / self.sites - self.lowest_energy / temperature,
            "energy": self.lowest_energy + float(mean) * temperature / self.sites,
            "heat_capacity": float(np.average((gaps - mean) ** 2, weights=weights)) / self.sites,
        }


class _Energies(NamedTuple):
    """`outer @ inner` is the energy in whole steps, by the states of the torus's two halves."""

    outer: NDArray[Any]
    inner: NDArray[Any]
    step: float
    reach: int | None
    """No energy is further from 0, if they are exact and few enough to have a bin each."""

    def chunks(self, rows: NDArray[np.intp]) -> Iterator[tuple[NDArray[np.intp], NDArray[Any]]]:
        length = max(1, (CHUNK if self.reach is None else BINNED_CHUNK) // self.inner.shape[1])
        for start in range(0, len(rows), length):
            part = rows[start : start + length]
            energies = self.outer[part] @ self.inner
            yield part, np.rint(energies) if self.reach is None else energies.astype(np.intp)


@lru_cache(maxsize=16)
def spectrum(torus: Torus) -> Spectrum | None:
    """None if the torus is too large, or its energies too finely spaced to be told apart."""
    if not (energies := _energies(torus)) or not (found := _levels(energies)):
        return None
    (levels, counts), model = found, torus.model.serving(torus.sites)
    if not model.rational:  # rounding may have split a level between adjacent steps
        first = np.flatnonzero(np.diff(levels, prepend=-np.inf) > 1)
        levels, counts = levels[first], np.add.reduceat(counts, first)
    total = int(levels[0]) * (model.energy_unit if model.rational else Fraction(energies.step))
    gaps, least = (levels - levels[0]) * energies.step, None
    if constraint := model.constraint:
        infinite, total = constraint.split(total)
        gaps[gaps + float(total) > float(constraint.penalty * constraint.step) / 2] = FORBIDDEN_GAP
        least = infinite / torus.sites
    lowest = total / torus.sites if model.rational else float(total) / torus.sites
    return Spectrum(torus.sites, lowest, gaps, counts, levels, least)


def half_states(torus: Torus) -> list[NDArray[np.intp]]:
    """List the configurations of the first half of the sites and of the rest, as (site, number)."""
    q, split = torus.model.states, torus.sites // 2
    return [np.indices((q,) * n).reshape(n, q**n) for n in (split, torus.sites - split)]


def level_numbers(
    torus: Torus, rows: NDArray[np.intp]
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Yield these configurations of the first half in parts, with their level by the other."""
    energies, levels = _energies(torus), spectrum(torus)
    assert energies and levels
    if energies.reach is None:  # a product of other rows may round to the step below
        for part, chunk in energies.chunks(rows):
            margin = 0 if torus.model.rational else 1
            yield part, np.searchsorted(levels.steps, chunk + margin, "right") - 1
        return
    numbers = np.zeros(2 * energies.reach + 1, np.intp)
    numbers[levels.steps.astype(np.intp) + energies.reach] = np.arange(len(levels.steps))
    for part, chunk in energies.chunks(rows):
        chunk += energies.reach
        yield part, numbers.take(chunk)


def _levels(energies: _Energies) -> tuple[NDArray[np.float64], NDArray[np.int64]] | None:
    chunks = energies.chunks(np.arange(len(energies.outer)))
    if (reach := energies.reach) is not None:
        counts = np.zeros(2 * reach + 1, np.int64)
        for _, chunk in chunks:
            chunk += reach
            counts += np.bincount(chunk.ravel(), minlength=len(counts))
        return (np.flatnonzero(counts) - reach).astype(np.float64), counts[counts > 0]
    levels, counts = np.zeros(0), np.zeros(0, dtype=np.int64)
    for _, chunk in chunks:
        found = np.unique(chunk, return_counts=True)
        levels, which = np.unique(np.concatenate([levels, found[0]]), return_inverse=True)
        counts = np.bincount(which, np.concatenate([counts, found[1]])).astype(np.int64)
        if len(levels) > MAX_LEVELS:
            return None
    return levels, counts


@lru_cache(maxsize=1)
def _energies(torus: Torus) -> _Energies | None:
    if torus.sites * math.log2(torus.model.states) > math.log2(MAX_CONFIGURATIONS):
        return None
    model = torus.model.serving(torus.sites)
    wide = [len(term.sites) for term in model.cell_terms if len(term.sites) > 2]
    if torus.cells * sum(model.states ** (spins - 1) for spins in wide) > MAX_FACTORS:
        return None
    span = torus.cells * sum(np.abs(model.table(term)).max() for term in model.cell_terms)
    if model.rational:
        step = float(model.energy_unit)
        if math.ulp(span / step) > 1 / 2:  # whole units are added in floats, and must stay exact
            return None
        tables = [model.integer_table(term).astype(float) for term in model.cell_terms]
    else:
        step = span * RELATIVE_STEP
        if min(term.finest_step for term in model.finite.cell_terms) < step * WEAKEST_STEPS:
            return None
        tables = [model.table(term) / step for term in model.cell_terms]
    outer, inner = _factors(torus, tables)
    # Energies that fill fewer bins than half a chunk are exact in single precision too.
    if model.rational and 2 * (reach := round(span / step)) <= BINNED_CHUNK / 2:
        return _Energies(outer.astype(np.float32), inner.astype(np.float32), step, reach)
    return _Energies(outer, inner, step, None)


def _factors(
    torus: Torus, tables: list[NDArray[np.float64]]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Matrices whose product is the energy, by the states of the first and the other sites."""
    q, split = torus.model.states, torus.sites // 2
    first, rest = half_states(torus)
    alone = np.zeros(first.shape[1])
    rows: dict[tuple[tuple[int, int], ...], NDArray[np.float64]] = defaultdict(
        lambda: np.zeros(rest.shape[1])
    )
    for term, table in zip(torus.model.cell_terms, tables, strict=True):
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
