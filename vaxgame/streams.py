"""Random numbers inside kernels: SplitMix64 (Steele, Lea and Flood 2014).

Word number i of a stream is a function of the stream's key and i alone. Loops over it therefore
vectorise, and a person can be given the same luck in two runs.
"""

import math

import numpy as np

from vaxgame.arrays import Word, Words
from vaxgame.compiling import inlined, kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
HALF = np.uint64(32)
LOW_HALF = np.uint64(2**32 - 1)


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
    """How many of `trials` uniforms fall below `chance`, found by drawing their median."""
    successes = 0
    while trials > 32 and 0 < chance < 1:
        rank = trials // 2
        left = gamma(stream, float(rank))
        median = left / (left + gamma(stream, float(trials + 1 - rank)))
        if median < chance:
            successes += rank
            trials -= rank
            chance = (chance - median) / (1 - median)
        else:
            trials = rank - 1
            chance /= median
    if not 0 < chance < 1:
        return successes + (trials if chance >= 1 else 0)
    for _ in range(trials):
        successes += uniform(stream) < chance
    return successes
