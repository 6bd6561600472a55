"""Outbreaks event by event, for when a season's time course is wanted.

Times are in mean infectious periods. Each kernel returns the number of first cases and, for every
case, the time of infection and whether they were vaccinated; and the times of recovery.
"""

import heapq
import math

import numpy as np

from abm.graphs import Graph
from abm.seasonal.first_cases import start_outbreak, susceptibilities
from abm.seasonal.mixed_outbreak import groups_at_risk, place_cases
from abm.seasonal.network_outbreak import infectious_period
from abm.seasonal.state import INFECTED, VACCINATED, Disease
from vaxgame.arrays import Bytes, Floats, Indices, Words
from vaxgame.compiling import kernel
from vaxgame.streams import as_uniform, exponential, next_word, uniform, word

Events = tuple[int, Floats, Bytes, Floats]


@kernel
def timed_on_network(
    stream: Words, state: Bytes, graph: Graph, disease: Disease, cases: Indices
) -> Events:
    """Dijkstra's search, with the luck that `spread_by_edges` would draw."""
    first = start_outbreak(stream, state, disease, cases)
    period_key, edge_key = next_word(stream), next_word(stream)
    susceptibility = susceptibilities(disease)
    earliest = np.full(len(state), np.inf)
    infections, recoveries = np.empty(len(state)), np.empty(len(state))
    vaccinated = np.empty(len(state), np.uint8)
    pending = [(0.0, np.int64(case)) for case in np.sort(cases[:first])]
    earliest[cases[:first]] = 0.0
    total = 0
    while pending:
        time, case = heapq.heappop(pending)
        if time > earliest[case]:
            continue
        state[case] |= INFECTED
        period = infectious_period(period_key, case)
        infections[total], recoveries[total] = time, time + period
        vaccinated[total] = state[case] & VACCINATED
        total += 1
        for edge in range(graph.offsets[case], graph.offsets[case + 1]):
            other = graph.neighbours[edge]
            rate = disease.contact_rate * susceptibility[state[other]]
            if len(graph.weights):
                rate *= graph.weights[edge]
            luck = as_uniform(word(edge_key, edge))
            if luck < rate * period:
                delay = -math.log1p(-luck) / rate
                if delay < period and time + delay < earliest[other]:
                    earliest[other] = time + delay
                    heapq.heappush(pending, (time + delay, np.int64(other)))
    return first, infections[:total], vaccinated[:total], recoveries[:total]


@kernel
def timed_mixed(stream: Words, state: Bytes, disease: Disease) -> Events:
    """Gillespie's direct method."""
    unvaccinated, leaky, plain, reduced = groups_at_risk(stream, state, disease)
    first = plain + reduced
    infections, recoveries = np.zeros(len(state)), np.empty(len(state))
    vaccinated = np.zeros(len(state), np.uint8)
    vaccinated[:reduced] = 1
    time, recovered = 0.0, 0
    while recovered < plain + reduced:
        to_plain = disease.contact_rate * (unvaccinated - plain)
        to_either = to_plain + disease.contact_rate * disease.susceptibility * (leaky - reduced)
        time += exponential(stream) / ((1 + to_either) * (plain + reduced - recovered))
        event = uniform(stream) * (1 + to_either)
        if event >= to_either:
            recoveries[recovered] = time
            recovered += 1
            continue
        infections[plain + reduced] = time
        vaccinated[plain + reduced] = event >= to_plain
        plain += event < to_plain
        reduced += event >= to_plain
    place_cases(stream, state, plain, reduced)
    return first, infections[:recovered], vaccinated[:recovered], recoveries[:recovered]
