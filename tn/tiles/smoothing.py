"""A last try at a certificate, with any function of every overlap of a large cluster.

Such a program has thousands of transfers, which is too many to solve exactly. But the bound that it
must reach is known, from a periodic state. So it is approached in floats, by maximising the
cluster's free energy at falling temperatures, and only the ties that remain are solved in integers.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array, eye_array, hstack

from spinmodel.errors import Stopped
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.monitor import Monitor
from tn.tiles.cluster import Cluster
from tn.tiles.linear import LinearProgram, Unsolved, null_space
from tn.tiles.program import BREACH, LowerBound
from tn.tiles.splitting import SparseSplitting, split_every_overlap
from tn.tiles.tables import Rationals

COOLING = (2, 4, 8, 16, 32, 64, 128)
"""These are the inverse temperatures. Energies are in units of the finest step of any term."""
MOVES, ITERATIONS = 12, 50
"""A temperature gets at most so many moves, each of so many iterations of the minimiser."""
THERMAL_RANGE, MARGIN = 12, 0.5
"""A configuration counts if it is within so many temperatures of the lowest, plus the margin."""
MAX_CONFIGURATIONS = 30_000
"""This limits those that count, up to symmetry."""
NEARLY_LOWEST = 8
"""After cooling, configurations within so many temperatures of the lowest may be tiles."""
HOPELESS = 0.01
"""The mean energy at the coldest temperature is this close to the best bound."""
REACH, GAP, MAX_ROUNDS = 0.1, 0.01, 8
"""The linear program moves each transfer at most so far, to lift what it can by the gap."""
GRID = 2**30
MAX_TIES = 400
"""More independent ties than this take minutes to solve in integers."""

Excess = Callable[[NDArray[np.float64]], NDArray[np.float64]]


class SmoothedBound:
    """A cluster's best bound, approached in floats. What cannot be done raises `Unsolved`."""

    def __init__(
        self, model: Hamiltonian, cluster: Cluster, floor: Fraction, monitor: Monitor
    ) -> None:
        """`floor` is the lowest energy known so far, from which the floats are measured."""
        if not (splitting := split_every_overlap(model, cluster)):
            raise Unsolved("the cluster has no such splitting")
        self.tables = splitting.tables
        self._splitting, self._monitor = splitting, monitor
        self._unit = min(term.finest_step for term in model.cell_terms)
        self._amounts = _cooled(splitting, self._excess_over(floor))
        energies = self._excess_over(floor)(self._amounts)
        self.lowest = np.flatnonzero(energies < energies.min() + NEARLY_LOWEST / COOLING[-1])
        """The numbers of the configurations that would be tiles, if the bound were met."""

    def may_reach(self, floor: Fraction) -> bool:
        energies = self._excess_over(floor)(self._amounts)[self.lowest]
        weights = np.exp(-COOLING[-1] * (energies - energies.min()))
        return bool(np.average(energies, weights=weights) >= -HOPELESS)

    def meeting(self, floor: Fraction) -> LowerBound:
        """Return an exact splitting whose least energy is `floor`."""
        if not self.may_reach(floor):
            raise Unsolved("the cluster's best bound is too low")
        amounts, ties = _on_the_floor(self._splitting, self._excess_over(floor), self._amounts)
        bound = _exactly(self._splitting, amounts, ties, floor, self._unit)
        if self.tables.excess(*bound).min() != 0:
            raise Unsolved("rounding has broken the bound")
        return bound

    def _excess_over(self, floor: Fraction) -> Excess:
        even = self.tables.excess(self._splitting.even, floor) / float(self._unit)

        def excess(amounts: NDArray[np.float64]) -> NDArray[np.float64]:
            if self._monitor.should_stop():
                raise Stopped("stopped while searching for tiles")
            return even + self.tables.energies(self._splitting.transfers @ amounts)

        return excess


