"""The arrays that hold individuals: filling them, and making them larger."""

import numpy as np

from abm.endemic.tables import BATCH, FOUNDER, People
from vaxgame.arrays import Floats, Integers
from vaxgame.endemic.game import EndemicGame
from vaxgame.networks.setting import Setting


def settled(
    game: EndemicGame, counts: Integers, shares: Floats, setting: Setting, rng: np.random.Generator
) -> People:
    """The founders, in random slots. On a network the living take its nodes."""
    declaration = game._declaration
    is_person = np.isin(game.compartments, declaration.people.compartments)
    is_alive = np.isin(game.compartments, declaration.people.living)
    lists = np.arange(len(counts), dtype=np.uint8)
    living = np.repeat(lists, counts * is_alive)
    rng.shuffle(living)
    dead = np.repeat(lists, counts * (is_person & ~is_alive))
    founders = len(living) + len(dead)
    unused = np.full(2 * BATCH + founders // 50, len(counts) + 1, np.uint8)
    compartment = np.concatenate([living, dead, unused])
    slots = len(compartment)

    # Pages of `members` that are never written take no memory.
    members = np.empty((len(counts) + 2, slots), np.uint32)
    filled = np.zeros(len(members), np.int64)
    network = setting.contacts
    position = np.zeros(slots if network else 0, np.uint32)
    for kind in range(len(members)):
        held = np.flatnonzero(compartment == kind)
        filled[kind] = len(held)
        members[kind, : len(held)] = held
        if network:
            position[held] = np.arange(len(held))

    levels = np.empty((len(shares), slots), np.float32)
    for row, share in zip(levels, shares, strict=True):
        row[:] = share
        if game.imitation_step == 1:
            # Each person protects always or never.
            row[:] = 0
            row[: round(share * founders)] = 1
            rng.shuffle(row[:founders])
    strength = np.zeros(1)
    if network:
        weights = network.degrees if network.weights is None else network.to_scipy().sum(axis=1)
        strength = np.append(weights, weights.max()).astype(np.float64)
    serial = np.arange(1, slots + 1, dtype=np.uint32)
    serial[founders:] = 0
    nodes = setting.size if setting.contacts or setting.peers else 0
    story = np.full(slots, FOUNDER, np.uint8)
    return People(
        members,
        filled,
        is_alive.astype(np.uint8),
        compartment,
        position,
        levels,
        story,
        serial,
        strength,
        nodes,
    )


def enlarged(people: People, slots: int) -> People:
    before, unused = len(people.compartment), len(people.filled) - 1
    added = (0, slots - before)
    members = np.empty((len(people.filled), slots), np.uint32)
    for kind, count in enumerate(people.filled):
        members[kind, :count] = people.members[kind, :count]
    members[unused, people.filled[unused] :][: slots - before] = np.arange(before, slots)
    people.filled[unused] += slots - before
    return people._replace(
        members=members,
        compartment=np.pad(people.compartment, added, constant_values=unused),
        position=np.pad(people.position, added) if len(people.position) else people.position,
        shares=np.pad(people.shares, ((0, 0), added), "edge"),
        story=np.pad(people.story, added),
        serial=np.pad(people.serial, added),
    )
