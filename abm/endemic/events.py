"""Births, infections, recoveries and deaths of individuals, in exact continuous time."""

from typing import Any, NamedTuple

import numpy as np

from abm.endemic.channels import NOWHERE
from abm.graphs import Graph
from vaxgame.arrays import Bytes, Floats, Indices, Integers, Word, Words
from vaxgame.compiling import inlined, kernel
from vaxgame.streams import below, exponential, uniform

# Columns of `Rules.table`.
SOURCE, TARGET, INFECTOR, DRIVER, DIVISOR, FORCE, FLAGS = range(7)
OF_PEOPLE, OWN_LEVEL, INFECTOR_LEVEL, ALONG_EDGES, IS_CASE = 1, 2, 4, 8, 16
FINISHED, FULL, DIED_OUT = range(3)
FOUNDER, WAS_CASE = 127, 128  # in `People.story`, whose low bits are the compartment of birth


class Rules(NamedTuple):
    table: Integers
    bounds: Floats  # by channel: its rate's constant part, at the most exposed levels in use
    corners: Floats  # by channel, for the person and then the infector, as shares of the bound
    changes: Floats  # by channel: what one event adds to each factor
    susceptibility: Floats  # by compartment, force on people and corner
    living: int  # the factors that count living people and all infection
    infected: int
    strengths: int  # where the factors start that sum each compartment's contacts


class People(NamedTuple):
    """A slot holds one person at a time. On a network, the first slots are its nodes."""

    members: Indices  # by compartment, its slots; then the vacant nodes, and the other free slots
    filled: Integers  # the length of each of those lists
    is_alive: Bytes  # by compartment
    compartment: Bytes
    position: Indices  # in `members`; kept only on a network
    shares: Any  # by measure and slot, the share of full adoption
    story: Bytes
    serial: Indices  # numbers each person ever born, from 1
    strength: Floats  # by node, its summed contact weights; last, the highest of them


class Records(NamedTuple):
    events: Integers  # by channel
    exposure: Floats  # by force: susceptible time this season
    own_exposure: Any  # the same by slot, if anyone looks at individuals
    own_cases: Any
    lives: Integers  # completed, by compartment of birth and whether they became a case
    totals: Floats  # people ever born; and when infection first vanished, or -1


@inlined
def blend(corners: Floats, shares: Any, person: Word) -> float:
    if len(shares) == 1:
        return corners[0] + shares[0, person] * (corners[1] - corners[0])  # type: ignore[no-any-return]
    value = 0.0
    for corner in range(len(corners)):
        weight = corners[corner]
        for measure in range(len(shares)):
            share = shares[measure, person]
            weight *= share if corner >> measure & 1 else 1 - share
        value += weight
    return value


@kernel
def expose_all(people: People, rules: Rules, records: Records, duration: float) -> None:
    """Credit everyone with a whole season of exposure. Each later move corrects that."""
    susceptibility, shares, own = rules.susceptibility, people.shares, records.own_exposure
    for compartment in range(len(susceptibility)):
        members = people.members[compartment, : people.filled[compartment]]
        for force in range(susceptibility.shape[1]):
            corners = susceptibility[compartment, force]
            if corners.min() == corners.max() and (corners[0] == 0 or own.shape[1] == 0):
                records.exposure[force] += duration * corners[0] * len(members)
                continue
            total = 0.0
            for person in members:
                exposure = duration * blend(corners, shares, person)
                total += exposure
                if own.shape[1]:
                    own[force, person] += exposure
            records.exposure[force] += total


@kernel
def random_living(stream: Words, members: Indices, filled: Integers, is_alive: Bytes, living: int) -> int:
    rank = below(stream, living)
    for compartment in range(len(is_alive)):
        if is_alive[compartment]:
            if rank < filled[compartment]:
                return np.int64(members[compartment, rank])  # type: ignore[return-value]
            rank -= filled[compartment]
    return NOWHERE


@kernel
def _contact(stream: Words, members: Indices, count: int, strength: Floats, graph: Graph) -> tuple[int, int]:
    """A member drawn in proportion to their contacts, and one of those contacts."""
    nodes = len(strength) - 1
    for _ in range(10_000_000):
        node = np.int64(members[below(stream, count)])
        if node < nodes and uniform(stream) * strength[nodes] < strength[node]:
            edge, last = np.int64(graph.offsets[node]), np.int64(graph.offsets[node + 1]) - 1
            if len(graph.weights) == 0:
                return node, np.int64(graph.neighbours[edge + below(stream, last + 1 - edge)])  # type: ignore[return-value]
            left = uniform(stream) * strength[node] - graph.weights[edge]
            while left > 0 and edge < last:
                edge += 1
                left -= graph.weights[edge]
            return node, np.int64(graph.neighbours[edge])  # type: ignore[return-value]
    return NOWHERE, NOWHERE


