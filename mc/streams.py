"""Random streams inside the kernels: one of each kind a replica, so no rank shares any."""

import math
from typing import Any

import numpy as np

from mc.lanes import LANES, convert, filled, load, reinterpret, store, where_less
from spinmodel.jit import kernel

_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2**23
"""Adding this to a float32 rounds it, and leaves the integer in the low bits."""
_EXPONENT_LIMIT = 60.0


@kernel(inline="always")
def uniform(streams: Any, index: int) -> float:
    """The next number in [0, 1) of the stream `streams[index]` (SplitMix64)."""
    bits = streams[index] + np.uint64(0x9E3779B97F4A7C15)
    streams[index] = bits
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@kernel(_nrt=False, forceinline=True)
def random_lanes(state: Any) -> Any:
    """32 bits a lane from `state`, uint32 (4, LANES) (xoshiro128++, Blackman and Vigna)."""
    a, b = load(state, 0), load(state, LANES)
    c, d = load(state, 2 * LANES) ^ a, load(state, 3 * LANES)
    total = a + d
    bits = ((total << 7) | (total >> 25)) + a
    d = d ^ b
    store(state, 0, a ^ d)
    store(state, LANES, b ^ c)
    store(state, 2 * LANES, c ^ (b << 9))
    store(state, 3 * LANES, (d << 11) | (d >> 21))
    return bits


@kernel(_nrt=False, forceinline=True)
def heat_bath(cost: Any, state: Any) -> Any:
    """A byte a lane: 1 with probability 1/(1 + exp(cost)), to a relative 1e-6, and else 0.

    Metropolis's rule would take every free move, which makes a sweep in fixed order periodic.
    """
    power = convert(cost, np.float32) * _LOG2_E
    power = where_less(power, _EXPONENT_LIMIT, power, filled(np.float32(_EXPONENT_LIMIT)))
    power = where_less(power, -_EXPONENT_LIMIT, -_EXPONENT_LIMIT, power)
    rounded = power + _ROUNDER
    x = power - (rounded - _ROUNDER)
    # 2**x on [−½, ½], a least-squares fit at Chebyshev points
    high = (x * 0.0013266972 + 0.0096715127) * x + 0.055507337
    fraction = ((high * x + 0.24022242) * x + 0.69314698) * x + 1.0
    odds = reinterpret(
        reinterpret(fraction, np.int32) + (reinterpret(rounded, np.int32) << 23), np.float32
    )
    draw = convert((random_lanes(state) >> 1) | 1, np.float32)
    return where_less(draw * (odds + 1.0), 2.0**31, 1, filled(np.uint8(0)))


@kernel(_nrt=False, forceinline=True)
def decay(x: float) -> float:
    """exp(−x) for x ≥ 0, to a relative 1e-8, without a branch and alike on every machine."""
    power = -min(x, 600.0) * _LOG2_E
    rounded = power + 1.5 * 2.0**52
    y = (power - (rounded - 1.5 * 2.0**52)) * math.log(2)
    square = y * y
    low = (1.0 + y) + square * (1 / 2 + y * (1 / 6))
    high = (1 / 24 + y * (1 / 120)) + square * (1 / 720 + y * (1 / 5040))
    bits = reinterpret(low + square * square * high, np.int64)
    return reinterpret(bits + (reinterpret(rounded, np.int64) << 52), np.float64)
