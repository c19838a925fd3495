"""Exact thermal averages on a small torus.

Each entry of a table holds the least energy of the spins summed so far and, for each temperature,
sums over them relative to it:

    Σ w,   Σ w δ,   Σ w δ²,   Σ w c₁, …      with δ ≥ 0 the energy above the least, w = exp(−δ/T)

and cₖ one of the averages. Σ w is at least 1 and the energy's moments have no negative
term, so nothing underflows or cancels however cold it is, and whether or not any tiles fit.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.correlations import ByClass
from spinmodel.errors import Stopped
from spinmodel.estimate import Estimate
from spinmodel.geometry.lattice import Bond
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.jit import kernel
from spinmodel.monitor import Monitor
from spinmodel.torus import Size, Torus
from tn.arrays import Array
from tn.exact.elimination import MAX_SITES, Plan, best_plan
from tn.network.spins import spin_size, symmetric_moment, symmetric_products
from tn.result import ThermalPoint
from tn.tiles.symmetry import symmetric_pair_shape

BUDGET = 3e7
"""Table entries for one torus: about two seconds."""
LANES = 16
"""Temperatures that are summed together."""
CACHED_ENTRIES = 2**13
"""Pinned configurations are taken in groups whose tables stay within the processor's cache."""
CACHED_FACTORS = 509
MOMENTS = 3
ALL_PINNED = -1
"""This stands for a site whose state is the number of the pinned configuration."""
EXACT_FLOAT = 2**52
FROZEN_BETA = 1000.0
"""At this β, per unit of energy, the weight of the least excitation underflows to zero."""
ROUNDING = 1e-11
"""Relative; generous for sums of positive floats a few hundred steps deep."""
MAX_BLUR = 1e-7
"""A temperature is left out if rounded energies could change a weight by more than this."""


_Shells = tuple[tuple[tuple[Bond, ...], ...], ...]
"""Each shell lists the bonds of each of its classes."""


class _Factor(NamedTuple):
    """A table that adds to the energy (quantity 0) or to one of the averages (1, 2, …)."""

    quantity: int
    sites: list[int]
    table: Array


def thermal_points(
    model: Hamiltonian,
    size: Size,
    temperatures: Sequence[float],
    monitor: Monitor,
    budget: float = BUDGET,
) -> tuple[ThermalPoint, ...]:
    """Return the averages per site, exact up to rounding, or none if the torus is unaffordable.

    Infinite couplings hold the sums to the torus's own least H∞.
    """
    torus = Torus.of(model := model.serving(MAX_SITES), size)
    if (plan := best_plan(torus, budget)) is None:
        return ()
    strength, whole = _strength(torus), _has_whole_energies(torus)
    exact_unit = model.energy_unit if whole else strength
    unit = float(exact_unit)
    shells = model.correlation_classes or tuple((bonds,) for bonds in model.correlation_shells)
    factors = _energy_factors(torus, whole) + _correlation_factors(torus, shells, plan.pinned)
    factors += _moment_factors(torus, plan, first=1 + sum(map(len, shells)))
    moment, square_size = symmetric_moment(model), spin_size(model) ** 2
    blur = 0.0 if whole else float(strength) * np.finfo(float).eps * math.sqrt(len(factors))
    hottest = model.constraint.hottest if model.constraint else math.inf
    wanted = [T for T in temperatures if blur / MAX_BLUR <= T <= hottest]
    scale = float(_strength(Torus.of(model.finite, size))) / torus.sites
    points, largest = [], float(np.abs(model.shape(2)).max())
    for first in range(0, len(wanted), LANES):
        batch = wanted[first : first + LANES]
        least, sums = _sum_over_spins(plan, factors, model.states, unit / np.array(batch), monitor)
        lowest = float(_finite_part(model, Fraction(least) * exact_unit))
        for T, column in zip(batch, sums.T, strict=True):
            mean, square, *correlations = (column[1:] / column[0]).tolist()
            products, *varying = correlations[sum(map(len, shells)) :]
            magnetisation = varying[0] if varying else float(moment[0])
            variance = max(0.0, products - torus.sites * magnetisation**2)
            entropy = (math.log(column[0]) + mean * unit / T) / torus.sites
            ln_z = (math.log(column[0]) - lowest / T) / torus.sites
            heat = max(0.0, square - mean**2) * (unit / T) ** 2 / torus.sites
            error = ROUNDING + 2 * blur / T
            by_shell, by_class = _correlations(shells, correlations, error * largest)
            points.append(
                ThermalPoint(
                    T=T,
                    ln_z=Estimate.of(ln_z, ROUNDING * abs(ln_z) + error),
                    energy=Estimate.of((lowest + mean * unit) / torus.sites, error * scale),
                    heat_capacity=Estimate.of(heat, error * (1 + heat) * torus.sites),
                    correlations=by_shell,
                    class_correlations=by_class if model.correlation_classes else (),
                    entropy=Estimate.of(entropy, error * (1 + entropy + heat) * torus.sites),
                    magnetisation=Estimate.of(magnetisation, error * square_size**0.5),
                    susceptibility=Estimate.of(variance / T, error * square_size * torus.sites / T),
                )
            )
    return tuple(points)


