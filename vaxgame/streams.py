"""Random numbers inside kernels: SplitMix64 (Steele, Lea and Flood 2014).

Word number i of a stream is a function of the stream's key and i alone. Loops over it therefore
vectorise, and a person can be given the same luck in two runs.
"""

import math

import numpy as np

from vaxgame.arrays import Floats, Word, Words
from vaxgame.compiling import inlined, kernel, lean_kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
HALF = np.uint64(32)
LOW_HALF = np.uint64(2**32 - 1)
_ROOT_HALF_BITS = np.float64(0.5**0.5).view(np.int64)
_ATANH_SERIES = tuple(1 / power for power in range(21, 0, -2))


def new_stream(key: int) -> Words:
    """A stream that `next_word` advances."""
    return np.array([key], np.uint64)


@inlined
def word(key: Word, index: Word) -> Word:
    z = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * _STEP
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MULTIPLIER
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MULTIPLIER
    return z ^ (z >> np.uint64(31))


@kernel
def word_at(key: Word, index: int) -> int:
    """`word`, for callers in Python."""
    return word(key, index)  # type: ignore[no-any-return]


@inlined
def next_word(stream: Words) -> Word:
    key = stream[0]
    stream[0] = key + _STEP
    return word(key, 0)


@inlined
def as_uniform(bits: Word) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def as_index(bits: Word, count: Word) -> Word:
    """A whole number below `count`, from the low half of a word."""
    return ((bits & LOW_HALF) * np.uint64(count)) >> HALF


@inlined
def threshold(chance: float) -> Word:
    """The number below which the high half of a word falls with the given chance."""
    return np.uint64(chance * 2.0**32)


@inlined
def uniform(stream: Words) -> float:
    return as_uniform(next_word(stream))


@inlined
def below(stream: Words, count: Word) -> Word:
    return np.int64(uniform(stream) * count)


@inlined
def exponential(stream: Words) -> float:
    return -math.log(uniform(stream))


@kernel
def gamma(stream: Words, shape: float) -> float:
    """A gamma variate with shape at least 1 (Marsaglia and Tsang 2000)."""
    d = shape - 1 / 3
    while True:
        normal = math.sqrt(2 * exponential(stream)) * math.cos(2 * math.pi * uniform(stream))
        v = (1 + normal / math.sqrt(9 * d)) ** 3
        if v > 0 and -exponential(stream) < normal**2 / 2 + d * (1 - v + math.log(v)):
            return d * v


@kernel
def binomial(stream: Words, trials: int, chance: float) -> int:
    """How many of `trials` uniforms fall below `chance` (Devroye 1986)."""
    successes = 0
    while trials * min(chance, 1 - chance) > 10:
        # The uniform whose rank is the expected count lies close to `chance`, and settles most.
        rank = int(trials * chance)
        left = gamma(stream, float(rank))
        pivot = left / (left + gamma(stream, float(trials + 1 - rank)))
        if pivot < chance:
            successes += rank
            trials -= rank
            chance = (chance - pivot) / (1 - pivot)
        else:
            trials = rank - 1
            chance /= pivot
    # Count the rarer outcome by the gaps between its occurrences.
    rare, rate = 0, -math.log1p(-min(chance, 1 - chance))
    reached = np.ceil(exponential(stream) / rate) if rate > 0 else np.inf
    while reached <= trials:
        rare += 1
        reached += np.ceil(exponential(stream) / rate)
    return successes + (rare if chance < 0.5 else trials - rare)


@lean_kernel
def fill_words(key: Word, first: int, words: Words) -> None:
    for i in range(len(words)):
        words[i] = word(key, first + i)


@lean_kernel
def fill_uniforms(stream: Words, uniforms: Floats) -> None:
    key = next_word(stream)
    for i in range(len(uniforms)):
        uniforms[i] = as_uniform(word(key, i))


@lean_kernel
def fill_exponentials(stream: Words, waits: Floats) -> None:
    """The logarithm is written out, to full precision, so that the loop vectorises."""
    fill_uniforms(stream, waits)
    for i in range(len(waits)):
        bits = np.float64(waits[i]).view(np.int64)
        exponent = (bits - _ROOT_HALF_BITS) >> 52
        mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
        s = (mantissa - 1) / (mantissa + 1)
        series = 0.0
        for coefficient in _ATANH_SERIES:
            series = series * (s * s) + coefficient
        waits[i] = -exponent * math.log(2) - 2 * s * series
