"""Observing and revising between seasons. `EndemicAgent.revise` is the specification."""

from typing import Any

import numpy as np

from abm.endemic.tables import People, Records, blend
from abm.graphs import Graph
from vaxgame.arrays import Bytes, Floats, Word
from vaxgame.compiling import inlined, kernel
from vaxgame.streams import HALF, LOW_HALF, as_index, word

_UNIT = 2.0**-32
_FIXED_POINT = 2.0**36


@kernel
def expose_all(people: People, susceptibility: Floats, records: Records, duration: float) -> None:
    """Credit everyone with a whole season of exposure. Each later move corrects that."""
    shares, own = people.shares, records.own_exposure
    for compartment in range(len(people.is_alive)):
        members, corners = people.members[compartment], susceptibility[compartment]
        for force in range(len(corners)):
            lowest, highest = corners[force].min(), corners[force].max()
            if lowest == highest and (highest == 0 or own.shape[1] == 0):
                records.exposure[force] += duration * highest * people.filled[compartment]
                continue
            total = 0.0
            for person in members[: people.filled[compartment]]:
                exposure = duration * blend(corners, np.uint64(force), shares, person)
                total += exposure
                if own.shape[1]:
                    own[force, person] += exposure
            records.exposure[force] += total


@kernel
def observe_on_network(peers: Graph, season: Any, memory: Any, fading: float) -> None:
    """Fade each person's memory, and add this season's records of their own and their neighbours.

    `season` and `memory` hold cases, then exposure, for each force and slot. Both outlive the
    slot's holder: the dead are seen, and the newborn take over what their household remembers.
    """
    for row in range(len(season)):
        record, remembered = season[row], memory[row]
        for person in range(len(record)):
            total = fading * remembered[person] + record[person]
            if person < len(peers.offsets) - 1:
                for edge in range(peers.offsets[person], peers.offsets[person + 1]):
                    total += record[peers.neighbours[edge]]
            remembered[person] = total


@kernel
def observe_mixed(
    key: Word, present: Bytes, sample: int, season: Any, memory: Any, fading: float
) -> None:
    """The same with a random `sample` of the people who were `present` this season.

    They stand in a newly shuffled ring, and each sees those who follow. A running sum then serves
    everyone, at the same cost for any sample. An empty slot borrows the view of someone's place.
    """
    ring, empty = np.flatnonzero(present), np.flatnonzero(present == 0)
    count = len(ring)
    if count == 0:
        return
    for i in range(1, count):
        other = as_index(word(key, i), i + 1)
        ring[i], ring[other] = ring[other], ring[i]
    width, views = min(sample + 1, count), np.empty(count)
    for row in range(len(season)):
        record, remembered = season[row][ring], memory[row]
        view = record[:width].astype(np.float64).sum()
        for i in range(count):
            views[i] = view
            remembered[ring[i]] = fading * remembered[ring[i]] + view
            view += np.float64(record[i + width - count * (i + width >= count)]) - record[i]
        for i in range(len(empty)):
            remembered[empty[i]] = fading * remembered[empty[i]] + views[i % count]


@inlined
def _stepped(
    bits: Word, own: Word, peer: Word, to_decline: Word, to_adopt: Word, step: float
) -> Word:
    adopts = np.int64(bits >> HALF) * _UNIT < peer
    follows = np.int64(bits & LOW_HALF) * _UNIT < (to_adopt if adopts else to_decline)
    return own + (step * ((1.0 if adopts else 0.0) - own) if follows else 0.0)


@kernel
def revise_mixed(
    key: Word, shares: Any, mean: float, living: int, chances: Floats, step: float
) -> None:
    """A random other person adopts with the others' mean share, so nobody need be looked up.

    `chances` has two rows, for following a peer who declines and one who adopts, and either one
    column for all or one for each slot.
    """
    total, others = mean * living, 1 / (living - 1)
    to_decline, to_adopt = chances[0], chances[1]
    if len(to_adopt) == 1:
        decline, adopt = to_decline[0], to_adopt[0]
        for person in range(len(shares)):
            own = shares[person]
            shares[person] = _stepped(
                word(key, person), own, (total - own) * others, decline, adopt, step
            )
        return
    for person in range(len(shares)):
        own = shares[person]
        shares[person] = _stepped(
            word(key, person),
            own,
            (total - own) * others,
            to_decline[person],
            to_adopt[person],
            step,
        )


@kernel
def revise_on_network(
    key: Word, shares: Any, is_living: Bytes, peers: Graph, chances: Floats, step: float
) -> None:
    before, each = shares.copy(), int(chances.shape[1] > 1)
    for person in range(len(peers.offsets) - 1):
        start, degree = peers.offsets[person], peers.offsets[person + 1] - peers.offsets[person]
        if degree:
            peer = peers.neighbours[start + as_index(word(key, 2 * person), degree)]
            if is_living[peer]:
                decline, adopt = chances[0, person * each], chances[1, person * each]
                bits = word(key, 2 * person + 1)
                shares[person] = _stepped(bits, before[person], before[peer], decline, adopt, step)


@kernel
def living_slots(people: People) -> Bytes:
    compartment, first_free = people.compartment, np.uint8(len(people.is_alive))
    is_living = np.empty_like(compartment)
    for slot in range(len(compartment)):
        is_living[slot] = compartment[slot] < first_free
    for kind in range(len(people.is_alive)):
        if not people.is_alive[kind]:
            for slot in people.members[kind, : people.filled[kind]]:
                is_living[slot] = 0
    return is_living


@kernel
def spread(
    shares: Any, compartment: Bytes, first_free: int, is_living: Bytes
) -> tuple[float, float, float]:
    """The lowest and highest share that anyone holds, the infectious dead too; the living's sum."""
    # Floats of one sign order as their bits do, and reductions over integers vectorise.
    bits, full = shares.view(np.uint32), np.uint32(0x3F800000)
    lowest, highest, total = full, np.uint32(0), 0
    for slot in range(len(bits)):
        held, share = compartment[slot] < first_free, bits[slot]
        lowest = min(lowest, share if held else full)
        highest = max(highest, share if held else np.uint32(0))
    for slot in range(len(bits)):
        total += np.int64(shares[slot] * _FIXED_POINT) * is_living[slot]
    low, high = np.array([lowest, highest], np.uint32).view(np.float32)
    return float(low), total / _FIXED_POINT, float(high)
