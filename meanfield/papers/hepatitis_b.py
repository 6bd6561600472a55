"""Hepatitis B with adult vaccination at the rate p (Scheckelhoff et al. 2021)."""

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


def derivatives(game: Any, state: State, p: Number = 0.0) -> State:
    """Eq. 2, with the immune share v written out."""
    g = game
    x, e, y, c, v = (state[name] for name in "xeycv")
    infected, born_infected = g.beta * (y + g.alpha * c) * x, g.mu * g.omega * g.epsilon * c
    vaccinated, waned = (1 - g.omega) * p * x, g.delta * v
    recovered = (1 - g.q) * g.r_1 * y + g.r_2 * c
    return {
        "x": g.mu * g.omega - born_infected - infected - vaccinated + waned - g.mu * x,
        "e": infected + born_infected - (g.sigma + g.mu) * e,
        "y": g.sigma * e - (g.r_1 + g.mu) * y,
        "c": g.q * g.r_1 * y - (g.r_2 + g.mu) * c,
        "v": g.mu * (1 - g.omega) + vaccinated + recovered - waned - g.mu * v,
    }


def time_course(game: Any, start: State, times: Any, p: float = 0.0) -> Any:
    """The ODE from `start`, as a table with a row for each of `times`, in years."""
    return integrate(lambda state: derivatives(game, state, p), start, times)


def basic_reproduction_number(game: Any) -> Number:
    return reproduction_number(game, 0.0)


def reproduction_number(game: Any, p: Number = 0.0) -> Number:
    """Eq. 3, which counts infection at birth as a transition."""
    return disease_free_state(game, p)["x"] / _endemic_susceptibles(game)


def herd_immunity(game: Any) -> Number:
    """Eq. 15."""
    return (
        np.maximum(basic_reproduction_number(game) - 1, 0)
        * (game.mu + game.delta)
        / (1 - game.omega)
    )


def disease_free_state(game: Any, p: Number = 0.0) -> State:
    """Eq. 4."""
    x = (game.mu * game.omega + game.delta) / ((1 - game.omega) * p + game.delta + game.mu)
    return {"x": x, "e": 0 * x, "y": 0 * x, "c": 0 * x, "v": 1 - x}


def endemic_state(game: Any, p: Number = 0.0) -> State:
    """Eqs. 5 to 8. Disease-free where R is at most 1."""
    g = game
    x = np.minimum(_endemic_susceptibles(g), disease_free_state(g, p)["x"])
    y = np.maximum(herd_immunity(g) - p, 0) * (1 - g.omega) / _b(g)
    e, c = (g.r_1 + g.mu) / g.sigma * y, _carriers_per_case(g) * y
    return {"x": x, "e": e, "y": y, "c": c, "v": 1 - x - e - y - c}


def incidence(game: Any, p: Number = 0.0) -> Number:
    """Infections per person and year, those at birth included."""
    return (game.sigma + game.mu) * endemic_state(game, p)["e"]


def payoffs(game: Any, p: Number = 0.0) -> tuple[Number, Number]:
    """Of vaccinating and of not, relative to the cost of infection (eqs. 9 to 13)."""
    g = game
    force = _d(g) * endemic_state(g, p)["y"]
    pi_nv = force / (force + g.mu) * g.sigma / (g.sigma + g.mu)
    pi_v = (g.omega + (1 - g.omega) * g.delta / (g.delta + g.mu)) * pi_nv
    return -_relative_cost(g) - pi_v, -pi_nv


def critical_cost(game: Any) -> Number:
    """K_m, the relative cost above which nobody vaccinates (eq. 20)."""
    reach = herd_immunity(game) * (1 - game.omega) * _d(game)
    return reach * _a(game) / (game.mu * _b(game) + reach)


def nash(game: Any) -> Number:
    """Eq. 16."""
    g = game
    pays = _relative_cost(g) < critical_cost(g)
    K = np.where(pays, _relative_cost(g), 0)
    return pays * (herd_immunity(g) - g.mu * K * _b(g) / (_d(g) * (_a(g) - K) * (1 - g.omega)))


def price_of_anarchy(game: Any) -> Number:
    """Incidence at the Nash point."""
    return incidence(game, nash(game))


def _relative_cost(g: Any) -> Number:
    """K. Eq. 11 gives table 1's cost of infection only if K_c is paid for 1/r_2 years."""
    return g.K_v / (g.K_y + g.q * g.r_1 / (g.r_1 + g.mu) * g.K_c / g.r_2)


def _carriers_per_case(g: Any) -> Number:
    return g.q * g.r_1 / (g.r_2 + g.mu)


def _endemic_susceptibles(g: Any) -> Number:
    """Eq. 5."""
    born_infected = g.mu * g.omega * g.epsilon * _carriers_per_case(g)
    return ((g.sigma + g.mu) * (g.r_1 + g.mu) / g.sigma - born_infected) / _d(g)


def _a(g: Any) -> Number:
    """Eq. 17."""
    return (1 - g.omega) * g.sigma / (g.sigma + g.mu) * g.mu / (g.delta + g.mu)


def _b(g: Any) -> Number:
    """Eq. 18, with the division by x* that its last two terms lack."""
    carriers = _carriers_per_case(g)
    rest = (
        g.delta * ((g.r_1 + g.mu) / g.sigma + 1 + carriers) + g.mu * g.omega * g.epsilon * carriers
    )
    return _d(g) + rest / _endemic_susceptibles(g)


def _d(g: Any) -> Number:
    """Eq. 19."""
    return g.beta * (1 + g.alpha * _carriers_per_case(g))
