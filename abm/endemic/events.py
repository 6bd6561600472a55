"""Births, infections, recoveries and deaths of individuals, in exact continuous time.

Candidates for events arrive at upper bounds of the true rates, and each is kept with the ratio of
true rate to bound (Thanh, Priami and Zunino 2014). The bounds are renewed only when a count has
drifted, so an event costs the same however many kinds there are.
"""

import math

import numpy as np

from abm.endemic.tables import (
    ALONG_EDGES,
    BIRTH,
    DEATH,
    DIVISOR,
    DRIVER,
    FLAGS,
    FORCE,
    HEADS,
    INFECTOR,
    INFECTOR_LEVEL,
    IS_CASE,
    OF_PEOPLE,
    OWN_EXPOSURE,
    OWN_LEVEL,
    SOURCE,
    TARGET,
    WAS_CASE,
    People,
    Records,
    Room,
    Rules,
    blend,
)
from abm.graphs import Graph
from vaxgame.arrays import Bytes, Floats, Indices, Word, Words
from vaxgame.compiling import inlined, lean_kernel
from vaxgame.prefetch import prefetch
from vaxgame.streams import below, fill_exponentials, fill_uniforms, uniform

FINISHED, FULL, DIED_OUT = range(3)
_DRIFT = 0.01
_NOBODY = np.uint64(2**32)
_DEPENDS = ALONG_EDGES | OWN_LEVEL | INFECTOR_LEVEL
_ONE = np.uint64(1)
_BLOCK = np.uint64(64)  # draws whose channels are found together
_LAG = np.uint64(8)  # events from asking memory for a member to asking for that person


@inlined
def _index(pick: float, count: Word) -> Word:
    return np.uint64(np.int64(pick * count))


@lean_kernel
def _renew_bounds(rules: Rules, factors: Floats, limits: Floats, cumulative: Floats) -> None:
    """Give each factor room to move, and bound each channel's rate within that room."""
    for f in range(len(factors)):
        room = _DRIFT * abs(factors[f]) + math.sqrt(abs(factors[f]) * rules.units[f]) / 2
        room += 2 * rules.units[f]
        limits[0, f], limits[1, f] = factors[f] - room, max(factors[f] + room, 0)
    for j in range(len(rules.bounds)):
        divisor = rules.table[j, DIVISOR]
        limits[0, divisor] = max(limits[0, divisor], factors[divisor] / 2)
    for j in range(len(rules.bounds)):
        heads, driver, divisor = (
            rules.table[j, HEADS],
            rules.table[j, DRIVER],
            rules.table[j, DIVISOR],
        )
        bound = rules.bounds[j] * limits[1, heads] * limits[1, driver] / limits[0, divisor]
        cumulative[j + 1] = cumulative[j] + (bound if factors[divisor] > 0 else 0.0)


@lean_kernel
def _place(lucks: Floats, cumulative: Floats, channels: Words) -> None:
    """The channel that each draw falls in. Many at once vectorise, and wait for nothing."""
    total = cumulative[-1]
    for i in range(len(lucks)):
        channels[i] = 0
    for j in range(1, len(cumulative) - 1):
        boundary = cumulative[j]
        for i in range(len(lucks)):
            channels[i] += np.uint64(boundary <= lucks[i] * total)


@inlined
def _any_living(pick: float, counts: Floats, is_alive: Bytes, living: float) -> tuple[Word, Word]:
    """A compartment, and a place among its members."""
    rank, home = float(np.int64(pick * living)), np.uint64(0)
    while not is_alive[home] or rank >= counts[home]:
        rank -= counts[home] * is_alive[home]
        home += _ONE
    return home, np.uint64(np.int64(rank))


@lean_kernel
def _contact(stream: Words, people: People, graph: Graph, compartment: Word) -> tuple[Word, Word]:
    """A member of the compartment, drawn in proportion to their contacts, and one of those."""
    strength, nodes = people.strength, len(people.strength) - 1
    for _ in range(100_000_000):
        node = np.int64(people.members[compartment, below(stream, people.filled[compartment])])
        if node < nodes and uniform(stream) * strength[nodes] < strength[node]:
            edge, last = np.int64(graph.offsets[node]), np.int64(graph.offsets[node + 1]) - 1
            if len(graph.weights) == 0:
                edge += below(stream, last + 1 - edge)
            else:
                left = uniform(stream) * strength[node] - graph.weights[edge]
                while left > 0 and edge < last:
                    edge += 1
                    left -= graph.weights[edge]
            return np.uint64(node), np.uint64(graph.neighbours[edge])
    return _NOBODY, _NOBODY


