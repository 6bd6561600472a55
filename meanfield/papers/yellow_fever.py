"""Yellow fever with vaccination at birth p and bite prevention e (Caasi et al. 2022)."""

from typing import Any

import numpy as np

from meanfield.papers.integration import State, integrate
from vaxgame.arrays import Number

__all__ = [
    "basic_reproduction_number",
    "bite_payoffs",
    "critical_cost",
    "derivatives",
    "disease_free_state",
    "endemic_state",
    "herd_immunity_bite_prevention",
    "herd_immunity_vaccination",
    "incidence",
    "joint_equilibria",
    "nash_bite_prevention",
    "nash_vaccination",
    "price_of_anarchy",
    "reproduction_number",
    "time_course",
    "vaccine_payoffs",
]


def derivatives(game: Any, state: State, p: Number = 0.0, e: Number = 0.0) -> State:
    """Eqs. 1 to 9."""
    g = game
    S_H, E_H, A_H, I_H, T_H, R_H = (state[f"{name}_H"] for name in "SEAITR")
    S_V, E_V, I_V = (state[f"{name}_V"] for name in "SEI")
    bites = (1 - e) * g.a / (S_H + E_H + A_H + I_H + T_H + R_H)
    people_infected = bites * g.b * I_V * S_H
    mosquitoes_infected = bites * g.c * (I_H + g.psi * A_H) * S_V
    return {
        "S_H": (1 - p) * g.Lambda_H - g.mu_H * S_H - people_infected,
        "E_H": people_infected - (g.mu_H + g.sigma_H) * E_H,
        "A_H": (1 - g.delta) * g.sigma_H * E_H - (g.mu_H + g.gamma_H) * A_H,
        "I_H": g.delta * g.sigma_H * E_H - (g.mu_H + g.gamma_H) * I_H,
        "T_H": g.gamma_H * I_H - (g.mu_H + g.kappa_H) * T_H,
        "R_H": p * g.Lambda_H + g.gamma_H * A_H + g.kappa_H * T_H - g.mu_H * R_H,
        "S_V": g.m * g.mu_V * g.Lambda_H / g.mu_H - mosquitoes_infected - g.mu_V * S_V,
        "E_V": mosquitoes_infected - (g.mu_V + g.sigma_V) * E_V,
        "I_V": g.sigma_V * E_V - g.mu_V * I_V,
    }


def time_course(game: Any, start: State, times: Any, p: float = 0.0, e: float = 0.0) -> Any:
    """The ODE from `start`, as a table with a row for each of `times`, in days."""
    return integrate(lambda state: derivatives(game, state, p, e), start, times)


def basic_reproduction_number(game: Any) -> Number:
    """Per generation; its square counts from person to person (eq. 11)."""
    g = game
    survival = g.sigma_V / (g.sigma_V + g.mu_V) * g.sigma_H / (g.sigma_H + g.mu_H)
    infectivity = (g.psi * (1 - g.delta) + g.delta) / (g.gamma_H + g.mu_H)
    return np.sqrt(g.a**2 * g.b * g.c * g.m * survival * infectivity / g.mu_V)


def reproduction_number(game: Any, p: Number = 0.0, e: Number = 0.0) -> Number:
    """Eq. 10."""
    return np.sqrt(1 - p) * (1 - e) * basic_reproduction_number(game)


def herd_immunity_vaccination(game: Any, e: Number = 0.0) -> Number:
    """Eq. 12."""
    return 1 - 1 / np.maximum(reproduction_number(game, 0.0, e), 1) ** 2


def herd_immunity_bite_prevention(game: Any, p: Number = 0.0) -> Number:
    """Eq. 13."""
    return 1 - 1 / np.maximum(reproduction_number(game, p, 0.0), 1)


def disease_free_state(game: Any, p: Number = 0.0) -> State:
    return _state_at(game, p, 0.0, 0.0)


def endemic_state(game: Any, p: Number = 0.0, e: Number = 0.0) -> State:
    """Eqs. 14 to 22, with the factor 1 - e that 17 lacks. Disease-free where R is at most 1."""
    return _state_at(game, p, e, _force(game, p, e))


def incidence(game: Any, p: Number = 0.0, e: Number = 0.0) -> Number:
    """Symptomatic cases per person and year."""
    return 365 * (1 - p) * game.mu_H * _risk(game, (1 - e) * _force(game, p, e))


def vaccine_payoffs(game: Any, p: Number = 0.0, e: Number = 0.0) -> tuple[Number, Number]:
    """Of vaccinating and of not, relative to the disease's cost (eq. 23)."""
    return -game.C_V / game.C_YF, -_risk(game, (1 - e) * _force(game, p, e))


def bite_payoffs(game: Any, p: Number = 0.0, e: Number = 0.0) -> tuple[Number, Number]:
    """Of preventing all bites and none, relative to the disease's cost (eq. 28)."""
    return -game.C_B / game.C_YF, -_risk(game, _force(game, p, e))


