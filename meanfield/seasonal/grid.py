"""Many seasonal games solved in one compiled pass."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from meanfield.seasonal.cell import Cell, cell_in, cell_of
from meanfield.seasonal.dynamics import attractor
from meanfield.seasonal.final_size import herd_immunity_coverage
from meanfield.seasonal.optimum import social_optimum
from vaxgame.arrays import Floats
from vaxgame.compiling import kernel


def solve_grid(values: Mapping[str, Any], first_cases: Any = 0.0) -> dict[str, Floats]:
    """The figures of `solve`, for checked values that may be arrays and broadcast together."""
    return solve_cells(cell_of(values, first_cases))


def solve_cells(cell: Cell) -> dict[str, Floats]:
    columns = np.broadcast_arrays(*cell)
    rows = np.ascontiguousarray(np.stack(columns, axis=-1).reshape(-1, len(cell)), np.float64)
    solved = _solve_rows(rows).T.reshape(-1, *columns[0].shape)
    coverage, size, weight, lowest, highest, period, best_coverage, best_size, herd = solved
    payoff = -cell.cost * coverage - size
    best_payoff = -cell.cost * best_coverage - best_size
    return {
        "R0": columns[0].astype(np.float64),
        "herd_immunity": herd,
        "coverage": coverage,
        "epidemic_size": size,
        "payoff": payoff,
        "period": period,
        "lowest_coverage": lowest,
        "highest_coverage": highest,
        "long_run_society_weight": weight,
        "optimum_coverage": best_coverage,
        "optimum_epidemic_size": best_size,
        "optimum_payoff": best_payoff,
        "sed": np.maximum(best_payoff - payoff, 0),
        "d_fes": best_size - size,
        "d_fov": best_coverage - coverage,
    }


@kernel
def _solve_rows(rows: Floats) -> Floats:
    solved = np.empty((len(rows), 9))
    for i in range(len(rows)):
        cell = cell_in(rows[i])
        for column, value in enumerate(attractor(cell)):
            solved[i, column] = value
        solved[i, 6], solved[i, 7] = social_optimum(cell)
        solved[i, 8] = herd_immunity_coverage(cell)
    return solved
