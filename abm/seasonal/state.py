"""One byte a person, and the numbers that the seasonal kernels work from."""

from typing import NamedTuple

import numpy as np

from vaxgame.arrays import Bytes, Word, Words
from vaxgame.compiling import kernel

VACCINATED: Word = np.uint8(1)
INFECTED: Word = np.uint8(2)
FREE_DOSE: Word = np.uint8(4)
COMMITTED: Word = np.uint8(8)
IMMUNE: Word = np.uint8(16)  # for this season, by an all-or-nothing vaccine
KINDS = 32
LASTING: Word = np.uint8(VACCINATED | FREE_DOSE | COMMITTED)


class Disease(NamedTuple):
    contact_rate: float  # per pair and per mean infectious period
    immune_share: float  # of the vaccinated
    susceptibility: float  # of the other vaccinated
    first_cases: int
    # By degree, the threshold for one more contact before recovery. If empty, each edge is tried.
    another_contact: Words


class Behaviour(NamedTuple):
    private_cost: float
    noise: float
    revision_share: float
    weight_speed: float
    weight_bias: float


class Tally(NamedTuple):
    vaccinated: int
    infected: int
    infected_vaccinated: int
    free: int
    infected_free: int


@kernel
def count(state: Bytes, mask: Word, value: Word) -> int:
    """How many people's bits under `mask` equal `value`."""
    total, narrow_mask, narrow_value = 0, np.uint8(mask), np.uint8(value)
    # Short sums fit in a byte, so that a vector register holds many of them.
    for start in range(0, len(state), 192):
        part = np.uint8(0)
        block = state[start : start + 192]
        for i in range(len(block)):
            part = np.uint8(part + (np.uint8(block[i] & narrow_mask) == narrow_value))
        total += int(part)
    return total


@kernel
def tally(state: Bytes) -> Tally:
    free = count(state, FREE_DOSE, FREE_DOSE)
    return Tally(
        count(state, VACCINATED, VACCINATED),
        count(state, INFECTED, INFECTED),
        count(state, VACCINATED | INFECTED, VACCINATED | INFECTED),
        free,
        count(state, FREE_DOSE | INFECTED, FREE_DOSE | INFECTED) if free else 0,
    )
