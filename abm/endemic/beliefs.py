"""What people have seen of the risk, and what it makes each measure worth to them."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from abm.endemic.learning import observe_mixed, observe_on_network
from abm.graphs import Graph
from vaxgame.arrays import Bytes, Floats, Number
from vaxgame.endemic.game import EndemicGame
from vaxgame.endemic.payoffs import cost_without_risk, gain

_LEAST_EXPOSURE = 1e-6  # below this, what is left of a record is rounding


class Beliefs:
    """Each force of infection is estimated as cases per susceptible time, with fading memory."""

    def __init__(self, game: EndemicGame, slots: int, *, individual: bool) -> None:
        self.game, self.forces = game, game._declaration.forces_on_people
        self.fading = math.exp(-game.season_length / game.memory)
        self.society = np.zeros(2 * len(self.forces))
        self.individual = np.zeros((len(self.society), slots if individual else 0), np.float32)

    def remember(self, key: int, society: Floats, own: Any, peers: Graph, is_living: Bytes) -> None:
        self.society = self.fading * self.society + society
        if not own.shape[1]:
            return
        records = own, self.individual, self.fading
        if len(peers.offsets):
            observe_on_network(peers, *records)
        else:
            observe_mixed(np.uint64(key), is_living | own.any(0), self.game.peers, *records)

    def observed(self, people: Any = None) -> dict[str, Number]:
        """By force, across society or as `people` saw it; NaN where no one was at risk."""
        memory = self.society if people is None else self.individual[:, people].astype(np.float64)
        cases, exposure = np.split(memory, 2)
        rates = cases / np.where(exposure > _LEAST_EXPOSURE, exposure, np.nan)
        return dict(zip(self.forces, rates, strict=True))

    def advantage(self, measure: str, scope: dict[str, Any], risks: dict[str, Number]) -> Number:
        """What adopting gains over declining, in units of its cost; NaN if nothing was seen."""
        declaration = self.game._declaration
        blind = np.isnan(list(risks.values())).all(0)
        known = scope | {name: np.nan_to_num(rate) for name, rate in risks.items()}
        with np.errstate(all="ignore"):
            cost = np.abs(cost_without_risk(declaration, measure, scope))
            return np.where(blind, np.nan, gain(declaration, measure, known) / (cost + 1e-12))

    def following(self, measure: str, scope: dict[str, Any]) -> Floats:
        """The chance of following a peer who declines, and one who adopts."""
        chances = np.zeros((2, 1))
        for weight, people in (
            (self.game.society_weight, None),
            (1 - self.game.society_weight, slice(None)),
        ):
            if weight > 0:
                advantage = np.atleast_1d(self.advantage(measure, scope, self.observed(people)))
                pull = np.clip(advantage, -1e100, 1e100) / max(self.game.noise, 1e-100)
                chances = chances + weight * np.nan_to_num(expit([-pull, pull]))
        return np.asarray(self.game.revision_share * chances)
