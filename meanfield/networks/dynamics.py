"""Imitation on a network, where each person has their own chance of vaccinating.

A person's outcome is taken as independent of their peers' outcomes and strategies.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from meanfield.networks.risk import RiskModel
from meanfield.seasonal.revision import Groups, groups_of, pairwise_chances, revised
from vaxgame.arrays import Floats, Number
from vaxgame.imitation import next_society_weight
from vaxgame.networks.network import Network
from vaxgame.policy import Roles

MOST_SEASONS = 2000
_LONGEST_PERIOD = 8
_SAME = 1e-6


class Season(NamedTuple):
    vaccinated: Floats
    infected: Floats
    society_weight: float

    def summary(self) -> tuple[float, float, float]:
        return float(self.vaccinated.mean()), float(self.infected.mean()), self.society_weight


class Attractor(NamedTuple):
    mean: Season
    coverage_range: tuple[float, float]
    period: int | None


class Imitation:
    def __init__(self, model: RiskModel, peers: Network, roles: Roles) -> None:
        self.model = model
        self._peers = peers
        untargeted = np.ones(peers.size)
        untargeted[roles.targeted] = 0
        drawn = untargeted / max(untargeted.sum(), 1)
        self.free = 1 - untargeted + drawn * roles.free
        self.committed = drawn * roles.vaccinators
        self.choosing = np.maximum(1 - self.free - self.committed - drawn * roles.refusers, 0)

    def vaccinated(self, x: float | Floats) -> Floats:
        """Each person's chance of being vaccinated, if those free to choose do so with chance x."""
        return np.asarray(self.free + self.committed + self.choosing * x)

    def seasons(self) -> Iterator[Season]:
        cell, peer_means = self.model.cell, self.model.peer_means(self._peers)
        chances = pairwise_chances(cell)
        x, n = np.full(self._peers.size, cell.initial_coverage), cell.society_weight
        while True:
            vaccinated = self.vaccinated(x)
            risk, vaccinated_risk = self.model.risks(vaccinated)
            yield Season(vaccinated, (1 - vaccinated) * risk + vaccinated * vaccinated_risk, n)
            groups = groups_of(vaccinated - self.free, self.free, risk, vaccinated_risk)
            society = Groups(*(float(group.mean()) for group in groups))
            peers = Groups(*(peer_means @ group for group in groups))
            x = np.clip(revised(cell, chances, x, n, society, peers, risk, vaccinated_risk), 0, 1)
            n = next_society_weight(
                n, float(vaccinated.mean()), cell.weight_speed, cell.weight_bias
            )

    def path(self, seasons: int) -> Floats:
        return np.array([season.summary() for season in islice(self.seasons(), seasons)])

    def attractor(self, on_season: Callable[[], None]) -> Attractor:
        """The first cycle that closes; failing that, the second half of the run."""
        recent: deque[Season] = deque(maxlen=_LONGEST_PERIOD)
        late = _Average()
        for number, season in enumerate(islice(self.seasons(), MOST_SEASONS)):
            on_season()
            distances = [_distance(season, earlier) for earlier in recent]
            for period, distance in enumerate(distances, 1):
                # A damped swing closes on period 2 first; it counts only once it is wide.
                if distance < _SAME and (period == 1 or min(distances[: period - 1]) > 1e3 * _SAME):
                    cycle = _Average()
                    for member in (season, *islice(recent, period - 1)):
                        cycle.add(member)
                    return cycle.attractor(period)
            recent.appendleft(season)
            if number >= MOST_SEASONS // 2:
                late.add(season)
        return late.attractor(None)


def _distance(one: Season, other: Season) -> float:
    coverage = float(np.abs(one.vaccinated - other.vaccinated).mean())
    return coverage + abs(one.society_weight - other.society_weight)


class _Average:
    def __init__(self) -> None:
        self._sums: list[Number] = [0.0] * 3
        self._coverages: list[float] = []

    def add(self, season: Season) -> None:
        self._sums = [total + part for total, part in zip(self._sums, season, strict=True)]
        self._coverages.append(float(season.vaccinated.mean()))

    def attractor(self, period: int | None) -> Attractor:
        vaccinated, infected, weight = (total / len(self._coverages) for total in self._sums)
        spread = min(self._coverages), max(self._coverages)
        return Attractor(Season(vaccinated, infected, float(weight)), spread, period)
