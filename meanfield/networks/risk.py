"""Each person's risk of infection on a network, given everyone's chance of being vaccinated."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from meanfield.seasonal.final_size import first_case_hazard
from meanfield.seasonal.outbreak import cell_among
from vaxgame.arrays import Floats
from vaxgame.networks.network import Network
from vaxgame.seasonal import SeasonalGame


class RiskModel(ABC):
    def __init__(self, game: SeasonalGame, network: Network, edge_rate: float) -> None:
        self.network = network
        self.cell = cell_among(game, network.size)
        self.unprotected, self.susceptibility = self.cell.unprotected, self.cell.susceptibility
        self.recovery_rate = game.recovery_rate
        self.edge_rate = edge_rate

    def transmissibility(self, susceptibility: float, edge_rate: float | None = None) -> Floats:
        """The chance that a case infects a contact before recovering: per edge, or one for all."""
        weights = np.ones(1) if self.network.weights is None else self.network.weights
        rate = (self.edge_rate if edge_rate is None else edge_rate) * susceptibility * weights
        return np.asarray(rate / (rate + self.recovery_rate))

    def mean_transmissibility(self, coverage: float, edge_rate: float | None) -> Floats:
        vaccinated = self.unprotected * self.transmissibility(self.susceptibility, edge_rate)
        return np.asarray(
            (1 - coverage) * self.transmissibility(1.0, edge_rate) + coverage * vaccinated
        )

    def first_case_chances(self, coverage: float) -> tuple[float, float]:
        """The chance of being a first case, unvaccinated and vaccinated but not immune."""
        hazard = first_case_hazard(self.cell, coverage)
        return -float(np.expm1(-hazard)), -float(np.expm1(-self.susceptibility * hazard))

    @abstractmethod
    def risks(self, vaccinated: Floats) -> tuple[Floats, Floats]:
        """Each person's chance of infection if they are unvaccinated, and if vaccinated."""

    @abstractmethod
    def reproduction_number(self, coverage: float = 0.0, edge_rate: float | None = None) -> float:
        """Growth per generation of a small outbreak, when vaccination falls at random."""

    @abstractmethod
    def peer_means(self, peers: Network) -> Any:
        """A matrix that takes a value per person to its mean over each person's peers."""