@inlined
def _count(
    j: Word,
    time: float,
    end: float,
    rules: Rules,
    factors: Floats,
    records: Records,
    limits: Floats,
) -> bool:
    """Enter an event in the totals. Returns whether a factor has left its room."""
    records.events[j] += 1
    records.time_left[j] += end - time
    stale = False
    for k in range(np.uint64(rules.touched.shape[1])):
        f = rules.touched[j, k]
        value = factors[f] + rules.changes[j, k]
        factors[f] = value
        stale |= (value < limits[0, f]) | (value > limits[1, f])
    if records.totals[1] < 0 and factors[np.uint64(rules.infected)] == 0:
        records.totals[1] = time
    return stale


@inlined
def _move(people: People, person: Word, place: Word, origin: Word, destination: Word) -> None:
    members, filled = people.members, people.filled
    filled[origin] -= 1
    moved, last = members[origin, np.uint64(filled[origin])], np.uint64(filled[destination])
    members[origin, place] = moved
    members[destination, last] = person
    filled[destination] += 1
    people.compartment[person] = destination
    if len(people.position):
        people.position[moved] = place
        people.position[person] = last


@inlined
def _happen(
    j: Word,
    stream: Words,
    person: Word,
    place: Word,
    people: People,
    rules: Rules,
    records: Records,
) -> Word:
    """Do an event to a person, or for a birth to a new child of theirs. Returns whom it moved."""
    filled, story, flags = people.filled, people.story, rules.table[j, FLAGS]
    origin, destination = np.uint64(rules.table[j, SOURCE]), np.uint64(rules.table[j, TARGET])
    vacant, unused = np.uint64(len(filled) - 2), np.uint64(len(filled) - 1)
    if flags & BIRTH:
        origin = vacant if filled[vacant] else unused
        place = (
            _index(uniform(stream), filled[vacant])
            if filled[vacant]
            else np.uint64(filled[unused] - 1)
        )
        parent, person = person, np.uint64(people.members[origin, place])
        for measure in range(np.uint64(len(people.shares) * rules.levels_differ)):
            people.shares[measure, person] = people.shares[measure, parent]
            if rules.dealt[measure] >= 0:
                people.shares[measure, person] = uniform(stream) < rules.dealt[measure]
        records.totals[0] += 1
        people.serial[person], story[person] = np.int64(records.totals[0]), destination
    elif flags & DEATH:
        is_node = person < np.uint64(people.nodes)
        destination = vacant if is_node else unused
        records.lives[story[person]] += 1
    story[person] |= np.uint8(flags & IS_CASE != 0) * WAS_CASE
    _move(people, person, place, origin, destination)
    return person


@inlined
def _move_contacts(
    j: Word, person: Word, people: People, rules: Rules, factors: Floats, limits: Floats
) -> bool:
    """Keep each compartment's summed contacts. Returns whether one has left its room."""
    strength, first, stale = people.strength, len(factors) - len(people.is_alive), False
    if person + _ONE >= np.uint64(len(strength)):
        return False
    for column, absent, sign in ((SOURCE, BIRTH, -1.0), (TARGET, DEATH, 1.0)):
        if not rules.table[j, FLAGS] & absent:
            f = first + np.int64(rules.table[j, column])
            value = factors[f] + sign * strength[person]
            factors[f] = value if value > 1e-9 * strength[-1] else 0.0
            stale |= (value < limits[0, f]) | (value > limits[1, f])
    return stale


@inlined
def _move_exposure(
    j: Word, person: Word, time_left: float, people: People, rules: Rules, records: Records
) -> None:
    forces = np.uint64(len(records.exposure))
    for force in range(forces):
        change = time_left * blend(
            rules.exposure_changes, j * forces + force, people.shares, person
        )
        records.exposure[force] += change
        if records.own_exposure.shape[1]:
            records.own_exposure[force, person] += change
            records.own_cases[force, person] += rules.table[j, FORCE] == force


@inlined
def _fetch_person(turn: Word, queue: Indices, people: People, rules: Rules) -> None:
    """Start loading the person whom a queued event will most likely fall on."""
    likely = np.uint64(people.members[queue[turn, 1], queue[turn, 2]])
    prefetch(people.story, likely)
    prefetch(people.compartment, likely)
    # A slot that is about to be freed is the next to be born into.
    prefetch(people.serial, likely * np.uint64(rules.table[queue[turn, 0], FLAGS] & DEATH != 0))
    prefetch(people.shares, likely * np.uint64(rules.levels_differ))


