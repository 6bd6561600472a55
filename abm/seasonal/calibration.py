"""The edge rate that makes a network comparable with the well-mixed model."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from abm.graphs import graph_of
from abm.seasonal.seasons import outbreak
from abm.seasonal.state import IMMUNE, INFECTED, Disease
from vaxgame.arrays import Number
from vaxgame.networks.network import Network
from vaxgame.networks.setting import matching_contact_rate, unvaccinated_epidemic_size
from vaxgame.seasonal import SeasonalGame
from vaxgame.streams import new_stream

_PEOPLE_PER_TRIAL = 200_000  # over all outbreaks at one rate
_PRECISION = 0.002  # relative, in the rate
_WIDEST = 2.0**20
_calibrated: WeakKeyDictionary[Network, dict[float, float]] = WeakKeyDictionary()


def is_major(infected: Number, first_cases: Number, size: int) -> Number:
    """An outbreak at the threshold reaches about N^(2/3) people; one that stays below fizzled."""
    return (infected >= size ** (2 / 3)) & (infected > first_cases)


def edge_rate(game: SeasonalGame, network: Network) -> float:
    """The game's own edge rate, or else the calibrated one.

    At that rate an unvaccinated major outbreak infects as large a share of the largest component
    as it does of a well-mixed population. It depends on no seed.
    """
    if game.edge_rate is not None:
        return float(game.edge_rate)
    known = _calibrated.setdefault(network, {})
    if game.R0 not in known:
        known[game.R0] = _contact_rate(game.R0, unvaccinated_epidemic_size(game), network)
    return float(known[game.R0] * game.recovery_rate)


def _contact_rate(R0: float, target: float, network: Network) -> float:
    guess = matching_contact_rate(R0, network)
    if target == 0 or guess == 0:
        return guess
    largest = network.largest_component()
    size, graph = int(largest.sum()), graph_of(network)
    outside = np.where(largest, np.uint8(0), IMMUNE)
    cases = np.empty(network.size + 1, np.uint32)
    first = max(1, min(5, size // 20))

    def too_low(rate: float) -> bool:
        # The same luck at every rate makes the sizes rise with it, as bisection needs.
        disease = Disease(rate, 0.0, 1.0, first, np.empty(0, np.uint64))
        sizes: list[int] = []
        for trial in range(int(np.clip(_PEOPLE_PER_TRIAL // size, 20, 500))):
            state = outside.copy()
            outbreak(new_stream(trial), state, graph, disease, cases)
            infected = int(np.count_nonzero(state == INFECTED))
            if is_major(infected, first, size):
                sizes.append(infected)
            if sum(sizes) > _PEOPLE_PER_TRIAL:
                break
        return not sizes or bool(np.mean(sizes) < min(target * size, size - 0.5))

    # No lower rate is tried: near R0 = 1 the target is too small to tell from a chance outbreak.
    low = high = guess
    while too_low(high) and high < guess * _WIDEST:
        low, high = high, high * 2
    while high / low > 1 + _PRECISION:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if too_low(middle) else (low, middle)
    return math.sqrt(low * high)
