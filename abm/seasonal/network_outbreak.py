"""Who is infected in an outbreak on a network, exactly as in continuous-time SIR.

The final set of cases does not depend on when things happen, so neither search keeps time.
"""

import math

import numpy as np

from abm.graphs import Graph
from abm.seasonal.first_cases import susceptibilities
from abm.seasonal.state import INFECTED, KINDS, Disease
from vaxgame.arrays import Bytes, Indices, Word, Words
from vaxgame.compiling import inlined, kernel
from vaxgame.streams import HALF, LOW_HALF, as_uniform, next_word, threshold, word

# Past this many contacts per edge and infectious period, trying each edge once is quicker.
BUSIEST_CONTACT_RATE = 3.0
_BATCH = 512


def contact_thresholds(contact_rate: float, highest_degree: int) -> Words:
    rates = contact_rate * np.arange(highest_degree + 1)
    return np.asarray(rates / (rates + 1) * 2.0**32, np.uint64)


@kernel
def spread_by_contacts(
    stream: Words, state: Bytes, graph: Graph, disease: Disease, cases: Indices, first: int
) -> int:
    """Each case in turn either recovers or meets a random neighbour, as the two rates race.

    The cost follows the number of contacts made, not of edges. Cases move in batches through
    loops without branches, so the processor overlaps their memory reads.
    """
    offsets, neighbours, another = graph.offsets, graph.neighbours, disease.another_contact
    catches = np.empty(KINDS, np.uint64)
    for kind, susceptibility in enumerate(susceptibilities(disease)):
        catches[kind] = threshold(susceptibility)
    infectious = np.empty(_BATCH, np.uint64)  # first slot in the high half, degree in the low
    contacts = np.empty(_BATCH, np.uint64)
    key, drawn = next_word(stream), np.uint64(0)
    head, tail, active = np.uint64(0), np.uint64(first), np.uint64(0)

    while active > 0 or head < tail:
        admitted = min(np.uint64(_BATCH) - active, tail - head)
        for i in range(admitted):
            case = cases[head + np.uint64(i)]
            start = np.uint64(offsets[case])
            degree = np.uint64(offsets[np.uint64(case) + np.uint64(1)]) - start
            infectious[active + np.uint64(i)] = start << HALF | degree
        head += admitted
        active += admitted

        for i in range(active):
            contacts[i] = word(key, drawn + np.uint64(i))
        drawn += active
        still = np.uint64(0)
        for i in range(active):
            bits, row = contacts[i], infectious[i]
            degree = row & LOW_HALF
            infectious[still] = row
            # The product's high half picks the neighbour, and its low half is spare luck.
            contacts[still] = row - degree + (bits & LOW_HALF) * degree
            still += np.uint64(bits >> HALF < another[degree])
        active = still

        for i in range(active):
            other = neighbours[contacts[i] >> HALF]
            kind = state[other]
            caught = (contacts[i] & LOW_HALF) < catches[kind]
            state[other] = kind | np.uint8(caught) * INFECTED
            cases[tail] = other
            tail += np.uint64(caught)
    return np.int64(tail)  # type: ignore[return-value]


@inlined
def infectious_period(key: Word, person: Word) -> float:
    """In units of its mean."""
    return -math.log(as_uniform(word(key, person)))


@kernel
def spread_by_edges(
    stream: Words, state: Bytes, graph: Graph, disease: Disease, cases: Indices, first: int
) -> int:
    """Each case draws an infectious period, and tries each edge once.

    Luck belongs to people and edges, not to the order of the search. Two runs with one stream
    therefore differ only where their vaccination or their rate makes a difference.
    """
    period_key, edge_key = next_word(stream), next_word(stream)
    susceptibility = susceptibilities(disease)
    head, tail = 0, first
    while head < tail:
        case = cases[head]
        head += 1
        exposure = disease.contact_rate * infectious_period(period_key, case)
        for edge in range(graph.offsets[case], graph.offsets[case + 1]):
            other = graph.neighbours[edge]
            hazard = exposure * susceptibility[state[other]]
            if len(graph.weights):
                hazard *= graph.weights[edge]
            luck = as_uniform(word(edge_key, edge))
            # The first test settles most edges without an exponential.
            if luck < hazard and luck < -math.expm1(-hazard):
                state[other] |= INFECTED
                cases[tail] = other
                tail += 1
    return tail