@lean_kernel
def run(
    stream: Words,
    people: People,
    rules: Rules,
    graph: Graph,
    factors: Floats,
    records: Records,
    room: Room,
    time: float,
    end: float,
) -> tuple[int, float]:
    """From `time` until `end`, or until there is a reason to stop.

    Events that happen whoever is drawn are counted first and done to people in a batch, so that
    the reads from memory overlap. An event that depends on who is drawn ends its batch.
    """
    table, bounds, members, filled = rules.table, rules.bounds, people.members, people.filled
    limits, cumulative, queue, times, waits, lucks, picks, channels = room
    living, slots = np.uint64(rules.living), np.uint64(members.shape[1])
    drawn, stale, luck, rate, total, mean_wait = np.uint64(len(waits)), True, 0.0, 0.0, 0.0, 0.0
    placed = np.uint64(0)  # the draws before this have their channel under the present bounds

    while factors[living] > 0 and time < end:
        if filled[-1] < len(queue):
            return FULL, time
        queued = np.uint64(0)
        while queued < np.uint64(len(queue)) and factors[living] > 0:
            if stale:
                _renew_bounds(rules, factors, limits, cumulative)
                stale, total, mean_wait = False, cumulative[-1], 1 / cumulative[-1]
                placed = np.uint64(0)
            drawn += _ONE
            if drawn >= np.uint64(len(waits)):
                fill_exponentials(stream, waits)
                fill_uniforms(stream, lucks)
                fill_uniforms(stream, picks)
                drawn = placed = np.uint64(0)
            time += waits[drawn] * mean_wait
            if not time < end:
                break
            if drawn >= placed:
                placed = drawn - drawn % _BLOCK + _BLOCK
                block = slice(placed - _BLOCK, placed)
                _place(lucks[block], cumulative, channels[block])
            j = channels[drawn]
            luck = (lucks[drawn] * total - cumulative[j]) * factors[table[j, DIVISOR]]
            rate = bounds[j] * factors[table[j, HEADS]] * factors[table[j, DRIVER]]
            if not luck < rate:
                continue
            flags = table[j, FLAGS]
            home = np.uint64(table[j, HEADS])
            place = _index(picks[drawn], factors[home])
            if not flags & OF_PEOPLE:
                place = np.uint64(0)
            elif rules.levels_differ and flags & BIRTH:
                home, place = _any_living(picks[drawn], factors, people.is_alive, factors[living])
            prefetch(members, home * slots + place)
            queue[queued, 1], queue[queued, 2] = home, place
            times[queued] = time
            queue[queued, 0] = j
            if queued >= _LAG:
                _fetch_person(queued - _LAG, queue, people, rules)
            queued += np.uint64(flags & (OF_PEOPLE | _DEPENDS) != 0)
            if flags & _DEPENDS:
                break
            stale = _count(j, time, end, rules, factors, records, limits)
            if len(people.position):
                break  # who it is changes the summed contacts

        for turn in range(max(queued, _LAG) - _LAG, queued - np.uint64(queued == _ONE)):
            _fetch_person(turn, queue, people, rules)

        for turn in range(queued):
            j, place = np.uint64(queue[turn, 0]), np.uint64(queue[turn, 2])
            flags, infector = table[j, FLAGS], _NOBODY
            person = np.uint64(members[queue[turn, 1], place])
            if flags & ALONG_EDGES:
                infector, person = _contact(stream, people, graph, table[j, INFECTOR])
                if person == _NOBODY or people.compartment[person] != table[j, SOURCE]:
                    continue
                place = np.uint64(people.position[person])
            if flags & _DEPENDS:
                if flags & OWN_LEVEL:
                    rate *= blend(rules.corners, j + j, people.shares, person)
                if flags & INFECTOR_LEVEL:
                    if infector == _NOBODY:
                        by = table[j, INFECTOR]
                        infector = np.uint64(members[by, _index(uniform(stream), filled[by])])
                    rate *= blend(rules.corners, j + j + _ONE, people.shares, infector)
                if not luck < rate:
                    continue
                stale |= _count(j, time, end, rules, factors, records, limits)
            if flags & OF_PEOPLE:
                person = _happen(j, stream, person, place, people, rules, records)
                stale |= _move_contacts(j, person, people, rules, factors, limits)
                if flags & OWN_EXPOSURE:
                    _move_exposure(j, person, end - times[turn], people, rules, records)
    return (FINISHED, end) if factors[living] > 0 else (DIED_OUT, time)
