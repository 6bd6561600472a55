"""Theory from degrees alone: the network is taken to be wired at random (Newman 2002)."""

from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator

from meanfield.networks.risk import RiskModel
from vaxgame.arrays import Floats
from vaxgame.networks.network import Network


class DegreeBased(RiskModel):
    def risks(self, vaccinated: Floats) -> tuple[Floats, Floats]:
        degrees = self.network.degrees
        first = np.array(self.first_case_chances(float(vaccinated.mean())))[:, None]
        full, reduced = (self.transmissibility(s).mean() for s in (1.0, self.susceptibility))
        ends = degrees / max(degrees.sum(), 1)
        # For each degree, the share of edge ends that unvaccinated and leaky people hold.
        held = np.array(
            [
                np.bincount(degrees, ends * x)
                for x in (1 - vaccinated, vaccinated * self.unprotected)
            ]
        )
        each_degree = np.arange(held.shape[1])

        def risk_with(contacts: Any, message: float) -> Floats:
            spared = 1 - message * np.array([[full], [reduced]])
            return np.asarray(1 - (1 - first) * spared**contacts)

        def excess(message: float) -> float:
            return float(
                (held * risk_with(np.maximum(each_degree - 1, 0), message)).sum() - message
            )

        message = brentq(excess, 0, 1, xtol=1e-13) if excess(1) < 0 else 1.0
        risk, leaky_risk = risk_with(each_degree, message)[:, degrees]
        return risk, self.unprotected * leaky_risk

    def reproduction_number(self, coverage: float = 0.0, edge_rate: float | None = None) -> float:
        degrees = self.network.degrees
        onward = (degrees * (degrees - 1)).sum() / max(degrees.sum(), 1)
        return float(self.mean_transmissibility(coverage, edge_rate).mean() * onward)

    def peer_means(self, peers: Network) -> Any:
        ends, has_peers = peers.degrees / max(len(peers.neighbours), 1), peers.degrees > 0
        return LinearOperator(
            (peers.size, peers.size), lambda values: has_peers * (ends @ values), dtype=float
        )
