"""Revision between seasons. `EndemicAgent.revise` is the specification of these kernels."""

from typing import Any

import numpy as np

from abm.graphs import Graph
from vaxgame.arrays import Bytes, Floats, Indices, Word
from vaxgame.compiling import kernel
from vaxgame.streams import HALF, LOW_HALF, as_index, word

_UNIT = 2.0**-32


@kernel
def observe(
    key: Word, living: Indices, peers: Graph, sample: int, season: Any, memory: Any, fading: float
) -> None:
    """Fade each person's memory, and add this season's records of their own and their peers.

    `season` and `memory` hold cases, then exposure, for each force and slot. A slot's record
    outlives its holder, so that the dead are seen too.
    """
    nodes = len(peers.offsets) - 1
    others = np.empty(sample, np.uint32)
    for person in living:
        seen = others[:0]
        if nodes < 0:
            for draw in range(sample):
                others[draw] = as_index(word(key, np.int64(person) * sample + draw), season.shape[1])
            seen = others
        elif person < nodes:
            seen = peers.neighbours[peers.offsets[person] : peers.offsets[person + 1]]
        for row in range(len(season)):
            total = fading * memory[row, person] + season[row, person]
            for other in seen:
                total += season[row, other]
            memory[row, person] = total


@kernel
def revised(
    key: Word,
    shares: Any,
    living: Indices,
    is_living: Any,
    peers: Graph,
    chances: Floats,
    step: float,
) -> Any:
    """The new shares of `living`, for one measure.

    `chances` has two rows, for following a peer who declines and one who adopts, and either one
    column for all or one for each living person.
    """
    nodes, count = len(peers.offsets) - 1, len(living)
    result = np.empty(count, np.float32)
    each = np.uint64(chances.shape[1] > 1)
    for rank in range(count):
        person = living[rank]
        own = shares[person]
        first, second = word(key, 2 * rank), word(key, 2 * rank + 1)
        peer = person
        if nodes < 0 and count > 1:
            other = as_index(first, count - 1)
            peer = living[other + np.uint64(other >= np.uint64(rank))]
        elif person < nodes and peers.offsets[person + 1] > peers.offsets[person]:
            start = peers.offsets[person]
            peer = peers.neighbours[start + as_index(first, peers.offsets[person + 1] - start)]
            peer = peer if is_living[peer] else person
        adopts = np.uint64(np.int64(first >> HALF) * _UNIT < shares[peer])
        follows = np.int64(second & LOW_HALF) * _UNIT < chances[adopts, np.uint64(rank) * each]
        result[rank] = own + (follows & (peer != person)) * step * (np.int64(adopts) - own)
    return result


@kernel
def census(compartment: Bytes, is_alive: Bytes) -> tuple[Bytes, Indices]:
    """Whether each slot holds a living person, and those slots in order."""
    table = np.zeros(256, np.uint8)
    table[: len(is_alive)] = is_alive
    is_living, living = np.empty_like(compartment), np.empty(len(compartment) + 1, np.uint32)
    count = np.uint64(0)
    for slot in range(len(compartment)):
        is_living[slot] = table[compartment[slot]]
        living[count] = slot
        count += is_living[slot]
    return is_living, living[:count]


@kernel
def spread(shares: Any, compartment: Bytes, first_free: int, living: Indices) -> tuple[float, float, float]:
    """The lowest share held by anyone, the infectious dead too; the mean of the living; the highest."""
    # Floats of one sign order as their bits do, and integer extremes vectorise.
    bits, none = shares.view(np.uint32), np.uint32(0x3F800000)
    lowest, highest = none, np.uint32(0)
    for slot in range(len(bits)):
        held = compartment[slot] < first_free
        lowest = min(lowest, bits[slot] if held else none)
        highest = max(highest, bits[slot] if held else np.uint32(0))
    total = 0
    for person in living:
        total += np.int64(shares[person] * 2.0**36)
    low, high = np.array([lowest, highest], np.uint32).view(np.float32)
    return float(low), total * 2.0**-36 / max(len(living), 1), float(high)
