"""Where each person is drawn."""

import math

import numpy as np

from vaxgame.arrays import Floats
from vaxgame.networks.setting import Setting

MOST_DRAWN = 10_000
_ROUNDS = 120
_REPELLERS = 48


def positions_of(setting: Setting) -> Floats:
    network, size = setting.contacts, min(setting.size, MOST_DRAWN)
    if network is None or network.name.startswith("lattice:"):
        return np.column_stack(np.divmod(np.arange(size), math.ceil(math.sqrt(size)))).astype(
            np.float64
        )
    # networkx's layouts weigh every pair, which takes minutes here. A sample repels as well.
    rng, contacts = np.random.default_rng(0), network.to_scipy()
    places = rng.normal(size=size) + 1j * rng.normal(size=size)
    pull = 1 + network.degrees
    for reach in np.geomspace(1, 0.01, _ROUNDS):
        apart = places[:, None] - places[rng.integers(size, size=_REPELLERS)]
        force = 3 * (apart / (np.abs(apart) ** 2 + 0.01)).mean(1) - places
        force += 1.5 * (contacts @ places - network.degrees * places)
        places += reach * force / np.maximum(pull, np.abs(force))
    return np.column_stack([places.real, places.imag])
