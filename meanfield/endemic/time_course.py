"""An endemic game through time, with uptake held or following imitation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.integrate import odeint
from scipy.special import expit, logit

from meanfield.endemic.balance import Balance
from meanfield.endemic.imitation import Learning
from meanfield.endemic.reproduction import checked_system, disease_free_state, reproduction_at
from meanfield.endemic.steady_states import established
from meanfield.endemic.system import System
from vaxgame import limits
from vaxgame.arrays import Floats
from vaxgame.endemic.game import (
    EndemicGame,
    check_endemic,
    first_case_flow,
    given_state,
    starting_levels,
)
from vaxgame.errors import InputError, one_of
from vaxgame.parameters import Parameter
from vaxgame.result import frame

if TYPE_CHECKING:
    import pandas as pd

STARTS = ("endemic", "outbreak")
_YEARS = Parameter("years", 1.0, positive=True, maximum=1e5)
_VERY_FEW = 1e-6
# Between outbreaks prevalence can fall below what floating point resolves. This import, far below
# one case in the life of any real population, keeps it from turning negative.
_TRACE = 1e-22


def established_state(game: EndemicGame, start: str | Mapping[str, float]) -> Floats | None:
    """The compartments in declared units, or None where the start is an outbreak.

    "endemic" is the steady state at the starting levels, or failing that with the chosen measures
    at 0. A disease that has none at either starts as an outbreak.
    """
    if not isinstance(start, str):
        return given_state(game, start)
    if one_of("start", start, STARTS) == "outbreak":
        return None
    with np.errstate(all="ignore"):
        for system in (System.of(game, starting_levels(game)), System.of(game)):
            if (
                np.isfinite(reproduction_at(system)[0])
                and established(system.take(np.zeros(1, int), {"import_hazard": 0.0})).forces.sum()
                > 0
            ):
                return np.asarray(established(system).state[0])
    return None


def _outbreak_state(game: EndemicGame, size: int | None) -> Floats:
    """The disease-free state, with the first cases of `size` people."""
    protected = checked_system(game.replace(**starting_levels(game)))
    state: Floats = disease_free_state(Balance(protected))[0]
    declaration, flow = game._declaration, first_case_flow(game)
    source, target = declaration.index[str(flow.source)], declaration.index[str(flow.target)]
    people = state @ protected.member(declaration.people.living)
    cases = min(state[source], people * (game.first_cases(size) / size if size else _VERY_FEW))
    state[[source, target]] += -cases, cases
    return state


def time_course(
    game: EndemicGame,
    years: float,
    *,
    start: str | Mapping[str, float] = "endemic",
    size: int | None = None,
    points: int = 1001,
) -> pd.DataFrame:
    """The ODE. Held measures stay put, and chosen ones follow imitation from `initial_MEASURE`.

    The columns are `year`, the compartments, the measures, and `incidence` in cases per person and
    year. `start` is "endemic", "outbreak", or the compartments' values.
    """
    from meanfield.endemic.symbolic import compiled_flows, parameter_names

    check_endemic(game, "time_course")
    declaration, levels = game._declaration, starting_levels(game)
    times = np.linspace(
        0, _YEARS.check(years), limits.whole_number("points", points, 2, limits.SEASONS + 1)
    )
    state = established_state(game, start)
    state = _outbreak_state(game, size) if state is None else state
    system, learning = System.of(game, levels), Learning(game)
    flows = compiled_flows(declaration)
    parameters = [game[name] for name in parameter_names(declaration)]
    parameters[-1] += _TRACE / declaration.year
    n, k, flow_count = len(state), len(declaration.forces), len(declaration.flows)
    learns = bool(game.chosen) and learning.speed > 0
    chosen = [game.measures.index(name) for name in game.chosen]
    held = np.array(list(levels.values()), np.float64)

    def change(point: Floats, _: float) -> Floats:
        now = np.maximum(point[:n], 0)
        if learns:
            held[chosen] = learning.full * expit(point[n + 2 * k :])
        results = np.array(flows(list(now), list(held), parameters))
        growth = results[:flow_count] @ system.moves
        if not learns:
            return np.asarray(growth)
        cases, exposure = np.abs(point[n : n + k]), np.abs(point[n + k : n + 2 * k])
        scope = system.scope(now, cases / (exposure + 1e-300)) | dict(
            zip(levels, held, strict=True)
        )
        seen = np.concatenate([results[:flow_count] @ learning.routes, learning.exposure(scope)])
        return np.concatenate(
            [growth, (seen - point[n : n + 2 * k]) / learning.memory, learning.pull(scope)]
        )

    point = state
    if learns:
        # Memories start all but empty, as the agents' do.
        exposure = 1e-6 * np.array(learning.exposure(system.scope(state)), np.float64)
        odds = np.clip(logit(held[chosen] / learning.full), -1e6, 1e6)
        point = np.concatenate([state, exposure * system.forces(state[None])[0], exposure, odds])
    floor = np.full(len(point), 1e-30 * state.max())
    floor[n + 2 * k :] = 1e-7
    with np.errstate(all="ignore"):
        path, report = odeint(
            change,
            point,
            times * declaration.year,
            rtol=1e-7,
            atol=floor,
            mxstep=10**6,
            full_output=True,
        )
    if not np.isfinite(path).all() or "successful" not in report["message"]:
        raise InputError(f"{declaration.place}: the ODE could not be followed for {years:g} years.")

    columns: dict[str, Any] = {name: np.full(len(times), level) for name, level in levels.items()}
    if learns:
        columns |= zip(game.chosen, (learning.full * expit(path[:, n + 2 * k :])).T, strict=True)
    states = np.maximum(path[:, :n], 0)
    incidence = System.of(game, columns).incidence(states)
    return frame(
        {
            "year": times,
            **dict(zip(game.compartments, states.T, strict=True)),
            **columns,
            "incidence": incidence,
        }
    )
