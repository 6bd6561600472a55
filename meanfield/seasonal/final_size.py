"""How an outbreak ends (Kabir et al. 2023, eqs. 2 and 3).

The unknown is the hazard H that an unvaccinated person accumulates over the season. It solves
H = H0 + R0 * size(H), where H0 is the hazard that would produce the first cases.
"""

import math

from meanfield.seasonal.cell import Cell
from vaxgame.compiling import also_compiled, kernel

_CERTAIN = 1e30  # a hazard that infects everyone who can be infected


@also_compiled
def risks(cell: Cell, hazard: float) -> tuple[float, float]:
    """The chance of infection without the vaccine, and with it."""
    return -math.expm1(-hazard), -cell.unprotected * math.expm1(-cell.susceptibility * hazard)


@also_compiled
def control_reproduction_number(cell: Cell, coverage: float) -> float:
    return cell.R0 * (1 - coverage + coverage * cell.unprotected * cell.susceptibility)


@also_compiled
def herd_immunity_coverage(cell: Cell) -> float:
    """Coverage at which R_c falls to 1, or NaN if none does."""
    if cell.R0 <= 1:
        return 0.0
    efficacy = 1 - cell.unprotected * cell.susceptibility
    return (1 - 1 / cell.R0) / efficacy if efficacy >= 1 - 1 / cell.R0 else math.nan


@also_compiled
def size_and_slope(cell: Cell, coverage: float, hazard: float) -> tuple[float, float]:
    """The share infected by a hazard, and its derivative."""
    without, with_vaccine = risks(cell, hazard)
    size = (1 - coverage) * without + coverage * with_vaccine
    at_risk = cell.susceptibility * (cell.unprotected - with_vaccine)
    return size, (1 - coverage) * (1 - without) + coverage * at_risk


@kernel
def first_case_hazard(cell: Cell, coverage: float) -> float:
    """First cases fall in proportion to susceptibility, exactly as a hazard's victims do."""
    if cell.first_cases == 0:
        return 0.0
    if cell.first_cases >= size_and_slope(cell, coverage, _CERTAIN)[0]:
        return _CERTAIN
    hazard = 0.0
    for _ in range(200):
        size, slope = size_and_slope(cell, coverage, hazard)
        step = (cell.first_cases - size) / slope
        hazard += step
        if step <= 1e-9 * hazard:
            break
    return min(hazard, _CERTAIN)


@kernel
def final_hazard(cell: Cell, coverage: float, guess: float) -> float:
    """The hazard of a major outbreak. A `guess` above 0 only saves iterations."""
    if cell.first_cases == 0 and control_reproduction_number(cell, coverage) <= 1 + 1e-14:
        return 0.0
    start = first_case_hazard(cell, coverage)
    ceiling = start + cell.R0
    hazard = min(guess, ceiling) if guess > 0 else ceiling
    # The equation is concave. Newton's method therefore falls onto the largest root from anywhere
    # right of its peak, and cannot end on the root at 0.
    for _ in range(200):
        size, slope = size_and_slope(cell, coverage, hazard)
        if cell.R0 * slope >= 1:
            if hazard == ceiling:
                break
            hazard = ceiling
            continue
        step = (start + cell.R0 * size - hazard) / (1 - cell.R0 * slope)
        hazard = min(hazard + step, ceiling)
        if abs(step) <= 1e-8 * hazard + 1e-15:
            break
    return max(hazard, 0.0)
