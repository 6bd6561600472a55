"""What the mean field says about an endemic game."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from meanfield.endemic.balance import Balance
from meanfield.endemic.imitation import LocalDynamics, local_dynamics
from meanfield.endemic.nash import Equilibria, NashSearch, Point
from meanfield.endemic.reproduction import checked_system, reproduction_at
from meanfield.endemic.steady_states import all_steady_states, established, growth_rates
from meanfield.endemic.system import System
from meanfield.endemic.thresholds import FINE, herd_immunity, knots
from vaxgame.arrays import Floats
from vaxgame.endemic.game import EndemicGame, check_endemic, full_level
from vaxgame.endemic.payoffs import break_even_cost, payoffs
from vaxgame.errors import one_of
from vaxgame.result import Result, frame, plain

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SteadyState:
    """`incidence` is in cases per person and year."""

    compartments: dict[str, float]
    forces: dict[str, float]
    endemic: bool
    stable: bool
    incidence: float


@dataclass(frozen=True)
class EndemicNash:
    """`stable` is convergence stability, and `incidence` is the price of anarchy.

    `steady_states` are all those of the ODE at this uptake; payoffs are taken at the first.
    """

    uptake: dict[str, float]
    stable: bool
    R: float
    incidence: float
    continuum_to: dict[str, float] | None
    steady_states: tuple[SteadyState, ...]
    imitation: LocalDynamics | None


@dataclass(frozen=True, repr=False)
class EndemicSolution(Result):
    """`R0`, `critical_cost` and `steady_states` are with the chosen measures at 0."""

    game: EndemicGame = field(repr=False)
    R0: float
    herd_immunity: dict[str, float | None]
    critical_cost: dict[str, float]
    steady_states: tuple[SteadyState, ...]
    nash: tuple[EndemicNash, ...]
    converged: bool
    notes: tuple[str, ...]

    def payoff_curves(self, measure: str, points: int = 201) -> pd.DataFrame:
        """R, incidence and both payoffs as the population's level of `measure` rises."""
        one_of("measure", measure, self.game.measures)
        marks = [self.herd_immunity[measure] or 0.0, *(nash.uptake[measure] for nash in self.nash)]
        full = full_level(self.game, measure)
        top = (1.3 * max(marks) if self.nash else 0) or max(full, *marks)
        is_rate = self.game._declaration.measures[measure].kind == "rate"
        levels = np.union1d(np.linspace(0, top if is_rate else min(top, 1.0), points), marks)
        system = System.of(self.game, {measure: levels})
        with np.errstate(all="ignore"):
            steady = established(system)
            adopt, decline = payoffs(system.declaration, measure, system.scope(*steady))
            columns = {"level": levels, "R": reproduction_at(system)}
            columns |= {
                "incidence": system.incidence(steady.state),
                "adopt": adopt,
                "decline": decline,
            }
        return frame(columns)

    @property
    def title(self) -> str:
        held = {name: self.game[name] for name in self.game.measures if self.game[name]}
        protected = f" with {_listed(held)}" if held else ""
        return f"{self.game.title}, mean field: R0 {self.R0:.6g}{protected}"

    def table(self) -> pd.DataFrame:
        measures, base = self.game.measures, System.of(self.game).values
        incidence = self.steady_states[0].incidence if self.steady_states else np.nan
        start = "unprotected" if not any(base[m] for m in measures) else "as set"
        rows = [(start, *(base[m] for m in measures), self.R0, 1e5 * incidence, "")]
        for nash in self.nash:
            remark = "stable" if nash.stable else "unstable"
            if nash.continuum_to:
                remark = f"a continuum, up to {_listed(nash.continuum_to)}"
            rows.append(("Nash", *nash.uptake.values(), nash.R, 1e5 * nash.incidence, remark))
        for measure, level in self.herd_immunity.items():
            levels = [level if m == measure else base[m] for m in measures]
            remark = f"by {measure}" + (": out of reach" if level is None else "")
            rows.append(("herd immunity", *levels, None, None, remark))
        return frame(rows, ["point", *measures, "R", "cases per 100,000 a year", "remark"])

    def to_dict(self) -> dict[str, Any]:
        figures = {name: plain(value) for name, value in vars(self).items() if name != "game"}
        return self.game.to_dict() | figures


def steady_states(game: EndemicGame, /, **levels: float) -> tuple[SteadyState, ...]:
    """All steady states of the ODE, most infection first. Chosen measures not given are at 0."""
    check_endemic(game, "steady_states")
    with np.errstate(all="ignore"):
        return _steady_states(checked_system(game.replace(**levels)))


def solve_endemic(game: EndemicGame) -> EndemicSolution:
    with np.errstate(all="ignore"):
        system = checked_system(game)
        found = (
            NashSearch(system, game.chosen, thorough=True).run()[0] if game.chosen else Equilibria()
        )
        nash = tuple(_described(game, point) for point in found.points)
        states, R0 = _steady_states(system), float(reproduction_at(system)[0])
        # Above the threshold there is always an endemic state, so finding none is a failure.
        found.converged &= bool(states) and (R0 <= 1 + 1e-9 or states[0].endemic)
        return EndemicSolution(
            game=game,
            R0=R0,
            herd_immunity={m: plain(herd_immunity(system, m, FINE)[0]) for m in game.measures},
            critical_cost={m: float(_critical_cost(system, m)[0]) for m in game.measures},
            steady_states=states,
            nash=nash,
            converged=found.converged,
            notes=tuple(_notes(game, system, found, states)),
        )


