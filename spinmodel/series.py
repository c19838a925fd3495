"""The high-temperature series of a model, from its terms.

Each term is expanded in characters χ(s) = exp(2πi Σ k_j s_j / q). At infinite temperature a
product of characters has mean 1 if the wave numbers k cancel on every site, and 0 if not.
That gives the first four orders exactly. All the others are bounded together, by a series of
positive terms that is larger order by order.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.thresholds import BOUNDED_ORDERS, MAX_PRODUCTS, NEGLIGIBLE
from spinmodel.torus import Torus

Character = tuple[tuple[int, int], ...]
"""Sorted (site number, wave number) pairs, with no wave number 0."""


@lru_cache(maxsize=32)
def cumulants(system: Hamiltonian | Torus) -> tuple[float, ...]:
    """(κ1, κ2, κ3, κ4) of the energy per site at β = 0, on a torus or the infinite lattice.

        e = κ1 − κ2 β + κ3 β²/2 − κ4 β³/6 + …        c = κ2 β² − κ3 β³ + κ4 β⁴/2 − …

    With very many or very large terms the tuple ends early, but never before κ2.
    """
    torus = _smallest_alike(system)
    expansion = _Expansion(torus)
    found = [torus.mean_energy]
    branching = max(map(len, expansion.touching.values()), default=0)
    for order in (2, 3, 4):
        if order > 2 and len(expansion.anchors) * (2 * branching) ** (order - 2) > MAX_PRODUCTS:
            break
        found.append(expansion.cumulant(order) / torus.model.cell_sites)
    return tuple(found)


def entropy_above(system: Hamiltonian | Torus, temperature: float) -> tuple[float, float]:
    """∫ c/T dT per site from `temperature` to infinity, and a bound on the orders left out."""
    return _summed(system, temperature, lambda order: 1 / order)


def heat_capacity(system: Hamiltonian | Torus, temperature: float) -> tuple[float, float]:
    """c per site at `temperature`, and a bound on the orders left out."""
    return _summed(system, temperature, lambda order: 1.0)


def _summed(
    system: Hamiltonian | Torus, temperature: float, weight: Callable[[int], float]
) -> tuple[float, float]:
    """The series of c with each order weighted. The bound is infinite where it diverges."""
    kappa = cumulants(system)
    value = math.fsum(
        weight(order) * k * (-1 / temperature) ** order / math.factorial(order - 2)
        for order, k in enumerate(kappa[1:], start=2)
    )
    scale, energy = _energy_majorant(system)
    if temperature <= scale:
        return value, math.inf
    # c = −β² de/dβ, so the order n of the energy gives the order n + 1 of c.
    omitted = [
        weight(n + 1) * n * energy[n] * (scale / temperature) ** (n + 1)
        for n in range(len(kappa), BOUNDED_ORDERS)
    ]
    bound = math.fsum(omitted)
    return value, bound if omitted[-1] <= NEGLIGIBLE * bound else math.inf


@lru_cache(maxsize=32)
def _energy_majorant(system: Hamiltonian | Torus) -> tuple[float, NDArray[np.float64]]:
    """A scale Λ, and bounds on the size of every coefficient of e/Λ as a series in βΛ.

    Given its neighbours, a spin feels the energy Σ_j V_j χ_j, where χ_j is its own character of
    wave number j and V_j is a sum of the neighbours' characters. Its mean f_k = ⟨χ_k⟩ obeys

        df_k/dβ = −Σ_j V_j (f_(k+j) − f_k f_j),        f_0 = 1, and the others start from 0.

    With every sign made positive and V_j replaced by the sum of its amplitudes' sizes, the same
    equation bounds the sum of the sizes of f_k's amplitudes, order by order. For Ising spins
    this turns tanh into tan. With V_j's largest amplitude in front it bounds f_k's largest.

    The mean of any character stays the same if one of its spins is replaced by that spin's f.
    That gives a sum of other characters, of which one at most is the constant. So all means are
    bounded by M = largest + sum × M. The energy is a sum of such means.
    """
    torus = _smallest_alike(system)
    expansion, q = _Expansion(torus), torus.model.states
    sums, peaks = np.zeros((2, torus.model.cell_sites, q))
    for site in range(torus.model.cell_sites):
        for character, amplitude in expansion.touching[site]:
            wave = dict(character)[site]
            sums[site, wave] += abs(amplitude)
            peaks[site, wave] = max(peaks[site, wave], abs(amplitude))
    scale = float(sums.max()) or 1.0
    added = np.add.outer(np.arange(q), np.arange(q)) % q
    total, largest = np.zeros((2, BOUNDED_ORDERS, *sums.shape))  # by order, site and k
    total[0, :, 0] = 1
    means = np.zeros(BOUNDED_ORDERS)
    for n in range(1, BOUNDED_ORDERS):
        pairs = total[n - 1][:, added] + np.einsum("nsk,nsj->skj", total[:n], total[n - 1 :: -1])
        for series, sizes in ((total, sums), (largest, peaks)):
            series[n, :, 1:] = np.einsum("skj,sj->sk", pairs, sizes / scale)[:, 1:] / n
        means[n] = largest[n].max() + total[1 : n + 1].max(axis=(1, 2)) @ means[n - 1 :: -1]
    amplitudes = math.fsum(abs(amplitude) for _, amplitude in expansion.anchors)
    return scale, means * amplitudes / (scale * torus.model.cell_sites)


def _smallest_alike(system: Hamiltonian | Torus) -> Torus:
    """A torus with the same series: one that four terms cannot reach round stands for the plane."""
    model = system.model if isinstance(system, Torus) else system
    spans = np.max([np.ptp(np.array(t.sites)[:, :-1], axis=0) for t in model.cell_terms], axis=0)
    lengths = tuple((4 * spans + 1).tolist())
    if isinstance(system, Torus):
        box = (*(slice(1 - length, length) for length in lengths), slice(1))
        if np.count_nonzero(system.index(np.mgrid[box].reshape(len(box), -1).T) == 0) > 1:
            return system
    return Torus.of(model, lengths)


class _Expansion:
    """H − ⟨H⟩ as a sum of characters, looked up by the sites that they touch."""

    def __init__(self, torus: Torus) -> None:
        self.states = q = torus.model.states
        self.amplitude: dict[Character, complex] = defaultdict(float)
        self.anchors: list[tuple[Character, complex]] = []
        for term in torus.model.cell_terms:
            table = torus.model.table(term)
            spectrum: NDArray[Any] = np.fft.fftn(table)
            # The usual shapes are even in the states, so their amplitudes are real.
            spectrum = (spectrum if term.own_shape else spectrum.real) / table.size
            placements = torus.placements(term.sites).tolist()
            for waves in np.argwhere(np.abs(spectrum) > 1e-12 * np.abs(table).max()).tolist():
                amplitude = spectrum[tuple(waves)].item()
                for cell, sites in enumerate(placements):
                    if character := _product((), tuple(zip(sites, waves, strict=True)), q):
                        self.amplitude[character] += amplitude
                        if cell == 0:
                            self.anchors.append((character, amplitude))
        self.touching: dict[int, list[tuple[Character, complex]]] = defaultdict(list)
        for character, amplitude in self.amplitude.items():
            for site, _ in character:
                self.touching[site].append((character, amplitude))

    def cumulant(self, order: int) -> float:
        """Per cell: ⟨H₀ H^(order−1)⟩ less its pairings, with H₀ the terms of one cell."""
        products = (a * self._closings(anchor, order - 1) for anchor, a in self.anchors)
        return math.fsum(product.real for product in products)  # each comes with its conjugate

    def _closings(self, residue: Character, factors: int) -> complex:
        """The sum over ordered products of `factors` characters that cancel `residue`."""
        q = self.states
        if factors == 1:
            return self.amplitude.get(_inverse(residue, q), 0.0)
        # Some factor must touch the residue's first site: put it first, and weigh each product
        # by the number of its factors that could have been put there.
        site = residue[0][0]
        total: complex = 0.0
        for first, amplitude in self.touching[site]:
            rest = _product(residue, first, q)
            if factors == 2:
                shared = 1 + _touches(rest, site)
                total += 2 * amplitude * self._closings(rest, 1) / shared
            elif rest:
                total += 3 * amplitude * self._pair_closings(rest, site)
            else:
                total += 3 * amplitude * self._excess_pairings(site)
        return total

    def _pair_closings(self, residue: Character, site: int) -> complex:
        """`_closings` by two factors, each product shared among those that touch `site`."""
        total: complex = 0.0
        pivot = residue[0][0]
        for second, amplitude in self.touching[pivot]:
            last = _inverse(_product(residue, second, self.states), self.states)
            if last in self.amplitude:
                orders = 2 / (1 + _touches(last, pivot))
                shared = 1 + _touches(second, site) + _touches(last, site)
                total += orders * amplitude * self.amplitude[last] / shared
        return total

    def _excess_pairings(self, site: int) -> float:
        """Where the first factor cancels the anchor, the other two pair up anywhere.

        The cumulant subtracts every such pair in full. Those that touch `site` have been
        counted with a share of ⅓ only, which leaves −⅔ of each.
        """
        return -2 / 3 * sum(abs(amplitude) ** 2 for _, amplitude in self.touching[site])


def _product(left: Character, right: Character, states: int) -> Character:
    waves = dict(left)
    for site, wave in right:
        waves[site] = (waves.get(site, 0) + wave) % states
    return tuple(sorted(pair for pair in waves.items() if pair[1]))


def _inverse(character: Character, states: int) -> Character:
    return tuple((site, states - wave) for site, wave in character)


def _touches(character: Character, site: int) -> bool:
    return any(site == other for other, _ in character)