def critical_cost(game: Any) -> Number:
    """The relative cost above which nobody protects themselves (eq. 25)."""
    return _risk(game, _force(game, 0.0, 0.0))


def nash_vaccination(game: Any, e: Number = 0.0) -> Number:
    """Eq. 24, solved for p."""
    with np.errstate(divide="ignore", invalid="ignore"):
        p = _coverage_giving(game, _indifferent_force(game, game.C_V) / (1 - e), e)
    return np.where(p > 0, p, 0.0)[()]


def nash_bite_prevention(game: Any, p: Number = 0.0) -> Number:
    """Eqs. 28 and 29, solved for e: a quadratic in 1 - e."""
    with np.errstate(divide="ignore", invalid="ignore"):
        force = _indifferent_force(game, game.C_B)
        square = reproduction_number(game, p) ** 2 * (1 - force / _highest_force(game))
        ratio = force / game.mu_H
        e = 1 - (ratio + np.sqrt(ratio**2 + 4 * square)) / (2 * square)
    return np.where((square > 0) & (e > 0), e, 0.0)[()]


def joint_equilibria(game: Any) -> tuple[Number, Number]:
    """p and e of the joint game (section 4.3), each with a first axis of three; NaN where absent.

    The three are vaccination alone (or nothing at all), bite prevention alone, and both.
    """
    p_alone, e_alone = nash_vaccination(game), nash_bite_prevention(game)
    with np.errstate(divide="ignore", invalid="ignore"):
        force = _indifferent_force(game, game.C_B)
        e_both = 1 - _indifferent_force(game, game.C_V) / force
        p_both = _coverage_giving(game, force, e_both)
    exists = np.broadcast_arrays(
        np.less_equal(*bite_payoffs(game, p_alone, 0.0)),
        np.less_equal(*vaccine_payoffs(game, 0.0, e_alone)) & (e_alone > 0),
        (p_both > 0) & (e_both > 0) & (e_both < 1),
    )
    p, e = np.broadcast_arrays(p_alone, 0.0, p_both), np.broadcast_arrays(0.0, e_alone, e_both)
    return np.where(exists, p, np.nan), np.where(exists, e, np.nan)


def price_of_anarchy(game: Any) -> Number:
    """Incidence at the Nash point of the vaccine game (figure 4b)."""
    return incidence(game, nash_vaccination(game))


def _highest_force(game: Any) -> Number:
    """If every mosquito were infected at birth."""
    return game.a * game.b * game.m * game.sigma_V / (game.sigma_V + game.mu_V)


def _force(game: Any, p: Number, e: Number) -> Number:
    """On a wholly unprotected person: a b I_V / N_H, with I_V from eq. 14."""
    square = np.maximum(reproduction_number(game, p, e) ** 2, 1)
    return (square - 1) / ((1 - e) / game.mu_H + square / _highest_force(game))


def _coverage_giving(game: Any, force: Number, e: Number) -> Number:
    """Eq. 14 solved for p, or NaN where no coverage gives that force."""
    room = 1 - force / _highest_force(game)
    p = 1 - (1 + (1 - e) * force / game.mu_H) / (room * reproduction_number(game, 0.0, e) ** 2)
    return np.where(room > 0, p, np.nan)


def _risk(game: Any, force: Number) -> Number:
    """Lifetime chance of a symptomatic case."""
    return force / (force + game.mu_H) * game.delta * game.sigma_H / (game.sigma_H + game.mu_H)


def _indifferent_force(game: Any, cost: Number) -> Number:
    """The force at which the risk is worth the cost, or NaN if none is."""
    chance = np.divide(cost / game.C_YF, game.delta * game.sigma_H / (game.sigma_H + game.mu_H))
    return np.where(chance < 1, game.mu_H * chance / (1 - chance), np.nan)


def _state_at(game: Any, p: Number, e: Number, force: Number) -> State:
    g = game
    N_H = g.Lambda_H / g.mu_H
    I_V = force * N_H / (g.a * g.b)
    E_V = g.mu_V / g.sigma_V * I_V
    S_H = (1 - p) * g.Lambda_H / (g.mu_H + (1 - e) * force)
    E_H = (1 - e) * force * S_H / (g.mu_H + g.sigma_H)
    A_H, I_H = (share * g.sigma_H * E_H / (g.mu_H + g.gamma_H) for share in (1 - g.delta, g.delta))
    T_H = g.gamma_H * I_H / (g.mu_H + g.kappa_H)
    R_H = p * N_H + (g.gamma_H * A_H + g.kappa_H * T_H) / g.mu_H
    people = {"S_H": S_H, "E_H": E_H, "A_H": A_H, "I_H": I_H, "T_H": T_H, "R_H": R_H}
    return people | {"S_V": g.m * N_H - E_V - I_V, "E_V": E_V, "I_V": I_V}
