"""Random numbers for the kernels: SplitMix64, and exact samplers on top of it.

A stream is a uint64 array of one element. Starting one costs a few multiplications, so every
draw and pair has its own. Results then don't depend on how draws are divided among jobs and cores,
or on which draws were skipped.
"""

import math

import numpy as np

from dpplib.model.families import FAMILIES
from dpplib.runtime.compiling import inlined, kernel

FIXED, UNIFORM, GAMMA, BETA, LOGNORMAL = map(
    list(FAMILIES).index, ("fixed", "uniform", "gamma", "beta", "lognormal")
)
# `fill_uniform` rounds its count up to a multiple of this, as whole SIMD vectors are quicker.
SPARE = 32

_STEP = np.uint64(0x9E3779B97F4A7C15)
_LOG_FACTORIALS = np.array([math.lgamma(k + 1) for k in range(4096)])
_ZIGGURAT_EDGE = 7.69711747013104972  # Marsaglia & Tsang (2000), for 256 layers


def _ziggurat_widths() -> np.ndarray:
    area = (_ZIGGURAT_EDGE + 1) * math.exp(-_ZIGGURAT_EDGE)
    widths = [_ZIGGURAT_EDGE + 1, _ZIGGURAT_EDGE]
    for _ in range(254):
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat_widths()
_HEIGHTS = np.exp(-_WIDTHS)


@inlined
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def start_stream(stream: np.ndarray, key: np.uint64, draw: int, part: int) -> None:
    stream[0] = _mix(_mix(key + np.uint64(draw) * _STEP) + np.uint64(part) * _STEP)


@inlined
def bits(stream: np.ndarray) -> np.uint64:
    stream[0] += _STEP
    return _mix(stream[0])


@inlined
def _fraction(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@inlined
def uniform(stream: np.ndarray) -> float:
    """Draw a number in [0, 1)."""
    return _fraction(bits(stream))


@inlined
def uniform_ahead(stream: np.ndarray, skipped: int) -> float:
    """Give what `uniform` would give after `skipped` other calls, without advancing the stream."""
    return _fraction(_mix(stream[0] + np.uint64(skipped + 1) * _STEP))


@inlined
def fill_uniform(stream: np.ndarray, count: int, out: np.ndarray) -> None:
    """Fill `out` as `count` calls of `uniform` would, but with SIMD instructions.

    `out` needs room for SPARE further numbers, which may be overwritten.
    """
    start = stream[0]
    for i in range((count + SPARE - 1) & -SPARE):
        out[np.uint64(i)] = _fraction(_mix(start + np.uint64(i + 1) * _STEP))
    stream[0] = start + np.uint64(count) * _STEP


@inlined
def _below(half_word: np.uint64, n: int) -> int:
    """Turn 32 random bits into an integer from 0 to n - 1."""
    return np.int64((half_word * np.uint64(n)) >> np.uint64(32))  # type: ignore[return-value]


@inlined
def integer(stream: np.ndarray, n: int) -> int:
    return _below(bits(stream) >> np.uint64(32), n)


@inlined
def two_integers(stream: np.ndarray, n: int, m: int) -> tuple[int, int]:
    word = bits(stream)
    return _below(word >> np.uint64(32), n), _below(word & np.uint64(0xFFFFFFFF), m)


@inlined
def exponential(stream: np.ndarray) -> float:
    """Draw an exponential of mean 1, by the ziggurat method."""
    offset = 0.0
    while True:
        word = bits(stream)
        layer = word & np.uint64(255)
        above = layer + np.uint64(1)
        x = _fraction(word) * _WIDTHS[layer]
        if x < _WIDTHS[above]:
            return offset + x
        if layer == 0:
            offset += _ZIGGURAT_EDGE  # The tail is the same distribution, shifted.
            continue
        height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[above] - _HEIGHTS[layer])
        if height < math.exp(-x):
            return offset + x


@inlined
def normal(stream: np.ndarray) -> float:
    """Draw a standard normal, by rejection from the exponential."""
    while True:
        x = exponential(stream)
        if 2 * exponential(stream) >= (x - 1) ** 2:
            return math.copysign(x, uniform(stream) - 0.5)


@kernel
def gamma(stream: np.ndarray, shape: float) -> float:
    """Draw a gamma of scale 1, by the method of Marsaglia & Tsang (2000)."""
    boost = 1.0
    if shape < 1:
        boost = math.exp(-exponential(stream) / shape)
        shape += 1
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        x = normal(stream)
        v = (1 + c * x) ** 3
        if v > 0:
            u = 1 - uniform(stream)
            if u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v)):
                return d * v * boost


@inlined
def _beta(stream: np.ndarray, a: float, b: float) -> float:
    if b == 1:
        return uniform(stream) if a == 1 else math.exp(-exponential(stream) / a)
    while True:
        x, y = gamma(stream, a), gamma(stream, b)
        if x + y > 0:
            return x / (x + y)


@kernel
def sample(stream: np.ndarray, distribution: tuple[int, float, float, float]) -> float:
    family, a, b, offset = distribution
    if family == GAMMA:
        return offset + b * (exponential(stream) if a == 1 else gamma(stream, a))
    if family == UNIFORM:
        return a + (b - a) * uniform(stream)
    if family == BETA:
        return _beta(stream, a, b)
    if family == LOGNORMAL:
        return a * math.exp(b * normal(stream))
    return a if family == FIXED else math.nan


@inlined
def _log_factorial(k: int) -> float:
    return _LOG_FACTORIALS[np.uint64(k)] if k < len(_LOG_FACTORIALS) else math.lgamma(k + 1.0)


@inlined
def _binomial_by_inversion(stream: np.ndarray, n: int, p: float) -> int:
    u = uniform(stream)
    if u < 1 - n * p:  # 1 - n p is at most P(0), so this shortcut spares the logarithm.
        return 0
    odds, term, k = p / (1 - p), math.exp(n * math.log(1 - p)), 0
    while u >= term and k < n:
        u -= term
        k += 1
        term *= odds * (n - k + 1) / k
    return k


@inlined
def _binomial_by_rejection(stream: np.ndarray, n: int, p: float) -> int:
    """Algorithm BTRS of Hormann (1993), for n p >= 10."""
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        margin = 0.5 - abs(u)
        x = (2 * a / margin + b) * u + n * p + 0.5
        if not 0 <= x < n + 1:
            continue
        k = int(x)
        if margin >= 0.07 and v * b <= 0.92 * b - 4.2:
            return k
        mode = int((n + 1) * p)
        log_ratio = _log_factorial(mode) + _log_factorial(n - mode)
        log_ratio += (k - mode) * math.log(p / (1 - p)) - _log_factorial(k) - _log_factorial(n - k)
        if math.log(v * (2.83 + 5.1 / b) * spread / (a / margin**2 + b)) <= log_ratio:
            return k


@kernel
def binomial(stream: np.ndarray, n: int, p: float) -> int:
    if n == 0 or not p > 0:
        return 0
    if p >= 1:
        return n
    rarer = min(p, 1 - p)
    if n * rarer < 10:
        k = _binomial_by_inversion(stream, n, rarer)
    else:
        k = _binomial_by_rejection(stream, n, rarer)
    return k if p <= 0.5 else n - k