@kernel
def run(
    stream: Words,
    people: People,
    rules: Rules,
    graph: Graph,
    factors: Floats,
    records: Records,
    time: float,
    end: float,
) -> tuple[int, float]:
    """Gillespie's direct method with thinning, from `time` until `end` or a reason to stop."""
    members, filled, is_alive, compartment, position, shares, story, serial, strength = people
    table, bounds, corners, changes, susceptibility, living, infected, strengths = rules
    events, exposure, own_exposure, own_cases, lives, totals = records
    vacant, unused, nodes = len(filled) - 2, len(filled) - 1, len(strength) - 1
    channels, one, watched = len(bounds), len(is_alive), own_exposure.shape[1] > 0
    pairs = np.empty((channels, 3), np.uint32)
    for j in range(channels):
        by_edges = table[j, FLAGS] & ALONG_EDGES
        pairs[j, 0] = one if table[j, SOURCE] == NOWHERE or by_edges else table[j, SOURCE]
        pairs[j, 1], pairs[j, 2] = table[j, DRIVER], table[j, DIVISOR]
    exposed = np.zeros(one + 1, np.bool_)  # the last entry stands for nowhere
    for c in range(one):
        exposed[c] = susceptibility[c].max() > 0
    cumulative = np.empty(channels)

    while factors[living] > 0:
        if filled[unused] == 0:
            return FULL, time
        total = 0.0
        for j in range(channels):
            rate = bounds[j] * factors[pairs[j, 0]] * factors[pairs[j, 1]] / factors[pairs[j, 2]]
            total += rate if rate > 0 else 0.0
            cumulative[j] = total
        time += exponential(stream) / total
        if not time < end:
            return FINISHED, end
        drawn, j = uniform(stream) * total, 0
        for other in range(channels - 1):
            j += cumulative[other] <= drawn
        source, target, flags = table[j, SOURCE], table[j, TARGET], table[j, FLAGS]

        person = place = infector = NOWHERE
        if flags & ALONG_EDGES:
            by = table[j, INFECTOR]
            infector, person = _contact(stream, members[by], filled[by], strength, graph)
            if person == NOWHERE or compartment[person] != source:
                continue
            place = np.int64(position[person])
        elif flags & OF_PEOPLE and source != NOWHERE:
            place = below(stream, filled[source])
            person = np.int64(members[source, place])
        elif flags & OF_PEOPLE:
            person = random_living(stream, members, filled, is_alive, int(factors[living]))
        if flags & (OWN_LEVEL | INFECTOR_LEVEL):
            chance = blend(corners[j, 0], shares, person) if flags & OWN_LEVEL else 1.0
            if flags & INFECTOR_LEVEL:
                if infector == NOWHERE:
                    by = table[j, INFECTOR]
                    infector = np.int64(members[by, below(stream, filled[by])])
                chance *= blend(corners[j, 1], shares, infector)
            if uniform(stream) >= chance:
                continue

        events[j] += 1
        for factor in range(strengths):
            factors[factor] += changes[j, factor]
        if factors[infected] == 0 and totals[1] < 0:
            totals[1] = time
        if not flags & OF_PEOPLE:
            continue

        origin, destination = source, target
        if source == NOWHERE:
            origin = vacant if filled[vacant] else unused
            place = below(stream, filled[origin]) if origin == vacant else filled[origin] - 1
            parent, person = person, np.int64(members[origin, place])
            for measure in range(len(shares)):
                shares[measure, person] = shares[measure, parent]
            totals[0] += 1
            serial[person], story[person] = np.int64(totals[0]), target
        elif target == NOWHERE:
            destination = vacant if person < nodes else unused
            born_in = story[person] & FOUNDER
            if born_in != FOUNDER:
                lives[born_in, int(story[person] >= WAS_CASE)] += 1
        if flags & IS_CASE:
            story[person] |= WAS_CASE

        filled[origin] -= 1
        moved = members[origin, filled[origin]]
        members[origin, place] = moved
        members[destination, filled[destination]] = person
        compartment[person] = destination
        if nodes > 0:
            position[moved] = place
            position[person] = filled[destination]
            contacts = strength[person] if person < nodes else 0.0
            left = factors[strengths + origin] - contacts
            factors[strengths + origin] = left if left > 1e-9 * strength[nodes] else 0.0
            factors[strengths + destination] += contacts
        filled[destination] += 1

        if exposed[source] or exposed[target]:
            for force in range(len(exposure)):
                change = blend(susceptibility[target, force], shares, person) if exposed[target] else 0.0
                change -= blend(susceptibility[source, force], shares, person) if exposed[source] else 0.0
                exposure[force] += change * (end - time)
                if watched:
                    own_exposure[force, person] += change * (end - time)
            if watched and table[j, FORCE] != NOWHERE:
                own_cases[table[j, FORCE], person] += 1
    return DIED_OUT, time
