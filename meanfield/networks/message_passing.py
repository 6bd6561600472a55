"""Message passing on the actual graph (Karrer and Newman 2010), which is exact on a tree.

The message on an edge is the chance that a person is infected when the contact at its other end
is left out. Short loops feed a person's own risk back to them, so clustering inflates the result.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from meanfield.networks.risk import RiskModel
from vaxgame.arrays import Floats, Indices
from vaxgame.compiling import kernel
from vaxgame.networks.network import Network
from vaxgame.seasonal import SeasonalGame

_TOLERANCE = 1e-8
_MOST_SWEEPS = 5000


class MessagePassing(RiskModel):
    def __init__(self, game: SeasonalGame, network: Network, edge_rate: float) -> None:
        super().__init__(game, network, edge_rate)
        # Rows are sorted, so sorting the edges by their far end lists each one's reverse.
        self._reverse = np.argsort(network.neighbours, kind="stable").astype(np.uint32)
        self._messages = np.full(len(network.neighbours), 0.5)
        self._mode = np.ones(len(network.neighbours))

    def risks(self, vaccinated: Floats) -> tuple[Floats, Floats]:
        risk, leaky_risk = _pass_messages(
            self.network.offsets,
            self._reverse,
            self._messages,
            1 - vaccinated,
            vaccinated * self.unprotected,
            self.transmissibility(1.0),
            self.transmissibility(self.susceptibility),
            self.first_case_chances(float(vaccinated.mean())),
        )
        return risk, self.unprotected * leaky_risk

    def reproduction_number(self, coverage: float = 0.0, edge_rate: float | None = None) -> float:
        transmissibility = self.mean_transmissibility(coverage, edge_rate)
        if self._is_forest:
            return 0.0
        if self.network.weights is None:
            return float(transmissibility[0] * self._branching)
        return self._leading_eigenvalue(transmissibility)

    def peer_means(self, peers: Network) -> Any:
        shares = np.repeat(1 / np.maximum(peers.degrees, 1), peers.degrees)
        structure = peers.neighbours.astype(np.int32), peers.offsets.astype(np.int32)
        return sparse.csr_array((shares, *structure), shape=(peers.size, peers.size))

    @cached_property
    def _is_forest(self) -> bool:
        components = len(np.unique(self.network.components()))
        return self.network.edge_count == self.network.size - components

    @cached_property
    def _branching(self) -> float:
        return self._leading_eigenvalue(np.ones(len(self._mode)))

    def _leading_eigenvalue(self, transmissibility: Floats) -> float:
        if not transmissibility.any():
            return 0.0
        return _non_backtracking(self.network.offsets, self._reverse, transmissibility, self._mode)


@kernel
def _pass_messages(
    offsets: Indices,
    reverse: Indices,
    incoming: Floats,
    unvaccinated: Floats,
    leaky: Floats,
    full: Floats,
    reduced: Floats,
    first_cases: tuple[float, float],
) -> tuple[Floats, Floats]:
    """Update `incoming` in place until it rests; the last solution is the next one's start."""
    risk, leaky_risk = np.empty(len(unvaccinated)), np.empty(len(unvaccinated))
    weighted = np.uint32(len(full) > 1)
    for _ in range(_MOST_SWEEPS):
        change = 0.0
        for person in range(len(unvaccinated)):
            escape, leaky_escape = 1 - first_cases[0], 1 - first_cases[1]
            for edge in range(offsets[person], offsets[person + 1]):
                escape *= 1 - full[edge * weighted] * incoming[edge]
                leaky_escape *= 1 - reduced[edge * weighted] * incoming[edge]
            risk[person], leaky_risk[person] = 1 - escape, 1 - leaky_escape
            for edge in range(offsets[person], offsets[person + 1]):
                spared = max(1 - full[edge * weighted] * incoming[edge], 1e-300)
                leaky_spared = max(1 - reduced[edge * weighted] * incoming[edge], 1e-300)
                message = unvaccinated[person] * (1 - escape / spared)
                message += leaky[person] * (1 - leaky_escape / leaky_spared)
                change = max(change, abs(message - incoming[reverse[edge]]))
                incoming[reverse[edge]] = message
        if change < _TOLERANCE:
            break
    return risk, leaky_risk


@kernel
def _non_backtracking(
    offsets: Indices, reverse: Indices, transmissibility: Floats, mode: Floats
) -> float:
    """The leading eigenvalue of the linearised messages, by power iteration on `mode`."""
    image = np.empty_like(mode)
    eigenvalue = 0.0
    mode /= mode.sum()
    for _ in range(_MOST_SWEEPS):
        for person in range(len(offsets) - 1):
            total = 0.0
            for edge in range(offsets[person], offsets[person + 1]):
                total += transmissibility[edge] * mode[edge]
            for edge in range(offsets[person], offsets[person + 1]):
                image[reverse[edge]] = total - transmissibility[edge] * mode[edge]
        eigenvalue = image.sum()
        if eigenvalue <= 0:
            return 0.0
        # Averaging with the last vector damps the swing that a bipartite graph would keep up.
        change = 0.0
        for edge in range(len(mode)):
            step = 0.8 * (image[edge] / eigenvalue - mode[edge])
            mode[edge] += step
            change += abs(step)
        if change < _TOLERANCE:
            break
    return eigenvalue
