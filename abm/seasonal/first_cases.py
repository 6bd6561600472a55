"""The start of an outbreak: who is immune, and who the first cases are."""

import numpy as np

from abm.seasonal.state import IMMUNE, INFECTED, KINDS, VACCINATED, Disease, count
from vaxgame.arrays import Bytes, Floats, Indices, Words
from vaxgame.compiling import inlined, kernel
from vaxgame.streams import HALF, below, next_word, threshold, uniform, word


@inlined
def susceptibilities(disease: Disease) -> Floats:
    """By state."""
    table = np.zeros(KINDS)
    for kind in range(KINDS):
        if not kind & (INFECTED | IMMUNE):
            table[kind] = disease.susceptibility if kind & VACCINATED else 1.0
    return table


@kernel
def split_first_cases(
    stream: Words, wanted: int, unvaccinated: int, leaky: int, susceptibility: float
) -> tuple[int, int]:
    """How many first cases each group supplies, drawn in proportion to susceptibility."""
    from_unvaccinated = from_leaky = 0
    for _ in range(wanted):
        plain, reduced = unvaccinated - from_unvaccinated, (leaky - from_leaky) * susceptibility
        if plain + reduced == 0:
            break
        if uniform(stream) * (plain + reduced) < plain:
            from_unvaccinated += 1
        else:
            from_leaky += 1
    return from_unvaccinated, from_leaky


@inlined
def flip_one(stream: Words, state: Bytes, kind: int) -> int:
    """Infect or clear one random person whose vaccination, infection and immunity are `kind`."""
    while True:
        person = below(stream, len(state))
        if state[person] & (VACCINATED | INFECTED | IMMUNE) == kind:
            state[person] ^= INFECTED
            return person  # type: ignore[no-any-return]


@kernel
def start_outbreak(stream: Words, state: Bytes, disease: Disease, cases: Indices) -> int:
    """Mark the immune and the first cases, list the latter in `cases`, and count them."""
    key, immune = next_word(stream), threshold(disease.immune_share)
    if disease.immune_share > 0:
        for person in range(len(state)):
            takes = np.uint8(word(key, person) >> HALF < immune) & state[person] & VACCINATED
            state[person] |= np.uint8(takes * IMMUNE)
    unvaccinated = count(state, VACCINATED | IMMUNE, 0)
    leaky = count(state, VACCINATED | IMMUNE, VACCINATED)
    plain, reduced = split_first_cases(
        stream, disease.first_cases, unvaccinated, leaky, disease.susceptibility
    )
    for case in range(plain + reduced):
        cases[case] = flip_one(stream, state, int(case >= plain))
    return plain + reduced
