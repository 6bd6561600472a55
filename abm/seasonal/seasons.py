"""Whole seasons in compiled code."""

import numpy as np

from abm.graphs import Graph
from abm.seasonal.first_cases import start_outbreak
from abm.seasonal.mixed_outbreak import spread_mixed
from abm.seasonal.network_outbreak import spread_by_contacts, spread_by_edges
from abm.seasonal.revision import revise_mixed, revise_on_network
from abm.seasonal.state import (
    INFECTED,
    LASTING,
    VACCINATED,
    Behaviour,
    Disease,
    Tally,
    tally,
)
from vaxgame.arrays import Bytes, Floats, Indices, Word, Words
from vaxgame.compiling import kernel
from vaxgame.imitation import next_society_weight
from vaxgame.streams import word

RECORD = ("vaccinated", "infected", "infected_vaccinated", "first_cases", "society_weight")


@kernel
def outbreak(stream: Words, state: Bytes, contacts: Graph, disease: Disease, cases: Indices) -> int:
    """Mark everyone whom this season infects. Returns the number of first cases."""
    if len(contacts.offsets) == 0:
        return spread_mixed(stream, state, disease)
    first = start_outbreak(stream, state, disease, cases)
    if len(disease.another_contact):
        spread_by_contacts(stream, state, contacts, disease, cases, first)
    else:
        spread_by_edges(stream, state, contacts, disease, cases, first)
    return first


@kernel
def revise(
    key: Word, state: Bytes, spare: Bytes, peers: Graph, behaviour: Behaviour, n: float, last: Tally
) -> None:
    """Set next season's strategies, and clear last season's outcomes."""
    nothing_to_copy = last.vaccinated in (0, len(state)) or behaviour.revision_share == 0
    if not nothing_to_copy and len(peers.offsets) == 0:
        revise_mixed(key, state, behaviour, n, last)
    elif not nothing_to_copy and len(peers.neighbours):
        revise_on_network(key, state, spare, peers, behaviour, n, last)
    else:
        for person in range(len(state)):
            state[person] &= LASTING


@kernel
def play(
    keys: Words,
    season: int,
    n: float,
    state: Bytes,
    spare: Bytes,
    cases: Indices,
    contacts: Graph,
    peers: Graph,
    disease: Disease,
    behaviour: Behaviour,
    records: Floats,
    per_person: Indices,
) -> float:
    """Play a season for each row of `records`, from `season` on. Returns the society weight.

    Unless it is empty, `per_person` counts each person's seasons vaccinated and infected.
    """
    stream = np.empty(1, np.uint64)
    last = tally(state)
    for row in range(len(records)):
        if season + row > 0:
            revise(word(keys[1], season + row), state, spare, peers, behaviour, n, last)
            coverage = last.vaccinated / len(state)
            n = next_society_weight(n, coverage, behaviour.weight_speed, behaviour.weight_bias)
        stream[0] = word(keys[0], season + row)
        records[row, 3] = outbreak(stream, state, contacts, disease, cases)
        last = tally(state)
        records[row, 0], records[row, 1] = last.vaccinated, last.infected
        records[row, 2], records[row, 4] = last.infected_vaccinated, n
        for person in range(per_person.shape[1]):
            per_person[0, person] += state[person] & VACCINATED
            per_person[1, person] += state[person] & INFECTED != 0
    return n
