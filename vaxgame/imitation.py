"""The two rules of behaviour that are part of a game's definition."""

import math

from vaxgame.compiling import also_compiled


@also_compiled
def fermi(gap: float, noise: float) -> float:
    """The chance of copying a payoff that is `gap` better than one's own: expit(gap / noise)."""
    if gap == 0:
        return 0.5
    # The exponent is never positive, so nothing overflows however small the noise.
    odds = math.exp(-abs(gap) / noise) if abs(gap) < 700 * noise else 0.0
    return 1 / (1 + odds) if gap > 0 else odds / (1 + odds)


@also_compiled
def next_society_weight(n: float, coverage: float, omega: float, theta: float) -> float:
    """One season of Kabir et al. 2023, eq. 10."""
    return min(1.0, max(0.0, n + omega * n * (1 - n) * (theta * coverage - (1 - coverage))))
