"""A *snapshot* holds the spins on every physical rung of one run, at one step.

The two-point function is computed from them afterwards, so the wavevectors may be changed freely.
They are taken at multiples of a stride that is a power of two, so those that a longer job wants
are among those of a shorter one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc import thresholds
from spinmodel.torus import Torus


class Snapshots(NamedTuple):
    steps: NDArray[np.int64]
    """Each was taken after so many steps, thermalization aside."""
    energies: NDArray[np.float64]
    """The total energies are in units, as (snapshots, rungs)."""
    states: NDArray[np.uint8]
    """The spins are `packed`, as (snapshots, rungs, bits of a state, bytes)."""

    def followed_by(self, later: "Snapshots") -> "Snapshots":
        return Snapshots(
            *(np.concatenate([getattr(self, n), getattr(later, n)]) for n in self._fields)
        )

    def every(self, stride: int) -> "Snapshots":
        kept = self.steps % stride == 0
        return Snapshots(self.steps[kept], self.energies[kept], self.states[kept])


def snapshot_bytes(torus: Torus, rungs: int) -> int:
    return rungs * (8 + _bits(torus.model.states) * math.ceil(torus.sites / 8))


def snapshot_stride(torus: Torus, rungs: int, steps: int, most: int) -> int:
    """Return the steps between snapshots. It never falls as `steps` grows."""
    fitting = thresholds.SNAPSHOT_BYTES / snapshot_bytes(torus, rungs)
    count = min(most, max(fitting, thresholds.FEWEST_SNAPSHOTS)) * math.sqrt(
        max(1, steps / thresholds.USUAL_STEPS)
    )
    return max(thresholds.SHORTEST_STRIDE, 2 ** math.ceil(math.log2(max(1, steps / count))))


def packed(spins: NDArray[np.uint8], states: int) -> NDArray[np.uint8]:
    """Turn (..., sites) into (..., bits of a state, bytes)."""
    planes = [np.packbits(spins & (1 << bit), axis=-1) for bit in range(_bits(states))]
    return np.ascontiguousarray(np.stack(planes, axis=-2))


def unpacked(bits: NDArray[np.uint8], torus: Torus) -> NDArray[np.uint8]:
    planes = np.unpackbits(bits, axis=-1, count=torus.sites)
    spins = planes[..., 0, :]
    for bit in range(1, planes.shape[-2]):
        spins += planes[..., bit, :] * np.uint8(1 << bit)
    return spins


def _bits(states: int) -> int:
    return (states - 1).bit_length()
