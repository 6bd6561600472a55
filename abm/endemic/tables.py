"""The arrays that the endemic kernels work on."""

from typing import Any, NamedTuple

import numpy as np

from vaxgame.arrays import Bytes, Floats, Indices, Integers, Word, Words
from vaxgame.compiling import inlined

# Columns of `Rules.table`. HEADS, DRIVER and DIVISOR are the three factors of the channel's rate.
SOURCE, TARGET, INFECTOR, HEADS, DRIVER, DIVISOR, FORCE, FLAGS = range(8)
OF_PEOPLE, BIRTH, DEATH, IS_CASE, ALONG_EDGES, OWN_LEVEL, INFECTOR_LEVEL, OWN_EXPOSURE = (
    np.uint32(1 << bit) for bit in range(8)
)
# In `People.story`, whose low bits are otherwise the compartment of birth.
FOUNDER, WAS_CASE = np.uint8(127), np.uint8(128)
BATCH = 64
_DRAWN_AHEAD = 256


class Rules(NamedTuple):
    """One row a channel, unless said otherwise."""

    table: Indices
    bounds: Floats  # the rate's constant part, at the most exposed levels in use
    corners: Floats  # two rows each, for the person and the infector, as shares of that bound
    touched: Indices  # the factors that an event changes
    changes: Floats  # and by how much
    exposure_changes: Floats  # a row for each channel and force: the change in susceptibility
    units: Floats  # by factor, the most that one event changes it
    living: int  # the factors that count living people, and all infection
    infected: int
    dealt: Floats  # by measure, a newborn's chance of adopting it in full; -1 if it is inherited
    levels_differ: bool  # if not, every slot holds the same levels for good


class People(NamedTuple):
    """A slot holds one person at a time. On a network, the first slots are its nodes."""

    members: Indices  # by compartment, its slots; then the vacant nodes, and the other free slots
    filled: Integers  # the length of each of those lists
    is_alive: Bytes  # by compartment
    compartment: Bytes
    position: Indices  # in `members`; kept only on a contact network
    shares: Any  # by measure and slot, the share of full adoption
    story: Bytes
    serial: Indices  # numbers each person ever born, from 1
    strength: Floats  # by node, its summed contact weights; last, the highest of them
    nodes: int


class Records(NamedTuple):
    events: Integers  # by channel
    time_left: Floats  # by channel: from each event to the season's end, summed
    exposure: Floats  # by force: susceptible time this season
    own_exposure: Any  # the same by slot, if anyone looks at individuals
    own_cases: Any
    lives: Integers  # completed lives, by their story
    totals: Floats  # people ever born; and when infection first vanished, or -1


class Room(NamedTuple):
    """Space for the event kernel to work in."""

    limits: Floats  # by factor: how low and how high it may go before the bounds are renewed
    cumulative: Floats  # the channels' bounds, summed from 0
    queue: Indices  # events not yet done to a person: channel, compartment, place
    times: Floats
    waits: Floats  # random numbers, drawn ahead
    luck: Floats
    picks: Floats
    channels: Words  # where each luck falls

    @classmethod
    def for_rules(cls, rules: Rules) -> "Room":
        limits, cumulative = np.empty((2, len(rules.units))), np.zeros(len(rules.bounds) + 1)
        queue, times = np.zeros((BATCH, 3), np.uint32), np.empty(BATCH)
        waits, luck, picks = np.empty((3, _DRAWN_AHEAD))
        channels = np.empty(_DRAWN_AHEAD, np.uint64)
        return cls(limits, cumulative, queue, times, waits, luck, picks, channels)


@inlined
def blend(corners: Floats, row: Word, shares: Any, person: Word) -> Word:
    """A row's value at this person's levels."""
    if len(shares) == 1:
        return corners[row, 0] + shares[0, person] * (corners[row, 1] - corners[row, 0])
    value = 0.0
    for corner in range(corners.shape[1]):
        weight = corners[row, corner]
        for measure in range(len(shares)):
            share = np.float64(shares[measure, person])
            weight *= share if corner >> measure & 1 else 1 - share
        value += weight
    return value