def solve_many(game: EndemicGame, changes: Mapping[str, Floats]) -> dict[str, Floats]:
    """The main figures at many checked values. Of several equilibria, the first is reported.

    A rate that pays however high it is comes out as infinite.
    """
    with np.errstate(all="ignore"):
        system = System.of(game, changes)
        chosen = [name for name in game.chosen if name not in changes]
        figures = {"R0": reproduction_at(system)}
        levels = np.zeros((system.count, len(chosen)))
        if chosen:
            found = NashSearch(system, chosen, thorough=False).run()
            for case, result in enumerate(found):
                usable = result.points and result.converged
                levels[case] = result.points[0].levels if usable else np.nan
            figures["equilibria"] = np.array([len(result.points) for result in found], float)
        for name, level in zip(chosen, levels.T, strict=True):
            figures[f"nash_{name}"], figures[f"herd_immunity_{name}"] = (
                level,
                herd_immunity(system, name),
            )
        at_nash = system.take(np.arange(system.count), dict(zip(chosen, levels.T, strict=True)))
        incidence = at_nash.incidence(established(at_nash).state)
        for name in chosen:
            if game._declaration.measures[name].kind == "rate":
                level = figures[f"nash_{name}"]
                figures[f"nash_{name}"] = np.where(
                    level == knots(system, name, 2)[:, -1], np.inf, level
                )
        figures |= {"R": reproduction_at(at_nash), "incidence": incidence}
        determined = Balance(system).is_determined()
        return {name: np.where(determined, column, np.nan) for name, column in figures.items()}


def _steady_states(system: System) -> tuple[SteadyState, ...]:
    states, forces = all_steady_states(system)[0]
    declaration, each = system.declaration, system.take(np.zeros(len(states), int))
    return tuple(
        SteadyState(
            dict(zip(declaration.compartments, state.tolist(), strict=True)),
            dict(zip(declaration.forces, force.tolist(), strict=True)),
            endemic=bool(force.any()),
            stable=bool(growth < 0),
            incidence=float(incidence),
        )
        for state, force, growth, incidence in zip(
            states, forces, growth_rates(each, states), each.incidence(states), strict=True
        )
    )


def _described(game: EndemicGame, point: Point) -> EndemicNash:
    def uptake(levels: Floats) -> dict[str, float]:
        chosen = dict(zip(game.chosen, levels.tolist(), strict=True))
        return {name: chosen.get(name, game[name]) for name in game.measures}

    system = System.of(game, uptake(point.levels))
    steady = established(system)
    return EndemicNash(
        uptake=uptake(point.levels),
        stable=point.stable,
        R=float(reproduction_at(system)[0]),
        incidence=float(system.incidence(steady.state)[0]),
        continuum_to=None if point.continuum_to is None else uptake(point.continuum_to),
        steady_states=_steady_states(system),
        imitation=local_dynamics(game, system, steady) if point.continuum_to is None else None,
    )


def _critical_cost(system: System, measure: str) -> Floats:
    """The most that the first adopter would pay."""
    unused = system.take(np.arange(system.count), {measure: 0.0})
    scope = unused.scope(*established(unused))
    return np.atleast_1d(break_even_cost(system.declaration, measure, scope))


def _notes(
    game: EndemicGame, system: System, found: Equilibria, as_set: tuple[SteadyState, ...]
) -> list[str]:
    notes = []
    if not game.chosen:
        notes.append("Every measure is held at a level, so there is no game to solve.")
        if sum(state.endemic for state in as_set) > 1:
            notes.append(
                "Several endemic states coexist, so R below 1 does not ensure elimination. The "
                "table shows the state with the most infection."
            )
    if not found.converged:
        notes.append("The search did not converge everywhere, so equilibria may be missing.")
    if any(point.continuum_to is not None for point in found.points):
        notes.append("There is a continuum of equilibria; the ends that were found are given.")
    for jump in found.jumps:
        at = _listed(dict(zip(game.chosen, jump, strict=True)))
        notes.append(f"At {at} the gain from adopting jumps across 0: uptake cannot rest there.")
    for i, name in enumerate(game.chosen):
        levels = knots(system, name, FINE)[0]
        is_rate = game._declaration.measures[name].kind == "rate"
        if is_rate and any(point.levels[i] == levels[-1] for point in found.points):
            notes.append(f"{name} pays at any rate; {levels[-1]:g} is only where the search ends.")
        threshold = np.nan_to_num(herd_immunity(system, name, FINE)[0])
        levels = np.union1d(levels, np.minimum(threshold * 1.001, levels[-1]))
        states = all_steady_states(System.of(game, {name: levels}))
        several = levels[[steady.forces.any(-1).sum() > 1 for steady in states]]
        if len(several):
            notes.append(
                f"Several endemic states coexist, at least for {name} from {several[0]:.4g} to "
                f"{several[-1]:.4g}, so R below 1 does not ensure elimination. Payoffs are taken "
                "at the state with the most infection."
            )
    return notes


def _listed(levels: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {level:.6g}" for name, level in levels.items())