def lowest_level(
    model: Hamiltonian, size: Size, monitor: Monitor
) -> tuple[Fraction, int | None] | None:
    """Return the least energy per site and its number of states, or None if that is unaffordable.

    At T = 0 the same sum is a min-plus contraction. A count too large for a float is None.
    """
    torus = Torus.of(model := model.serving(MAX_SITES), size)
    if not _has_whole_energies(torus) or (plan := best_plan(torus, BUDGET)) is None:
        return None
    factors = _energy_factors(torus, whole=True)
    least, sums = _sum_over_spins(plan, factors, model.states, np.array([FROZEN_BETA]), monitor)
    count = int(sums[0, 0]) if sums[0, 0] < EXACT_FLOAT else None
    return _finite_part(model, int(least) * model.energy_unit) / torus.sites, count


def _finite_part(model: Hamiltonian, total: Fraction) -> Fraction:
    return model.constraint.split(total)[1] if model.constraint else total


def _strength(torus: Torus) -> Fraction:
    return torus.cells * sum((abs(term.coupling) for term in torus.model.cell_terms), Fraction(0))


def _has_whole_energies(torus: Torus) -> bool:
    """Say whether floats hold every total energy exactly, as a whole number of the model's unit."""
    return torus.model.rational and _strength(torus) / torus.model.energy_unit < EXACT_FLOAT


def _energy_factors(torus: Torus, whole: bool) -> list[_Factor]:
    """The energies are in the model's unit if they are `whole`, or else in the torus's strength."""
    model, strength = torus.model, float(_strength(torus))
    return [
        _Factor(0, sites, table.ravel().astype(float))
        for term in model.cell_terms
        for table in [model.integer_table(term) if whole else model.table(term) / strength]
        for sites in torus.placements(term.sites).tolist()
    ]


