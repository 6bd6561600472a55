"""Nash equilibria in coverage: where vaccinating and free riding pay the same."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from meanfield.seasonal.cell import Cell
from meanfield.seasonal.final_size import final_hazard, herd_immunity_coverage, risks

Equilibrium = tuple[float, bool, float | None]  # coverage, stable, and the far end of a continuum


def equilibria_between(gain: Callable[[float], float], knots: Sequence[float]) -> list[Equilibrium]:
    """All equilibria, if the gain from vaccinating changes sign at most once between knots."""
    knots = sorted(set(knots))
    gains = [gain(knot) for knot in knots]
    if len(knots) == 1:
        return [(knots[0], True, None)]
    found: list[Equilibrium] = [(knots[0], True, None)] if gains[0] < 0 else []
    for i, (left, right) in enumerate(pairwise(gains)):
        if min(left, right) < 0 < max(left, right):
            found.append((brentq(gain, knots[i], knots[i + 1], xtol=1e-13), left > 0, None))
    for first, value in enumerate(gains):
        if value == 0 and (first == 0 or gains[first - 1] != 0):
            last = first
            while last + 1 < len(gains) and gains[last + 1] == 0:
                last += 1
            attracts = all(g > 0 for g in gains[:first][-1:]) and all(
                g < 0 for g in gains[last + 1 :][:1]
            )
            found.append(
                (knots[first], attracts and last == first, knots[last] if last > first else None)
            )
    if gains[-1] > 0:
        found.append((knots[-1], True, None))
    return sorted(found, key=lambda equilibrium: equilibrium[0])


def well_mixed_equilibria(cell: Cell) -> list[Equilibrium]:
    threshold = herd_immunity_coverage(cell) if cell.first_cases == 0 else math.nan

    def hazard(coverage: float) -> float:
        return 0.0 if coverage >= threshold else final_hazard(cell, coverage, 0.0)

    def gain(coverage: float) -> float:
        without, with_vaccine = risks(cell, hazard(coverage))
        return without - with_vaccine - cell.private_cost

    low = cell.free + cell.vaccinators
    high = max(low, 1 - cell.refusers)
    # Between these the hazard only falls, or only rises.
    turns = [low, _safest(hazard, low, high) if cell.first_cases else high, high]
    knots = [*turns, *([threshold] if low < threshold < high else [])]
    if 0 < (s := cell.susceptibility) < 1:
        # A leaky vaccine helps most at this hazard, and less on either side of it.
        peak = -math.log(s) / (1 - s)
        for left, right in pairwise(turns):
            if (hazard(left) - peak) * (hazard(right) - peak) < 0:
                knots.append(brentq(lambda coverage: hazard(coverage) - peak, left, right))
    return equilibria_between(gain, knots)


def _safest(hazard: Callable[[float], float], low: float, high: float) -> float:
    """Past this coverage the first cases crowd onto so few people that their hazard rises again."""
    scan = np.linspace(low, high, 65).tolist()
    best = min(range(len(scan)), key=lambda i: hazard(scan[i]))
    around = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    refined = float(minimize_scalar(hazard, bounds=around, options={"xatol": 1e-10}).x)
    return float(min(scan[best], refined, key=hazard))
