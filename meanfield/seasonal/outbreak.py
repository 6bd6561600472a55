"""One season at a given coverage: how it ends, and how it runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.seasonal.cell import Cell, cell_of
from meanfield.seasonal.final_size import (
    control_reproduction_number,
    final_hazard,
    first_case_hazard,
    risks,
)
from vaxgame import limits
from vaxgame.arrays import Floats
from vaxgame.parameters import Parameter
from vaxgame.result import Result, frame, plain
from vaxgame.seasonal import SeasonalGame, check_seasonal

if TYPE_CHECKING:
    import pandas as pd

_COVERAGE = Parameter("coverage", 0.0, maximum=1)
_VERY_FEW = 1e-6  # the first cases of a time course, where no population size is given


@dataclass(frozen=True, repr=False)
class Season(Result):
    """The end of one outbreak, by outcome (Kabir et al. 2023, tables 1 and 4)."""

    coverage: float
    R_c: float
    epidemic_size: float
    payoff: float
    vaccinator_payoff: float
    free_rider_payoff: float
    shares: dict[str, float]
    payoffs: dict[str, float]

    @property
    def title(self) -> str:
        return (
            f"A season at coverage {self.coverage:.4g}: R_c {self.R_c:.4g}, "
            f"epidemic size {self.epidemic_size:.4g}"
        )

    def table(self) -> pd.DataFrame:
        rows = [(name, share, self.payoffs[name]) for name, share in self.shares.items()]
        return frame(rows, ["outcome", "share", "payoff"])

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(vars(self)))


def cell_among(game: SeasonalGame, size: int | None) -> Cell:
    """The game with the first cases of `size` people, or with vanishingly few."""
    if size is None:
        return cell_of(game.values)
    size = limits.whole_number("size", size, 1, limits.PEOPLE)
    return cell_of(game.values, game.first_cases(size) / size)


def season(game: SeasonalGame, coverage: float, *, size: int | None = None) -> Season:
    """Final size, outcome groups and payoffs at a fixed coverage, before any subsidy."""
    check_seasonal(game, "season")
    cell, x = cell_among(game, size), _COVERAGE.check(coverage)
    risk, vaccinated_risk = risks(cell, final_hazard(cell, x, 0.0))
    outcomes = {
        "healthy_free_rider": ((1 - x) * (1 - risk), 0.0),
        "healthy_vaccinator": (x * (1 - vaccinated_risk), -cell.cost),
        "infected_free_rider": ((1 - x) * risk, -1.0),
        "infected_vaccinator": (x * vaccinated_risk, -1 - cell.cost),
    }
    infected = (1 - x) * risk + x * vaccinated_risk
    return Season(
        coverage=x,
        R_c=control_reproduction_number(cell, x),
        epidemic_size=infected,
        payoff=-cell.cost * x - infected,
        vaccinator_payoff=-cell.cost - vaccinated_risk,
        free_rider_payoff=-risk,
        shares={name: share for name, (share, _) in outcomes.items()},
        payoffs={name: payoff for name, (_, payoff) in outcomes.items()},
    )


def epidemic_curve(
    game: SeasonalGame, coverage: float, *, size: int | None = None, days: float | None = None
) -> pd.DataFrame:
    """The SIR/V equations (Kabir et al. 2023, eq. 1), for `days` or until the outbreak is over.

    The columns are `day` and the shares `S`, `V`, `I` and `R`.
    """
    from scipy.integrate import solve_ivp

    check_seasonal(game, "epidemic_curve")
    cell, x = cell_among(game, size), _COVERAGE.check(coverage)
    cell = cell._replace(first_cases=cell.first_cases or _VERY_FEW)
    risk, vaccinated_risk = risks(cell, first_case_hazard(cell, x))
    first = (1 - x) * risk + x * vaccinated_risk
    immune = x * (1 - cell.unprotected)
    beta, gamma = game.transmission_rate, game.recovery_rate

    def change(_: float, state: Floats) -> list[float]:
        S, V, I, _ = state
        from_S, from_V = beta * S * I, beta * cell.susceptibility * V * I
        return [-from_S, -from_V, from_S + from_V - gamma * I, gamma * I]

    def over(_: float, state: Floats) -> float:
        return float(state[2] - 1e-4 * min(first, 1e-3))

    over.terminal = days is None  # type: ignore[attr-defined]
    end = 1e5 / gamma if days is None else Parameter("days", 1.0, positive=True).check(days)
    start = [(1 - x) * (1 - risk), x * (cell.unprotected - vaccinated_risk), first, 0]
    solved = solve_ivp(
        change, (0, end), start, "LSODA", dense_output=True, events=over, rtol=1e-10, atol=1e-15
    )
    times = np.linspace(0, solved.t[-1] or 1 / gamma, 501)
    S, V, I, R = solved.sol(times)
    return frame({"day": times, "S": S, "V": V + immune, "I": I, "R": R})
