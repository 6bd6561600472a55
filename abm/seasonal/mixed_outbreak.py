"""Who is infected in a well-mixed outbreak, exactly as in continuous-time SIR."""

import math

import numpy as np

from abm.seasonal.first_cases import flip_one, split_first_cases
from abm.seasonal.state import INFECTED, VACCINATED, Disease, count
from vaxgame.arrays import Bytes, Words
from vaxgame.compiling import kernel
from vaxgame.streams import HALF, binomial, gamma, next_word, threshold, word


@kernel
def groups_at_risk(stream: Words, state: Bytes, disease: Disease) -> tuple[int, int, int, int]:
    """The unvaccinated and the vaccinated who can be infected, then the first cases of each."""
    vaccinated = count(state, VACCINATED, VACCINATED)
    unvaccinated = len(state) - vaccinated
    leaky = binomial(stream, vaccinated, 1 - disease.immune_share)
    plain, reduced = split_first_cases(
        stream, disease.first_cases, unvaccinated, leaky, disease.susceptibility
    )
    return unvaccinated, leaky, plain, reduced


@kernel
def spread_mixed(stream: Words, state: Bytes, disease: Disease) -> int:
    """Draw each generation's size from the last one's total infectious time.

    Returns the number of first cases.
    """
    unvaccinated, leaky, plain, reduced = groups_at_risk(stream, state, disease)
    first = generation = plain + reduced
    while generation > 0:
        hazard = disease.contact_rate * gamma(stream, float(generation))
        new_plain = binomial(stream, unvaccinated - plain, -math.expm1(-hazard))
        new_reduced = binomial(
            stream, leaky - reduced, -math.expm1(-hazard * disease.susceptibility)
        )
        plain += new_plain
        reduced += new_reduced
        generation = new_plain + new_reduced
    place_cases(stream, state, plain, reduced)
    return first


@kernel
def place_cases(stream: Words, state: Bytes, plain: int, reduced: int) -> None:
    """Infect exactly so many unvaccinated and vaccinated people, each such set equally likely.

    Coin flips come close in one vectorised pass; random people then make up the difference.
    """
    vaccinated = count(state, VACCINATED, VACCINATED)
    plain_chance = threshold(plain / max(len(state) - vaccinated, 1))
    reduced_chance = threshold(reduced / max(vaccinated, 1))
    key = next_word(stream)
    if plain + reduced > len(state) // 100:
        for person in range(len(state)):
            chance = reduced_chance if state[person] & VACCINATED else plain_chance
            state[person] |= np.uint8(np.uint8(word(key, person) >> HALF < chance) * INFECTED)
    for kind, wanted in enumerate((plain, reduced)):
        surplus = count(state, VACCINATED | INFECTED, kind | INFECTED) - wanted
        for _ in range(abs(surplus)):
            flip_one(stream, state, kind | INFECTED if surplus > 0 else kind)
