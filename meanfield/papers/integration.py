"""Following a paper's ODE through time."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from vaxgame.arrays import Number

State = dict[str, Number]


def integrate(
    change: Callable[[State], State], start: Mapping[str, float], times: ArrayLike
) -> pd.DataFrame:
    """One row for each of the rising `times`, the first of which is the start."""
    names, moments = list(start), np.asarray(times, np.float64)

    def derivative(_: float, values: Sequence[float]) -> list[float]:
        rates = change(dict(zip(names, values, strict=True)))
        return [rates[name] for name in names]

    # Prevalence spans many decades, so the error must be relative almost all the way down.
    floor = 1e-25 * max(start.values())
    path = solve_ivp(
        derivative, moments[[0, -1]], list(start.values()), "LSODA", moments, rtol=1e-9, atol=floor
    )
    if not path.success:
        raise ArithmeticError(f"the ODE could not be followed: {path.message}")
    return pd.DataFrame({"time": path.t, **dict(zip(names, path.y, strict=True))})
