"""Zika with repellent used for a share c_b of the time (Angina et al. 2022)."""

from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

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


def derivatives(game: Any, state: State, c_b: Number = 0.0) -> State:
    """Eqs. 1 to 5."""
    g = game
    gamma, mu_v, beta_hh = _controlled(g)
    S_h, I_h, R_h, S_v, I_v = (state[name] for name in ("S_h", "I_h", "R_h", "S_v", "I_v"))
    prevalence = I_h / (S_h + I_h + R_h)
    people_infected = ((1 - c_b) * g.beta_vh * I_v / (S_v + I_v) + beta_hh * prevalence) * S_h
    mosquitoes_infected = (1 - c_b) * g.beta_hv * prevalence * S_v
    return {
        "S_h": g.Lambda_h - people_infected - g.mu_h * S_h,
        "I_h": people_infected - (g.mu_h + gamma) * I_h,
        "R_h": gamma * I_h - g.mu_h * R_h,
        "S_v": g.Lambda_v - mosquitoes_infected - mu_v * S_v,
        "I_v": mosquitoes_infected - mu_v * I_v,
    }


def time_course(game: Any, start: State, times: Any, c_b: float = 0.0) -> Any:
    """The ODE from `start`, as a table with a row for each of `times`, in days."""
    return integrate(lambda state: derivatives(game, state, c_b), start, times)


def basic_reproduction_number(game: Any) -> Number:
    return reproduction_number(game, 0.0)


def reproduction_number(game: Any, c_b: Number = 0.0) -> Number:
    """From person to person, with no square root (eq. 12)."""
    gamma, mu_v, beta_hh = _controlled(game)
    return (beta_hh + (1 - c_b) ** 2 * game.beta_hv * game.beta_vh / mu_v) / (game.mu_h + gamma)


def herd_immunity(game: Any) -> Number:
    """Eq. 21 solved for c_b; NaN where spread between people alone sustains the disease."""
    gamma, mu_v, beta_hh = _controlled(game)
    with np.errstate(divide="ignore", invalid="ignore"):
        square = np.divide((game.mu_h + gamma - beta_hh) * mu_v, game.beta_vh * game.beta_hv)
        return np.maximum(1 - np.sqrt(square), 0)


def disease_free_state(game: Any) -> State:
    """Eq. 11."""
    return _state_at(game, 0.0, 0.0)


def endemic_state(game: Any, c_b: Number = 0.0) -> State:
    """Eqs. 13 to 20. Disease-free where R is at most 1."""
    return _state_at(game, c_b, _prevalence(c_b, *_rates(game)))


def incidence(game: Any, c_b: Number = 0.0) -> Number:
    """Infections per person and year."""
    return 365 * (game.mu_h + _controlled(game)[0]) * _prevalence(c_b, *_rates(game))


def payoffs(game: Any, c_b: Number = 0.0) -> tuple[Number, Number]:
    """Of using repellent and of not, relative to the disease's cost (eqs. 9 and 7)."""
    protected, unprotected = _risks(c_b, *_rates(game))
    return -game.C_DEET / game.C_Zika - protected, -unprotected


def critical_cost(game: Any) -> Number:
    """The relative cost above which nobody uses repellent."""
    protected, unprotected = _risks(0.0, *_rates(game))
    return unprotected - protected


def nash(game: Any) -> Number:
    """The root of eq. 10, or 0 where repellent does not pay its first user."""

    def gain(c_b: Number, cost: Number, *rates: Number) -> Number:
        protected, unprotected = _risks(c_b, *rates)
        return unprotected - protected - cost

    cost, end = game.C_DEET / game.C_Zika, np.nan_to_num(herd_immunity(game), nan=1.0)
    root = find_root(gain, (0.0, end), args=(cost, *_rates(game)))
    # Free repellent is used right up to the threshold, where the bracket has no change of sign.
    return np.where(critical_cost(game) > cost, np.where(root.success, root.x, end), 0.0)[()]


def price_of_anarchy(game: Any) -> Number:
    """Incidence at the Nash point."""
    return incidence(game, nash(game))


def _controlled(g: Any) -> tuple[Number, Number, Number]:
    """Recovery, mosquito death and contact transmission under the three fixed controls."""
    return g.gamma + g.c_t * g.gamma_ht, g.mu_v + g.c_i * g.mu_vi, (1 - g.c_c) * g.beta_hh


def _rates(g: Any) -> tuple[Number, ...]:
    return *_controlled(g), g.mu_h, g.beta_vh, g.beta_hv


def _prevalence(c_b: Number, *rates: Number) -> Number:
    """I_h / N_h, the positive root of eq. 13 with its coefficients derived from the ODE."""
    gamma, mu_v, beta_hh, mu_h, beta_vh, beta_hv = rates
    to_vector, leaving = (1 - c_b) * beta_hv, gamma + mu_h
    spread = beta_hh * mu_v + to_vector * (1 - c_b) * beta_vh
    a = leaving / mu_h * beta_hh * to_vector
    b = leaving / mu_h * spread + (leaving - beta_hh) * to_vector
    c = np.minimum(leaving * mu_v - spread, 0)
    return -2 * c / (b + np.sqrt(b**2 - 4 * a * c) + 1e-300)


def _risks(c_b: Number, *rates: Number) -> tuple[Number, Number]:
    """Lifetime risk with repellent and without (eqs. 8 and 6)."""
    _, mu_v, beta_hh, mu_h, beta_vh, beta_hv = rates
    prevalence = _prevalence(c_b, *rates)
    on_vectors = (1 - c_b) * beta_hv * prevalence
    by_contact = beta_hh * prevalence
    in_all = by_contact + beta_vh * on_vectors / (on_vectors + mu_v)
    return by_contact / (by_contact + mu_h), in_all / (in_all + mu_h)


def _state_at(g: Any, c_b: Number, prevalence: Number) -> State:
    gamma, mu_v, _ = _controlled(g)
    N_h, N_v = g.Lambda_h / g.mu_h, g.Lambda_v / mu_v
    on_vectors = (1 - c_b) * g.beta_hv * prevalence
    I_h, I_v = prevalence * N_h, N_v * on_vectors / (on_vectors + mu_v)
    R_h = gamma / g.mu_h * I_h
    return {"S_h": N_h - I_h - R_h, "I_h": I_h, "R_h": R_h, "S_v": N_v - I_v, "I_v": I_v}
