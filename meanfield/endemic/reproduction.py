"""The disease-free state, and the next-generation matrix (van den Driessche and Watmough 2002)."""

from typing import Any

import numpy as np

from meanfield.endemic.balance import Balance
from meanfield.endemic.system import System, jacobian
from vaxgame.arrays import Floats
from vaxgame.endemic.game import EndemicGame
from vaxgame.errors import InputError


def disease_free_state(balance: Balance) -> Floats:
    """NaN where there is not exactly one, or where a population has no positive size in it."""
    system = balance.system
    declaration = system.declaration
    state = balance.state(np.zeros((system.count, len(declaration.forces))))
    state = state * (1 - system.member(declaration.infected))
    valid = (state >= -1e-12 * np.abs(state).max(-1, keepdims=True)).all(-1)
    for population in declaration.populations:
        valid &= state @ system.member(population.living) > 1e-40
    return np.where(valid[:, None], np.maximum(state, 0), np.nan)


def reproduction_number(balance: Balance) -> Floats:
    """The spectral radius of F V^-1, where F holds the flows that are marked as new infections."""
    system = balance.system
    infected = np.flatnonzero(system.member(system.declaration.infected))

    def fluxes(state: Any) -> Any:
        return system.fluxes(state, system.forces(state, imports=False))

    slopes = jacobian(fluxes, disease_free_state(balance), infected)
    moves = system.moves[:, infected]
    new = (np.maximum(moves, 0) * system.marks(lambda flow: flow.new)[:, None]).T @ slopes
    transitions = new - moves.T @ slopes
    numbers = np.full(system.count, np.nan)
    usable = np.isfinite(transitions).all((1, 2))
    # Where the other flows sustain the infection by themselves, a generation never ends.
    decays = np.array(usable)
    decays[usable] = np.linalg.eigvals(transitions[usable]).real.min(-1) > 0
    numbers[usable] = np.inf
    generation = np.linalg.solve(transitions[decays], new[decays])
    numbers[decays] = np.abs(np.linalg.eigvals(generation)).max(-1)
    return numbers


def reproduction_at(system: System) -> Floats:
    return reproduction_number(Balance(system))


def checked_system(game: EndemicGame) -> System:
    system = System.of(game)
    balance = Balance(system)
    if np.isnan(disease_free_state(balance)).any() or not balance.is_determined().all():
        turns_over = any(None in (flow.source, flow.target) for flow in game._declaration.flows)
        remedy = (
            'Give each constant births that balance its deaths, as in rate = "mu", not "mu * N".'
            if turns_over
            else "Add births and deaths, however slow, to fix how people divide between them."
        )
        raise InputError(
            f"{system.declaration.place}: the mean field needs each population and group to have "
            f"one steady size, and these flows give none. {remedy} To simulate it as it is, give "
            "a --start, as in S=0.99,I=0.01."
        )
    if np.isinf(reproduction_number(balance)).any():
        raise InputError(
            f"{system.declaration.place}: infection never dies out, even without the flows marked "
            "as new, so there is no R0. Check for a rate of 0, or set new = true on more flows."
        )
    return system
