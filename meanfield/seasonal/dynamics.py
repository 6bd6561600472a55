"""Season after season: the path of coverage, and the attractor that it ends on."""

import math

import numpy as np

from meanfield.seasonal.cell import Cell
from meanfield.seasonal.final_size import final_hazard, risks
from meanfield.seasonal.revision import groups_of, pairwise_chances, revised
from vaxgame.arrays import Floats
from vaxgame.compiling import inlined, kernel
from vaxgame.imitation import next_society_weight

MOST_SEASONS = 100_000
LONGEST_PERIOD = 256
_SAME = 1e-11
_AT_BOUNDARY = 1e-10
_NO_CYCLE = 1e-7  # a narrower cycle is the last of a damped oscillation

# x and n; then the last two hazards, of which the older is the better guess in a swing.
State = tuple[float, float, float, float]


@inlined
def _play(
    cell: Cell, chances: tuple[float, float, float, float], state: State
) -> tuple[State, float, float]:
    """The next state, and this season's coverage and epidemic size."""
    x, n, last, guess = state
    paying = cell.vaccinators + max(0.0, 1 - cell.free - cell.vaccinators - cell.refusers) * x
    coverage = min(1.0, paying + cell.free)
    hazard = final_hazard(cell, coverage, guess)
    risk, vaccinated_risk = risks(cell, hazard)
    groups = groups_of(paying, cell.free, risk, vaccinated_risk)
    x = min(1.0, max(0.0, revised(cell, chances, x, n, groups, groups, risk, vaccinated_risk)))
    following = (
        x,
        next_society_weight(n, coverage, cell.weight_speed, cell.weight_bias),
        hazard,
        last,
    )
    return following, coverage, (1 - coverage) * risk + coverage * vaccinated_risk


@kernel
def path(cell: Cell, seasons: int) -> Floats:
    """Coverage, epidemic size and society weight in each season."""
    chances = pairwise_chances(cell)
    state = cell.initial_coverage, cell.society_weight, 0.0, 0.0
    rows = np.empty((seasons, 3))
    for season in range(seasons):
        rows[season, 2] = state[1]
        state, rows[season, 0], rows[season, 1] = _play(cell, chances, state)
    return rows


@inlined
def _has_returned(now: float, before: float) -> bool:
    # Relative to the nearer boundary, so that a slow escape from it is not taken for rest.
    room, room_before = min(now, 1 - now), min(before, 1 - before)
    return abs(now - before) <= _SAME * room or room <= room_before <= _AT_BOUNDARY


@inlined
def _snapped(share: float) -> float:
    return 0.0 if share <= _AT_BOUNDARY else 1.0 if share >= 1 - _AT_BOUNDARY else share


@kernel
def attractor(cell: Cell) -> tuple[float, float, float, float, float, float]:
    """Mean coverage, epidemic size and society weight; the range of coverage; and the period.

    If no cycle closes, the period is NaN and the rest describe the second half of the run.
    """
    chances = pairwise_chances(cell)
    state = mark = cell.initial_coverage, cell.society_weight, 0.0, 0.0
    period, since_mark, window = 0, 0, 2
    for _ in range(MOST_SEASONS // 2):
        state = _play(cell, chances, state)[0]
        since_mark += 1
        if _has_returned(state[0], mark[0]) and _has_returned(state[1], mark[1]):
            period = since_mark
            state = _snapped(state[0]), _snapped(state[1]), state[2], state[3]
            break
        if since_mark == window:
            mark, since_mark, window = state, 0, min(window + 2, LONGEST_PERIOD)

    span = period if period else MOST_SEASONS // 2
    coverage_sum = size_sum = weight_sum = highest = 0.0
    lowest, start, shortest = 1.0, state[0], span
    for season in range(1, span + 1):
        weight_sum += state[1]
        state, coverage, size = _play(cell, chances, state)
        coverage_sum += coverage
        size_sum += size
        lowest, highest = min(lowest, coverage), max(highest, coverage)
        if season < shortest and span % season == 0 and abs(state[0] - start) < _NO_CYCLE:
            shortest = season
    found = float(shortest) if period else math.nan
    return coverage_sum / span, size_sum / span, weight_sum / span, lowest, highest, found
