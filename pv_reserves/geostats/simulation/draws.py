"""Standard normal draws that vectorize, which NumPy's ziggurat does not.

Draw n of a stream depends only on the stream's key and n: SplitMix64 hashes them to two uniform numbers, and Box and
Muller's transform makes two normal ones of those. The tails reach 6.6 standard deviations.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from pv_reserves.runtime.compiled import Array, inlined, kernel

_ONE, _TWO = np.float32(1), np.float32(2)
_ROOT_OF_HALF = np.float32(np.sqrt(0.5)).view(np.int32)


@intrinsic
def _recast(_: Any, value: Any) -> Any:
    """Reinterpret the bits of a float32 as an int32, or those of an int32 as a float32."""
    result = types.int32 if value == types.float32 else types.float32

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(value), generate


@inlined
def _split_mix(key: np.uint64, number: int) -> np.uint64:
    bits = key + np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _log(x: Any) -> Any:
    """Compute ln x as e ln 2 + 2 artanh((m - 1) / (m + 1)), where x = m 2^e and m is near one."""
    exponent = np.int32((_recast(x) - _ROOT_OF_HALF) >> 23)
    mantissa = _recast(np.int32(_recast(x) - (exponent << 23)))
    t = (mantissa - _ONE) / (mantissa + _ONE)
    series = np.float32(1 / 9)
    for order in (7, 5, 3, 1):
        series = series * t * t + np.float32(1 / order)
    return np.float32(exponent) * np.float32(np.log(2)) + _TWO * t * series


@inlined
def _sine_and_cosine(half: Any) -> tuple[Any, Any]:
    """Compute the sine and cosine of twice the angle `half` by Taylor's series. `half` is within a quarter turn."""
    sine, cosine = _ONE, _ONE
    for order in (12, 10, 8, 6, 4, 2):
        sine = _ONE - sine * (half * half) * np.float32(1 / (order * (order + 1)))
        cosine = _ONE - cosine * (half * half) * np.float32(1 / (order * (order - 1)))
    sine *= half
    return _TWO * sine * cosine, cosine * cosine - sine * sine


@kernel
def _fill(key: np.uint64, start: int, first: Array, second: Array) -> None:
    for i in range(len(first)):
        bits = _split_mix(key, start + i)
        uniform = (np.float32(np.int32(bits >> np.uint64(33))) + np.float32(0.5)) * np.float32(2.0**-31)
        radius = np.sqrt(abs(_TWO * _log(uniform)))
        sine, cosine = _sine_and_cosine(np.float32(np.int32(bits)) * np.float32(np.pi * 2.0**-32))
        first[i], second[i] = radius * cosine, radius * sine


def fill_normal(values: Array, key: np.uint64, start: int = 0) -> Array:
    """Fill a contiguous float32 array of even size with the draws from number `start` on, and return it."""
    _fill(key, start // 2, *values.reshape(2, -1))
    return values
