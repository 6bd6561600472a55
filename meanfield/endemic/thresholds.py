"""The levels at which a measure is searched, and the one at which it eliminates the disease."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

from meanfield.endemic.reproduction import reproduction_at
from meanfield.endemic.system import System
from vaxgame.arrays import Floats
from vaxgame.endemic.settings import FASTEST_RATE

FINE, COARSE = 33, 5  # levels in a scan: for one game, and for each of many


def full_levels(system: System, measure: str) -> Floats:
    is_rate = system.declaration.measures[measure].kind == "rate"
    return np.broadcast_to(system.values[f"full_{measure}"] if is_rate else 1.0, system.count)


def knots(system: System, measure: str, count: int) -> Floats:
    """For each case, rising levels from none to the highest that is searched."""
    shares = np.linspace(0, 1, count)
    if system.declaration.measures[measure].kind == "rate":
        shares = np.append(shares, np.geomspace(1, FASTEST_RATE, count // 2 + 1)[1:])
    return np.multiply.outer(full_levels(system, measure), shares)


def roots(function: Callable[[Floats, Any], Floats], left: Floats, right: Floats) -> Floats:
    """For each bracket a root of `function(levels, brackets)`, or NaN."""
    if not len(left):
        return left
    found = find_root(
        lambda levels, brackets: function(levels, brackets.astype(int)),
        (left, right),
        args=(np.arange(len(left)),),
        tolerances={"xrtol": 1e-12, "xatol": 1e-300},
        maxiter=100,
    )
    return np.where(found.success, found.x, np.nan)


def herd_immunity(system: System, measure: str, scanned: int = COARSE) -> Floats:
    """The lowest level of the measure at which R is at most 1, or NaN if there is none."""
    levels = knots(system, measure, scanned)
    cases = np.repeat(np.arange(system.count), levels.shape[1])
    numbers = reproduction_at(system.take(cases, {measure: levels.ravel()})).reshape(levels.shape)
    below = numbers <= 1
    first = below.argmax(-1)
    threshold = np.where(below[:, 0], 0.0, np.nan)
    crossing = np.flatnonzero(first > 0)

    def excess(level: Floats, which: Any) -> Floats:
        return np.minimum(reproduction_at(system.take(crossing[which], {measure: level})), 1e6) - 1

    bracket = levels[crossing, first[crossing] - 1], levels[crossing, first[crossing]]
    threshold[crossing] = roots(excess, *bracket)
    return threshold