def _distinct(splitting: SparseSplitting, among: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Return one of these configurations for each symmetry class."""
    numbers = np.flatnonzero(among)
    numbers = numbers[np.unique(splitting.fingerprints[numbers], return_index=True)[1]]
    if len(numbers) > MAX_CONFIGURATIONS:
        raise Unsolved("too many configurations lie low")
    return numbers


def _cooled(splitting: SparseSplitting, excess: Excess) -> NDArray[np.float64]:
    """Maximise the free energy of the low configurations, and take in those that sink among them.

    Left to itself the minimiser would lift those it sees by sinking all others. So a move shifts
    each transfer by no more than the temperature.
    """
    amounts, scales = np.zeros(splitting.transfers.shape[1]), splitting.largest_entries
    energies, counted = excess(amounts), np.zeros(0, dtype=np.int64)
    most = min(MAX_CONFIGURATIONS, len(energies) - 1)
    for beta in COOLING:
        for move in range(MOVES):
            highest = energies.min() + THERMAL_RANGE / beta + MARGIN
            low = energies < min(highest, np.partition(energies, most)[most] + BREACH)
            low[counted[energies[counted] < highest]] = True
            counted = _distinct(splitting, low)
            slopes, reach = splitting.slopes(counted), 1 / (beta * scales)
            amounts += minimize(
                _minus_free_energy,
                np.zeros_like(amounts),
                (energies[counted], slopes, slopes.T.tocsr(), beta),
                "L-BFGS-B",
                jac=True,
                bounds=Bounds(-reach, reach),
                options={"maxiter": ITERATIONS},
            ).x
            energies = excess(amounts)
            if move and energies.min() > energies[counted].min() - BREACH:
                break
    return amounts


def _minus_free_energy(
    amounts: NDArray[np.float64], even: Any, slopes: Any, transposed: Any, beta: float
) -> tuple[float, NDArray[np.float64]]:
    energies = even + slopes @ amounts
    weights = np.exp(-beta * (energies - energies.min()))
    return np.log(weights.sum()) / beta - energies.min(), -(transposed @ weights) / weights.sum()


def _on_the_floor(
    splitting: SparseSplitting, excess: Excess, start: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Move until no configuration is below the floor and few are on it, and return those few."""
    at_start = excess(start)
    counted = at_start < MARGIN
    for _ in range(MAX_ROUNDS):
        numbers = _distinct(splitting, counted)
        gain = np.r_[np.zeros(len(start)), np.ones(len(numbers))]
        program = LinearProgram(gain, np.where(gain, 0, -REACH), np.where(gain, GAP, REACH))
        rows = hstack([-splitting.slopes(numbers), eye_array(len(numbers))])
        program.require(rows, at_start[numbers])
        amounts = start + program.solve()[: len(start)]
        if not (low := excess(amounts) < GAP / 2)[~counted].any():
            return amounts, _distinct(splitting, excess(amounts) < BREACH)
        counted |= low
    raise Unsolved("the linear program did not settle")


def _exactly(
    splitting: SparseSplitting,
    amounts: NDArray[np.float64],
    ties: NDArray[np.int64],
    floor: Fraction,
    unit: Fraction,
) -> LowerBound:
    """Round the amounts, and correct as few as put the ties exactly on the floor."""
    exact = np.array([Fraction(round(amount * GRID), GRID) * unit for amount in amounts])
    slopes = splitting.slopes(ties).toarray()
    rank = int(np.linalg.matrix_rank(slopes)) if slopes.size else 0
    if not 0 < rank <= MAX_TIES:
        raise Unsolved("there are no ties, or too many")
    rows = qr(slopes.T, mode="r", pivoting=True)[1][:rank]
    columns = qr(slopes[rows], mode="r", pivoting=True)[1][:rank]
    values = _moved(splitting, exact)
    off = [splitting.tables.energy(values, number) - floor for number in ties[rows]]
    common = math.lcm(*(each.denominator for each in off))
    square = slopes[np.ix_(rows, columns)].astype(np.int64).astype(object)
    *move, scale = null_space(np.c_[square, [int(each * common) for each in off]])[:, -1]
    if not scale:
        raise Unsolved("the ties are singular")
    exact[columns] += [Fraction(n, scale * common) for n in move]
    return LowerBound(_moved(splitting, exact), floor)


def _moved(splitting: SparseSplitting, amounts: NDArray[Any]) -> Rationals:
    denominator = math.lcm(*(amount.denominator for amount in amounts))
    whole = np.array([int(amount * denominator) for amount in amounts], dtype=object)
    transfers = csr_array(splitting.transfers).tocoo()
    change = np.zeros_like(splitting.even.numerators)
    np.add.at(
        change, transfers.row, transfers.data.astype(int).astype(object) * whole[transfers.col]
    )
    return splitting.even.plus(change, denominator)
