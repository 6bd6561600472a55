"""Ebola with vaccination at the rate phi (Brettin et al. 2018)."""

from typing import Any

import numpy as np

from meanfield.papers.integration import State, integrate
from vaxgame.arrays import Number

__all__ = [
    "basic_reproduction_number",
    "critical_cost",
    "derivatives",
    "disease_free_state",
    "endemic_state",
    "herd_immunity",
    "incidence",
    "nash",
    "payoffs",
    "price_of_anarchy",
    "reproduction_number",
    "time_course",
]


def derivatives(game: Any, state: State, phi: Number = 0.0) -> State:
    """Eq. 2.2."""
    g = game
    S, V, E, I, R, D = (state[name] for name in "SVEIRD")
    infected = _force(g, state) * S
    return {
        "S": g.Pi + g.omega * V - (phi + g.mu) * S - infected,
        "V": phi * S - (g.omega + g.mu) * V,
        "E": infected - (g.alpha + g.mu) * E,
        "I": g.alpha * E - (2 * g.gamma + g.mu) * I,
        "R": g.gamma * I - g.mu * R,
        "D": g.gamma * I - g.delta * D,
    }


def time_course(game: Any, start: State, times: Any, phi: float = 0.0) -> Any:
    """The ODE from `start`, as a table with a row for each of `times`, in days."""
    return integrate(lambda state: derivatives(game, state, phi), start, times)


def basic_reproduction_number(game: Any) -> Number:
    """Eq. 2.5 without vaccination."""
    g = game
    transmission = g.alpha * g.beta * g.xi * (g.delta + g.gamma * g.tau) / g.delta
    return transmission / ((g.alpha + g.mu) * (2 * g.gamma + g.mu))


def reproduction_number(game: Any, phi: Number = 0.0) -> Number:
    """Eq. 2.5."""
    return basic_reproduction_number(game) / (1 + phi / (game.omega + game.mu))


def herd_immunity(game: Any) -> Number:
    """Eq. 2.7."""
    return (game.omega + game.mu) * np.maximum(basic_reproduction_number(game) - 1, 0)


def disease_free_state(game: Any, phi: Number = 0.0) -> State:
    """Eq. 2.3."""
    return _state_at(game, phi, 1.0)


def endemic_state(game: Any, phi: Number = 0.0) -> State:
    """Eq. 2.6, with the denominator of I* corrected. Disease-free where R is at most 1."""
    return _state_at(game, phi, np.maximum(reproduction_number(game, phi), 1))


def incidence(game: Any, phi: Number = 0.0) -> Number:
    """Infections per living person and year."""
    state = endemic_state(game, phi)
    return 365 * _force(game, state) * state["S"] / _living(state)


def payoffs(game: Any, phi: Number = 0.0) -> tuple[Number, Number]:
    """Of vaccinating and of not, relative to the cost of infection (eqs. 3.2 to 3.4)."""
    g = game
    force = _force(g, endemic_state(g, phi))
    pi_nv = force / (force + g.mu) * g.alpha / (g.alpha + g.mu)
    return -g.C - g.omega / (g.omega + g.mu) * pi_nv, -pi_nv


def critical_cost(game: Any) -> Number:
    """C_max, the relative cost above which nobody vaccinates (eq. 3.9 at phi = 0)."""
    adopt, decline = payoffs(game)
    return adopt + game.C - decline


def nash(game: Any) -> Number:
    """Eqs. 3.10 to 3.13."""
    g = game
    pays = critical_cost(g) > g.C
    C, x = np.where(pays, g.C, 0), g.omega + g.mu
    y = g.alpha * g.mu - C * x * (g.alpha + g.mu)
    return (
        pays * x * (basic_reproduction_number(g) - C * x * _z(g) / ((2 * g.gamma + g.mu) * y) - 1)
    )


def price_of_anarchy(game: Any) -> Number:
    """Incidence at the Nash point."""
    return incidence(game, nash(game))


def _z(g: Any) -> Number:
    return g.alpha * (g.gamma + g.mu) + g.mu * (2 * g.gamma + g.mu)


def _living(state: State) -> Number:
    return sum(state[name] for name in "SVEIR")


def _force(g: Any, state: State) -> Number:
    """Eq. 2.1."""
    return g.beta * g.xi * (state["I"] + g.tau * state["D"]) / _living(state)


def _state_at(g: Any, phi: Number, R: Number) -> State:
    denominator = R * (g.alpha + g.mu) * (2 * g.gamma + g.mu) - g.alpha * g.gamma
    S = g.Pi * (g.omega + g.mu) * _z(g) / (g.mu * (phi + g.omega + g.mu) * denominator)
    I = g.Pi * g.alpha * (R - 1) / denominator
    return {
        "S": S,
        "V": phi * S / (g.omega + g.mu),
        "E": (2 * g.gamma + g.mu) / g.alpha * I,
        "I": I,
        "R": g.gamma / g.mu * I,
        "D": g.gamma / g.delta * I,
    }
