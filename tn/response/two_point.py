"""An observable's two-point function at one χ, in cells of the lattice."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tn.arrays import Array, Indices
from tn.execution.errors import Breakdown
from tn.network.sparse import DOWN, LEFT, RIGHT, UP
from tn.response.krylov import Complex, phase_factors
from tn.response.observable import Observable, Part
from tn.response.order import Order
from tn.response.plane import Plane, Spread
from tn.thresholds import AVERAGE_ROUNDING


class _Independent(NamedTuple):
    """A part of the observable, less its mean, is `mixing` times these independent `values`."""

    spread: Spread
    values: list[Complex]
    mixing: Complex


@dataclass(frozen=True, eq=False)
class TwoPoint:
    """Sites a and b are those of one tile, and results are means over all tiles."""

    observable: Observable
    plane: Plane

    def fourier(self, wavevectors: Array, damping: Array | float = 0.0) -> Complex:
        """Return [q, a, b]: Σ exp(2πi q·cell) ⟨a(0) b(cell)⟩, without Bragg peaks.

        Each sum may be given a `damping` per cell, which acts from row to row.
        """
        decays = np.broadcast_to(np.exp(-damping * self._block[1]), len(wavevectors))
        turns = wavevectors * self._block * (1, -1)
        mirrored = turns[:, 0].round(12) % 1 > 0.5  # −q gives the complex conjugate
        turns = np.where(mirrored[:, None], -turns, turns)
        alike = defaultdict(list)
        for k, across in enumerate(turns[:, 0].round(12) % 1):
            alike[across].append(k)
        sums = np.tile(self._on_site.astype(complex), (len(turns), 1, 1))
        for spread, values, mixing in self._independent:
            for across, these in alike.items():
                down = phase_factors(turns[these, 1]) * decays[these]
                summed = spread.fourier(values, phase_factors(across).item(), down)
                sums[these] += self._traced(mixing @ summed @ _dual(mixing))
        sums[mirrored] = sums[mirrored].conj()
        waves = np.exp(2j * np.pi * wavevectors @ self.observable.origins.T)
        sums *= waves.conj()[:, :, None] * waves[:, None, :]
        tiles = int(self._block.prod())
        shape = len(turns), tiles, len(waves.T) // tiles
        return np.asarray(sums.reshape(shape + shape[1:]).sum(axis=(1, 3)) / tiles)

    def variance(self) -> float:
        """Return the variance per tile of an `Observable.total`, summed over the plane."""
        one, total = np.ones(1), self._on_site.item()
        for spread, values, mixing in self._independent:
            total += np.trace(mixing @ spread.fourier(values, 1.0, one)[0] @ _dual(mixing))
        return float(np.real(total) / self._block.prod())

    def pairs(self, first: Indices, second: Indices, cells: Indices) -> Array:
        """Return ⟨first(0) second(cell)⟩ for each listed pair of sites, order included."""
        origins, block = self.observable.origins, self._block
        sites = len(origins) // int(block.prod())
        starts = np.arange(0, len(origins), sites)[:, None] + first
        tiles = (origins[starts] + cells - origins[second]) * (1, -1)
        (x, y), (inner_x, inner_y) = np.moveaxis(np.array(np.divmod(tiles, block)), -1, 1)
        ends = (inner_y * block[0] + inner_x) * sites + second
        starts, ends = np.where(y < 0, ends, starts), np.where(y < 0, starts, ends)
        x, y = np.where(y < 0, -x, x), np.abs(y)
        width = int(np.abs(x).max())
        return np.asarray(
            self._window(width, int(y.max()))[y, width + x, starts, ends].mean(axis=0)
        )

    def order(self) -> Order:
        """Return the mean of the observable, which repeats over the plane."""
        components, sites, _ = self.observable.values[0].shape
        width, height = self._block
        patterns = []
        for part in self._parts:
            if not self.plane.spread(part.string).ordered:
                continue
            means = self._unrolled(part)
            rows, columns, _ = means.shape
            tiles = means.reshape(
                rows, columns, components, height, width, sites // width // height
            )
            tiles = tiles.transpose(2, 5, 1, 4, 0, 3).reshape(
                components, -1, columns * width, rows * height
            )
            patterns.append(tiles)
        return Order.of_tiles(patterns, self.observable.origins)

    @property
    def _parts(self) -> list[Part]:
        assert self.observable.parts is not None
        return self.observable.parts

    @cached_property
    def _block(self) -> Indices:
        network = self.observable.entries.network
        return np.array([network.tiles_across, network.tiles_per_tensor // network.tiles_across])

    @cached_property
    def _probabilities(self) -> list[Array]:
        return self.plane.spread(self.observable.entries.trivial).order()

    def _means(self, part: Part) -> Complex:
        """Return [place, component · site]. What a string carries has its mean removed later."""
        if not part.string.is_trivial:
            return np.zeros((len(part.values), len(part.values[0])))
        return np.array([v @ p for v, p in zip(part.values, self._probabilities, strict=True)])

    @cached_property
    def _on_site(self) -> Complex:
        """This is the connected correlation within one tensor."""
        observable = self.observable
        places = zip(observable.values, self._probabilities, observable.entries.means, strict=True)
        total = sum(
            np.tensordot(values * (merged @ mean), values, ((0, 2), (0, 2)))
            for values, merged, mean in places
        )
        for means in map(self._means, self._parts):
            total = total - self._traced(means.T @ means.conj())
        return np.asarray(total) / len(observable.values)

    @cached_property
    def _independent(self) -> list[_Independent]:
        found = []
        for part in self._parts:
            means = zip(part.values, self._means(part), strict=True)
            centred = np.hstack([values - mean[:, None] for values, mean in means])
            u, sizes, vt = np.linalg.svd(centred, full_matrices=False)
            if (kept := sizes > self.observable.rounding * centred.size**0.5).any():
                cuts = np.cumsum([values.shape[1] for values in part.values])[:-1]
                values = np.split(vt[kept], cuts, axis=1)
                spread = self.plane.spread(part.string)
                found.append(_Independent(spread, values, u[:, kept] * sizes[kept]))
        return found

    def _window(self, width: int, depth: int) -> Array:
        cell = self.plane.cell
        found = np.zeros((depth + 1, 2 * width + 1, *self._on_site.shape), complex)
        for spread, values, mixing in self._independent:
            found += self._traced(mixing @ spread.window(values, width, depth) @ _dual(mixing))
        found[0, width] = self._on_site
        for means in map(self._means, self._parts):
            leftmost = np.arange(len(cell))
            for _ in range(width):
                leftmost = np.take(cell.left, leftmost)
            for x, column in enumerate(_walk(cell.right, leftmost, 2 * width + 1)):
                for y, places in enumerate(_walk(cell.down, column, depth + 1)):
                    found[y, x] += self._traced(means.T @ means[places].conj()) / len(cell)
        return found.real

    def _unrolled(self, part: Part) -> Complex:
        """Return [y, x, component · site] on a rectangle of tensors that repeats.

        Neighbours share a bond, so comparing what each says of its labels fixes their phases.
        """
        cell, string = self.plane.cell, part.string
        order = self.plane.spread(string).order()
        if max(np.abs(weights).max() for weights in order) < AVERAGE_ROUNDING:
            return np.zeros((1, 1, len(part.values[0])))

        def step(s: int, to: int, leg: int, gain: Complex) -> complex:
            leaving, entering = cell.tensors[s].labels[:, leg], cell.tensors[to].labels[:, leg - 2]
            labels = np.eye(cell.tensors[s].shape[leg])
            overlap = np.vdot(order[to] @ labels[entering], order[s] * gain @ labels[leaving])
            if abs(overlap) < AVERAGE_ROUNDING**2:
                raise Breakdown("the period of the order is not known")
            return complex(overlap / abs(overlap))

        across, down = np.empty((2, len(cell)), complex)
        for s, tensor in enumerate(cell.tensors):
            up, left = tensor.labels[:, UP], tensor.labels[:, LEFT]
            across[s] = step(s, cell.right[s], RIGHT, string.rightwards[s][up])
            down[s] = step(s, cell.down[s], DOWN, string.upwards[s][left].conj())
        turns = 1 if string.is_trivial else self.observable.entries.sheets
        first_row = np.array([*_walk(cell.right, np.int64(0), turns * len(cell.rows[0]))])
        places = np.array([*_walk(cell.down, first_row, turns * len(cell.columns[0]))])
        gains = np.vstack([np.cumprod(np.r_[1, across[first_row[:-1]]]), down[places[:-1]]])
        means = np.array([v @ weights for v, weights in zip(part.values, order, strict=True)])
        return np.asarray(np.cumprod(gains, axis=0)[:, :, None] * means[places])

    def _traced(self, matrices: Complex) -> Complex:
        """Sum [..., component · site, component · site] over equal components."""
        shape = self.observable.values[0].shape[:2]
        split = matrices.reshape(matrices.shape[:-2] + shape + shape)
        return np.asarray(np.einsum("...cacb->...ab", split))


def _dual(matrix: Complex) -> Complex:
    return np.asarray(matrix.conj().T)


def _walk(successor: tuple[int, ...], places: Indices | np.int64, count: int) -> Iterator[Indices]:
    for _ in range(count):
        yield np.asarray(places)
        places = np.take(successor, places)