def _correlation_factors(torus: Torus, shells: _Shells, pinned: list[int]) -> list[_Factor]:
    """Only bonds that start in pinned cells, which widen no frontier and stand for all others."""
    model, factors = torus.model, []
    cells = [site // model.cell_sites for site in pinned[:: model.cell_sites]]
    for quantity, bonds in enumerate(chain(*shells), start=1):
        table = symmetric_pair_shape(model).ravel() / (len(bonds) * len(cells))
        ends = np.concatenate([torus.placements(bond)[cells] for bond in bonds])
        factors += [_Factor(quantity, sites, table) for sites in ends.tolist()]
    return factors


def _moment_factors(torus: Torus, plan: Plan, first: int) -> list[_Factor]:
    """A pinned site's moment times the total, and the moment itself unless a symmetry fixes it."""
    model, states = torus.model, plan.configurations
    products = symmetric_products(model, model.shape(1)[None])[states].mean(axis=1).ravel()
    factors = [_Factor(first, [ALL_PINNED, site], products) for site in range(torus.sites)]
    if np.ptp(moment := symmetric_moment(model)):
        factors.append(_Factor(first + 1, [ALL_PINNED], moment[states].mean(axis=1)))
    return factors


def _correlations(
    shells: _Shells, means: list[float], error: float
) -> tuple[tuple[Estimate, ...], ByClass]:
    """Return the estimates by shell and by class, from the mean over each class in turn."""
    left, by_shell, by_class = iter(means), [], []
    for classes in shells:
        own, bonds = list(islice(left, len(classes))), np.array(list(map(len, classes)))
        by_shell.append(Estimate.of(float(bonds / bonds.sum() @ own), error))
        by_class.append(tuple(Estimate.of(mean, error) for mean in own))
    return tuple(by_shell), tuple(by_class)


def _sum_over_spins(
    plan: Plan, factors: list[_Factor], q: int, betas: Array, monitor: Monitor
) -> tuple[float, Array]:
    """Return the least energy, and the Boltzmann sums [sum, temperature] relative to it."""
    quantities = 1 + max(factor.quantity for factor in factors)
    turn = {site: step for step, site in enumerate(plan.order)}
    due = defaultdict(list)
    for factor in factors:
        due[min((turn[site] for site in factor.sites if site in turn), default=-1)].append(factor)
    decay = np.full((CACHED_FACTORS, 1 + len(betas)), -1.0)
    group = max(1, CACHED_ENTRIES // plan.peak)
    spaces = np.empty((2, group * plan.peak, quantities + MOMENTS - 1, len(betas)))
    steps, frontier = [], list[int]()
    for step, site in enumerate(plan.order):
        near = sorted({s for factor in due[step] for s in factor.sites if s in turn} - {site})
        after = sorted({*frontier, *near} - {site}, key=turn.__getitem__, reverse=True)
        near.append(site)
        sources, picks = (_index([*after, site], old, q).reshape(-1, q) for old in (frontier, near))
        steps.append((due[step], near, sources, picks))
        frontier = after

    leasts, totals = [], []
    for first in range(0, len(plan.copies), group):
        if monitor.should_stop():
            raise Stopped("stopped while summing over a torus")
        fixed = plan.configurations[first : first + group].astype(np.int64)
        pinned = dict(zip(plan.pinned, fixed.T, strict=True))
        pinned[ALL_PINNED] = first + np.arange(len(fixed))
        start = _local_table(due[-1], [], pinned, q, quantities)[:, 0]
        least, sums = start[:, :1].copy(), spaces[1, : len(fixed)]
        sums[:, 0], sums[:, 1:MOMENTS], sums[:, MOMENTS:] = 1, 0, start[:, 1:, None]
        for step, (these, near, sources, picks) in enumerate(steps):
            local = _local_table(these, near, pinned, q, quantities)
            lower, out = np.empty((len(fixed), len(sources))), spaces[step % 2]
            _sum_out(least, sums, sources, picks, local, betas, decay, lower, out)
            least, sums = lower, out
        leasts.append(least[:, 0])
        totals.append(sums[: len(fixed)] * plan.copies[first : first + group, None, None])

    every, lowest = np.arange(len(plan.copies))[None], np.empty((1, 1))
    least, sums, nothing = np.hstack(leasts)[None], np.vstack(totals), np.zeros((1, 1, quantities))
    _sum_out(least, sums, every, 0 * every, nothing, betas, decay, lowest, spaces[0])
    return lowest.item(), spaces[0, 0].copy()


def _index(spins: list[int], part: list[int], q: int) -> NDArray[np.int64]:
    """Return the number that each configuration of `spins` gives `part`, with other spins at 0."""
    index = np.zeros(1, dtype=np.int64)
    for spin in reversed(spins):
        stride = sum(q**k for k, other in enumerate(reversed(part)) if other == spin)
        index = (stride * np.arange(q)[:, None] + index).ravel()
    return index


def _local_table(
    factors: list[_Factor],
    spins: list[int],
    pinned: dict[int, NDArray[np.int64]],
    q: int,
    quantities: int,
) -> Array:
    """Return what the factors add, as [pinned configuration, configuration, quantity]."""
    local = np.zeros((quantities, len(pinned[0]), q ** len(spins)))
    for quantity, sites, table in factors:
        offset = sum(pinned[s][:, None] * q**k for k, s in enumerate(sites[::-1]) if s in pinned)
        local[quantity] += table[offset + _index(spins, sites, q)]
    return np.ascontiguousarray(local.transpose(1, 2, 0))


@kernel
def _sum_out(
    least: Array,
    sums: Array,
    sources: NDArray[np.int64],
    picks: NDArray[np.int64],
    local: Array,
    betas: Array,
    decay: Array,
    new_least: Array,
    new_sums: Array,
) -> None:
    """Entry i of the new table sums the old entries sources[i], each with local[picks[i]] added.

    A row of `decay` remembers a gap and its Boltzmann factors, as few distinct gaps occur.
    """
    lanes = len(betas)
    for pinned in range(least.shape[0]):
        for i in range(sources.shape[0]):
            low = np.inf
            for r in range(sources.shape[1]):
                low = min(low, least[pinned, sources[i, r]] + local[pinned, picks[i, r], 0])
            new_least[pinned, i] = low
            new = pinned * sources.shape[0] + i
            for k in range(sums.shape[1]):
                for t in range(lanes):
                    new_sums[new, k, t] = 0.0
            for r in range(sources.shape[1]):
                old, pick = pinned * least.shape[1] + sources[i, r], picks[i, r]
                gap = least[pinned, sources[i, r]] + local[pinned, pick, 0] - low
                slot = int(gap if gap >= 1 else gap * 2.0**40) % CACHED_FACTORS
                if decay[slot, lanes] != gap:
                    decay[slot, lanes] = gap
                    for t in range(lanes):
                        decay[slot, t] = math.exp(-betas[t] * gap)
                for t in range(lanes):
                    f, w, first = decay[slot, t], sums[old, 0, t], sums[old, 1, t]
                    new_sums[new, 0, t] += f * w
                    new_sums[new, 1, t] += f * (first + gap * w)
                    new_sums[new, 2, t] += f * (sums[old, 2, t] + gap * (2 * first + gap * w))
                for k in range(MOMENTS, sums.shape[1]):
                    added = local[pinned, pick, k - MOMENTS + 1]
                    for t in range(lanes):
                        new_sums[new, k, t] += decay[slot, t] * (
                            sums[old, k, t] + added * sums[old, 0, t]
                        )
