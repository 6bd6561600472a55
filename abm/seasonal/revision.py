"""IB-RA, SB-RA and their mixture, compiled. `SeasonalAgent.revise` is their specification."""

import numpy as np

from abm.graphs import Graph
from abm.seasonal.state import (
    COMMITTED,
    FREE_DOSE,
    INFECTED,
    LASTING,
    VACCINATED,
    Behaviour,
    Tally,
)
from vaxgame.arrays import Bytes, Floats, Word
from vaxgame.compiling import also_compiled, inlined, kernel
from vaxgame.imitation import fermi
from vaxgame.streams import HALF, LOW_HALF, fill_words, threshold, word

_SEEN = 8  # kinds of peer: the bits for vaccination, infection and a free dose
_BATCH = 1024


@also_compiled
def payoff_of(kind: int, private_cost: float) -> float:
    pays = kind & VACCINATED and not kind & FREE_DOSE
    return 0.0 - (private_cost if pays else 0.0) - (1.0 if kind & INFECTED else 0.0)


@also_compiled
def mean_payoffs(tally: Tally, size: int, private_cost: float) -> tuple[float, float]:
    """Of the free riders, and of the vaccinators."""
    loss = private_cost * (tally.vaccinated - tally.free) + tally.infected_vaccinated
    infected_free_riders = tally.infected - tally.infected_vaccinated
    return -infected_free_riders / max(size - tally.vaccinated, 1), -loss / max(tally.vaccinated, 1)


@inlined
def _switch_chances(behaviour: Behaviour, n: float, tally: Tally, size: int) -> Floats:
    """The chance of copying, by own kind and peer's kind, over whether and how one revises."""
    cost, noise = behaviour.private_cost, behaviour.noise
    means = mean_payoffs(tally, size, cost)
    chances = np.zeros((2 * COMMITTED, _SEEN))
    for own in range(4):
        mine = payoff_of(own, cost)
        social = fermi(means[1 - (own & VACCINATED)] - mine, noise)
        for peer in range(_SEEN):
            if (own ^ peer) & VACCINATED:
                individual = fermi(payoff_of(peer, cost) - mine, noise)
                chances[own, peer] = behaviour.revision_share * ((1 - n) * individual + n * social)
    return chances


@kernel
def revise_mixed(key: Word, state: Bytes, behaviour: Behaviour, n: float, tally: Tally) -> None:
    """A peer is anyone else, so one draw a person decides, at the chance averaged over peers."""
    size = len(state)
    chances = _switch_chances(behaviour, n, tally, size)
    peers = np.zeros(_SEEN)
    peers[INFECTED] = tally.infected - tally.infected_vaccinated
    peers[0] = size - tally.vaccinated - peers[INFECTED]
    peers[VACCINATED | INFECTED] = tally.infected_vaccinated - tally.infected_free
    peers[VACCINATED] = tally.vaccinated - tally.free - peers[VACCINATED | INFECTED]
    peers[FREE_DOSE | VACCINATED | INFECTED] = tally.infected_free
    peers[FREE_DOSE | VACCINATED] = tally.free - tally.infected_free
    switch = np.zeros(4)
    for own in range(4):
        for peer in range(_SEEN):
            switch[own] += chances[own, peer] * peers[peer] / max(size - 1, 1)
    healthy = threshold(switch[0]), threshold(switch[1])
    infected = threshold(switch[2]), threshold(switch[3])
    for person in range(size):
        kind = state[person]
        if_vaccinated = infected[1] if kind & INFECTED else healthy[1]
        if_not = infected[0] if kind & INFECTED else healthy[0]
        chance = if_vaccinated if kind & VACCINATED else if_not
        switches = (word(key, person) >> HALF < chance) & (kind & COMMITTED == 0)
        state[person] = (kind ^ np.uint8(switches)) & LASTING


@kernel
def revise_on_network(
    key: Word,
    state: Bytes,
    spare: Bytes,
    peers: Graph,
    behaviour: Behaviour,
    n: float,
    tally: Tally,
) -> None:
    """Everyone revises at once, so decisions wait in `spare` until all are made."""
    chances = _switch_chances(behaviour, n, tally, len(state))
    switch = np.empty(2 * COMMITTED * _SEEN, np.uint32)
    for pair, chance in enumerate(chances.ravel()):
        switch[pair] = min(threshold(chance), LOW_HALF)
    neighbours, last_slot = peers.neighbours, np.uint32(len(peers.neighbours) - 1)
    words = np.empty(_BATCH // 2, np.uint64)
    luck, slots, seen = (
        words.view(np.uint32),
        np.empty(_BATCH, np.uint32),
        np.empty(_BATCH, np.uint8),
    )

    for first in range(0, len(state), _BATCH):
        kinds, decided = state[first : first + _BATCH], spare[first : first + _BATCH]
        starts, ends = peers.offsets[first:], peers.offsets[first + 1 :]
        fill_words(key, first // 2, words)
        for i in range(len(kinds)):
            # The product's high half picks the peer, and its low half is spare luck.
            degree = np.uint32(ends[i] - starts[i])
            product = np.uint64(luck[i]) * np.uint64(degree)
            slots[i] = min(np.uint32(starts[i] + np.uint32(product >> HALF)), last_slot)
            luck[i] = product if degree else LOW_HALF  # which is below no threshold
        for i in range(len(kinds)):
            seen[i] = state[neighbours[slots[i]]]
        for i in range(len(kinds)):
            seen[i] = (kinds[i] & (2 * COMMITTED - 1)) * _SEEN + (seen[i] & (_SEEN - 1))
        for i in range(len(kinds)):
            decided[i] = luck[i] < switch[seen[i]]
    for person in range(len(state)):
        state[person] = (state[person] ^ spare[person]) & LASTING
