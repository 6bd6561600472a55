"""What theory says about the seasonal game on a network."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from meanfield.networks.degrees import DegreeBased
from meanfield.networks.dynamics import Imitation, Season
from meanfield.networks.message_passing import MessagePassing
from meanfield.networks.risk import RiskModel
from meanfield.seasonal.equilibria import equilibria_between
from meanfield.seasonal.solution import LongRun, Point, SeasonalSolution, nash_at, point_at
from vaxgame.networks.network import Network
from vaxgame.networks.setting import matching_contact_rate, unvaccinated_epidemic_size
from vaxgame.policy import roles
from vaxgame.seasonal import SeasonalGame

if TYPE_CHECKING:
    import pandas as pd

_MODELS: dict[str, Callable[..., RiskModel]] = {
    "message-passing": MessagePassing,
    "degree": DegreeBased,
}
_SCAN = np.linspace(0, 1, 21).tolist()
_LOG_RATES = (-25.0, 15.0)  # around the recovery rate


@dataclass(frozen=True, repr=False)
class NetworkSolution(SeasonalSolution):
    """Herd immunity, Nash points and the optimum are those of a coverage that falls at random.

    The long run lets each person's uptake follow their place in the network.
    """

    network: Network = field(repr=False)
    theory: str
    edge_rate: float
    threshold_edge_rate: float | None
    _long_run: Season = field(repr=False, compare=False)

    def people(self) -> pd.DataFrame:
        """Each person's long-run chance of vaccinating and of being infected."""
        return self.network.people().assign(
            uptake=self._long_run.vaccinated, risk=self._long_run.infected
        )

    @property
    def title(self) -> str:
        return (
            f"Seasonal game on {self.network.name}, {self.theory} theory: "
            f"edge rate {self.edge_rate:.4g}, R0 {self.R0:.4g}"
        )

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "theory": self.theory,
            "edge_rate": self.edge_rate,
            "threshold_edge_rate": self.threshold_edge_rate,
        }


def solve_on_network(
    game: SeasonalGame,
    network: Network,
    peers: Network,
    theory: str,
    on_season: Callable[[], None] = lambda: None,
) -> NetworkSolution:
    model = _MODELS[theory](game, network, game.edge_rate or 0.0)
    if game.edge_rate is None:
        model.edge_rate = _calibrated_rate(game, model)
    imitation = Imitation(model, peers, roles(game, network.size, network))
    attractor = imitation.attractor(on_season)
    coverage, size, weight = attractor.mean.summary()
    long_run = LongRun(
        **vars(point_at(game, coverage, size)),
        period=attractor.period,
        settled=attractor.period is not None,
        coverage_range=attractor.coverage_range,
        society_weight=weight,
    )

    @cache
    def at_random(x: float) -> tuple[Point, float]:
        """The outcome, and the mean gain from vaccinating, if choosers do so with chance x."""
        vaccinated = imitation.vaccinated(x)
        risk, vaccinated_risk = model.risks(vaccinated)
        infected = (1 - vaccinated) * risk + vaccinated * vaccinated_risk
        saved = np.average(risk - vaccinated_risk, weights=imitation.choosing + 1e-300)
        point = point_at(game, float(vaccinated.mean()), float(infected.mean()))
        return point, float(saved) - model.cell.private_cost

    nash = []
    for x, stable, far_end in equilibria_between(lambda x: at_random(x)[1], _SCAN):
        extent = None if far_end is None else at_random(far_end)[0].coverage
        nash.append(nash_at((x, stable, extent), at_random(x)[0]))
    return NetworkSolution(
        game=game,
        R0=model.reproduction_number(),
        herd_immunity={"coverage": _herd_immunity(model)},
        long_run=long_run,
        social_optimum=_best(lambda x: at_random(x)[0]),
        nash=tuple(nash),
        _path=imitation.path,
        network=network,
        theory=theory,
        edge_rate=model.edge_rate,
        threshold_edge_rate=_rate_at(game, lambda r: model.reproduction_number(0.0, r) - 1),
        _long_run=attractor.mean,
    )


def _herd_immunity(model: RiskModel) -> float | None:
    if model.reproduction_number() <= 1:
        return 0.0
    if model.reproduction_number(1.0) > 1:
        return None
    return float(brentq(lambda x: model.reproduction_number(x) - 1, 0, 1, xtol=1e-8))


def _best(point: Callable[[float], Point]) -> Point:
    x = max(_SCAN, key=lambda x: point(x).payoff)
    around = max(0.0, x - _SCAN[1]), min(1.0, x + _SCAN[1])
    refined = minimize_scalar(lambda x: -point(x).payoff, bounds=around, options={"xatol": 1e-4})
    return max(point(x), point(float(refined.x)), key=lambda candidate: candidate.payoff)


def _rate_at(game: SeasonalGame, rising: Callable[[float], float]) -> float | None:
    """The edge rate at which a rising function passes 0."""
    bounds = [math.log(game.recovery_rate) + bound for bound in _LOG_RATES]
    if not rising(math.exp(bounds[0])) < 0 < rising(math.exp(bounds[1])):
        return None
    return math.exp(brentq(lambda log: rising(math.exp(log)), *bounds, xtol=1e-7))


def _calibrated_rate(game: SeasonalGame, model: RiskModel) -> float:
    """The edge rate at which this theory gives the well-mixed size in the largest component."""
    network = model.network
    target, largest = min(unvaccinated_epidemic_size(game), 0.999), network.largest_component()

    def excess(rate: float) -> float:
        model.edge_rate = rate
        return float(model.risks(np.zeros(network.size))[0][largest].mean()) - target

    return _rate_at(game, excess) or matching_contact_rate(game.transmission_rate, network)
