"""What the mean field says about a seasonal game."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.seasonal.dynamics import path
from meanfield.seasonal.equilibria import Equilibrium, well_mixed_equilibria
from meanfield.seasonal.grid import solve_cells
from meanfield.seasonal.outbreak import cell_among, season
from vaxgame import limits
from vaxgame.arrays import Floats
from vaxgame.policy import check_named_people
from vaxgame.result import Result, frame, plain
from vaxgame.seasonal import SeasonalGame

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Point:
    """`payoff` is society's mean, and counts what the public pays."""

    coverage: float
    epidemic_size: float
    payoff: float


@dataclass(frozen=True)
class LongRun(Point):
    """Means over the attractor. `period` is 1 at rest, and None if it has not settled."""

    period: int | None
    settled: bool
    coverage_range: tuple[float, float]
    society_weight: float


@dataclass(frozen=True)
class SeasonalNash:
    """If `continuum_to` is set, every coverage from `uptake` up to it is an equilibrium."""

    uptake: dict[str, float]
    stable: bool
    epidemic_size: float
    payoff: float
    continuum_to: dict[str, float] | None


@dataclass(frozen=True, repr=False)
class SeasonalSolution(Result):
    game: SeasonalGame = field(repr=False)
    R0: float
    herd_immunity: dict[str, float | None]
    long_run: LongRun
    social_optimum: Point
    nash: tuple[SeasonalNash, ...]
    _path: Callable[[int], Floats] = field(repr=False, compare=False)

    @property
    def sed(self) -> float:
        """Social efficiency deficit (Kabir et al. 2023, eq. 11)."""
        return self.social_optimum.payoff - self.long_run.payoff

    @property
    def d_fes(self) -> float:
        """Epidemic size at the optimum less that in the long run (eq. 12a)."""
        return self.social_optimum.epidemic_size - self.long_run.epidemic_size

    @property
    def d_fov(self) -> float:
        """Coverage at the optimum less that in the long run (eq. 12b)."""
        return self.social_optimum.coverage - self.long_run.coverage

    def trajectory(self, seasons: int = 200) -> pd.DataFrame:
        """One row a season, from the initial coverage on."""
        seasons = limits.whole_number("seasons", seasons, 1, limits.SEASONS)
        coverage, size, weight = self._path(seasons).T
        return frame(
            {
                "season": np.arange(1, seasons + 1),
                "coverage": coverage,
                "epidemic_size": size,
                "payoff": -self.game.relative_cost * coverage - size,
                "society_weight": weight,
            }
        )

    @property
    def title(self) -> str:
        return f"Seasonal game, mean field: R0 {self.R0:.6g}, SED {self.sed:.6g}"

    def table(self) -> pd.DataFrame:
        run, best = self.long_run, self.social_optimum
        remark = {None: "has not settled", 1: "at rest"}.get(run.period, f"period {run.period}")
        if run.period != 1:
            remark += "; coverage {:.6g} to {:.6g}".format(*run.coverage_range)
        rows: list[tuple[Any, ...]] = [
            ("long run", run.coverage, run.epidemic_size, run.payoff, remark)
        ]
        for nash in self.nash:
            remark = "stable" if nash.stable else "unstable"
            if nash.continuum_to:
                remark = f"a continuum, up to {nash.continuum_to['coverage']:.6g}"
            rows.append(("Nash", nash.uptake["coverage"], nash.epidemic_size, nash.payoff, remark))
        herd = self.herd_immunity["coverage"]
        rows += [
            ("social optimum", best.coverage, best.epidemic_size, best.payoff, ""),
            ("herd immunity", herd, None, None, "out of reach" if herd is None else ""),
            ("optimum - long run", self.d_fov, self.d_fes, self.sed, "D_FOV, D_FES, SED"),
        ]
        return frame(rows, ["point", "coverage", "epidemic_size", "payoff", "remark"])

    def to_dict(self) -> dict[str, Any]:
        names = (
            "R0",
            "herd_immunity",
            "long_run",
            "social_optimum",
            "sed",
            "d_fes",
            "d_fov",
            "nash",
        )
        return self.game.to_dict() | {name: plain(getattr(self, name)) for name in names}


def point_at(game: SeasonalGame, coverage: float, epidemic_size: float) -> Point:
    return Point(coverage, epidemic_size, -game.relative_cost * coverage - epidemic_size)


def nash_at(equilibrium: Equilibrium, point: Point) -> SeasonalNash:
    _, stable, far_end = equilibrium
    extent = None if far_end is None else {"coverage": far_end}
    return SeasonalNash(
        {"coverage": point.coverage}, stable, point.epidemic_size, point.payoff, extent
    )


def solve_well_mixed(game: SeasonalGame, size: int | None) -> SeasonalSolution:
    check_named_people(game, None)
    cell = cell_among(game, size)
    solved = {name: float(value) for name, value in solve_cells(cell).items()}
    settled = math.isfinite(solved["period"])
    long_run = LongRun(
        solved["coverage"],
        solved["epidemic_size"],
        solved["payoff"],
        period=int(solved["period"]) if settled else None,
        settled=settled,
        coverage_range=(solved["lowest_coverage"], solved["highest_coverage"]),
        society_weight=solved["long_run_society_weight"],
    )
    best = point_at(game, solved["optimum_coverage"], solved["optimum_epidemic_size"])
    if abs(long_run.coverage - best.coverage) < 1e-9 or long_run.payoff > best.payoff:
        # The two coincide, and differ by rounding alone.
        best = Point(long_run.coverage, long_run.epidemic_size, long_run.payoff)
    nash = tuple(
        nash_at(e, point_at(game, e[0], season(game, min(e[0], 1), size=size).epidemic_size))
        for e in well_mixed_equilibria(cell)
    )
    herd = {"coverage": plain(solved["herd_immunity"])}
    return SeasonalSolution(game, game.R0, herd, long_run, best, nash, partial(path, cell))
