"""A network as the bare arrays that kernels take."""

from typing import Any, NamedTuple

import numpy as np

from vaxgame.arrays import Floats, Indices
from vaxgame.networks.network import Network


class Graph(NamedTuple):
    """No `offsets` means a well-mixed population, and no `weights` that all are 1."""

    offsets: Indices
    neighbours: Indices
    weights: Floats


def graph_of(network: Network | None) -> Graph:
    if network is None:
        return Graph(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))
    # Arrays that arrive from another process may be read-only, which Numba would compile anew for.
    weights = np.empty(0) if network.weights is None else network.weights
    return Graph(_writable(network.offsets), _writable(network.neighbours), _writable(weights))


def _writable(array: Any) -> Any:
    return np.require(array, requirements=["C", "W"])
