"""Steady states, as forces of infection that reproduce themselves.

Newton's method runs on the forces' common size and their ratios. In those terms the problem is
nearly linear, keeps its accuracy at any prevalence, and is not drawn to the disease-free state.
"""

from typing import Any, NamedTuple

import numpy as np

from meanfield.endemic.balance import Balance
from meanfield.endemic.reproduction import disease_free_state, reproduction_number
from meanfield.endemic.system import System, jacobian, solved
from vaxgame.arrays import Floats

_MOST_STEPS = 50
_RELAXATIONS = 200
_PROBE = 1e-5
_ABSENT = 1e-13  # of the highest force that the disease can exert
FLOOR = 1e-100  # keeps the logarithm of a force that is exactly 0 finite
_NOTHING = 1e-60
_STARTS = np.logspace(0, -9, 10)


class Steady(NamedTuple):
    """NaN where the search did not converge."""

    state: Floats
    forces: Floats


def established(system: System) -> Steady:
    """The state with the most infection: the one on which an established disease rests."""
    balance = Balance(system)
    ceiling = _ceiling(balance)
    forces = _fixed_forces(balance, ceiling, ceiling)
    lost = np.isnan(forces).any(-1)
    if lost.any():
        # Below the threshold Newton's method may find nothing to converge to; otherwise try lower.
        cases = np.flatnonzero(lost)
        for case, found in zip(cases, _all_forces(system.take(cases)), strict=True):
            forces[case] = found[0] if len(found) else np.nan
        retried = system.take(cases)
        dying = (reproduction_number(Balance(retried)) > 1) & (forces[cases] == 0).all(-1)
        forces[cases[dying]] = np.nan
    return Steady(_state_at(balance, forces), forces)


def all_steady_states(system: System) -> list[Steady]:
    """For each case, the states found from starts nine decades apart, most infection first."""
    found = []
    for case, forces in enumerate(_all_forces(system)):
        balance = Balance(system.take(np.full(len(forces), case)))
        found.append(Steady(_state_at(balance, forces), forces))
    return found


def growth_rates(system: System, state: Floats) -> Floats:
    """The largest real part among the ODE's eigenvalues, for changes that keep conserved totals."""
    slopes = jacobian(system.change, state)
    return np.array(
        [
            eigenvalues_keeping(matrix, totals).real.max()
            for matrix, totals in zip(slopes, Balance(system).totals, strict=True)
        ]
    )


def eigenvalues_keeping(matrix: Floats, totals: Floats) -> Any:
    """Eigenvalues without the zero that each conserved total brings."""
    values = np.linalg.eigvals(matrix)
    return values[np.argsort(np.abs(values))[int(totals.any(-1).sum()) :]]


def _all_forces(system: System) -> list[Floats]:
    repeated = Balance(system.take(np.repeat(np.arange(system.count), len(_STARTS))))
    ceiling = _ceiling(repeated)
    starts = ceiling * np.tile(_STARTS, system.count)[:, None]
    results = _fixed_forces(repeated, starts, ceiling).reshape(system.count, len(_STARTS), -1)
    if (lost := np.isnan(results[:, 0]).any(-1)).any():
        results[lost, 0] = _after_relaxing(Balance(system.take(np.flatnonzero(lost))))
    isolated = np.broadcast_to(system.values["import_hazard"] == 0, system.count)
    found = []
    for rows, has_no_imports in zip(results, isolated, strict=True):
        distinct = [np.zeros(rows.shape[1])] if has_no_imports else []
        for row in rows[np.isfinite(rows).all(-1)]:
            if not any(np.allclose(row, other, rtol=1e-4, atol=0) for other in distinct):
                distinct.append(row)
        found.append(np.array(sorted(distinct, key=sum, reverse=True)).reshape(-1, rows.shape[1]))
    return found


def _after_relaxing(balance: Balance) -> Floats:
    """Slow but sure: let the forces drift toward what they produce, and only then use Newton."""
    forces = ceiling = _ceiling(balance)
    for _ in range(_RELAXATIONS):
        forces = np.sqrt(forces * np.maximum(balance.system.forces(balance.state(forces)), FLOOR))
    return _fixed_forces(balance, forces, ceiling)


def _state_at(balance: Balance, forces: Floats) -> Floats:
    state = np.maximum(balance.state(forces), 0)
    absent = (forces == 0).all(-1, keepdims=True)
    return np.where(absent, disease_free_state(balance), state) if absent.any() else state


def _ceiling(balance: Balance) -> Floats:
    """Roughly the highest forces that the disease can exert, in their natural ratios."""
    system = balance.system
    shape = system.count, len(system.declaration.forces)
    forces = np.full(shape, 1e4 / system.declaration.year)
    for _ in range(2):
        forces = np.maximum(system.forces(balance.state(forces)), FLOOR)
    return forces


def _fixed_forces(balance: Balance, start: Floats, ceiling: Floats) -> Floats:
    system = balance.system
    count, size = start.shape
    forces, result = start.copy(), np.full_like(start, np.nan)
    imports = np.broadcast_to(system.values["import_hazard"] > 0, count)
    cases = np.flatnonzero(np.isfinite(start).all(-1))
    for _ in range(_MOST_STEPS):
        if not len(cases):
            break
        now, rows = forces[cases], np.arange(len(cases))
        lead = now.argmax(-1)
        # Probe k scales force k alone, except that the leading force's probe scales them all.
        probes = np.tile(np.eye(size)[:, None], (1, len(cases), 1))
        probes[lead, rows] = 1
        trials = now * np.exp(_PROBE * np.concatenate([np.zeros_like(probes[:1]), probes]))
        image = system.take(cases).forces(balance.state(trials, cases))
        growth = np.log(np.maximum(image, FLOOR) / trials)
        leading = growth[:, rows, lead]
        silent = image[0] <= _NOTHING + _ABSENT * image[0].max(-1, keepdims=True) * (growth[0] < 0)
        residual = np.where(silent, 0, growth - leading[..., None])
        residual[:, rows, lead] = -np.expm1(-leading)

        slopes = np.moveaxis(residual[1:] - residual[0], 0, -1) / _PROBE
        # A force that feeds only on itself has no slope; this sends it the way that it grows.
        slopes -= 1e-8 * np.eye(size) * (np.arange(size) != lead[:, None])[..., None]
        slopes = np.where(silent[..., None], np.eye(size), slopes)
        common = np.clip(1 + solved(slopes, -residual[0])[rows, lead], 0.01, 100)
        # The ratios are fitted to the common step as it was taken, which may have been cut short.
        slopes[rows, lead], aim = np.eye(size)[lead], -residual[0]
        aim[rows, lead] = np.log(common)
        step = solved(slopes, aim)
        step[rows, lead] = 0
        following = now * common[:, None] * np.exp(np.clip(step, -3, 3))
        forces[cases] = following = np.where(silent, FLOOR, following)

        faded = (following <= _ABSENT * ceiling[cases] + FLOOR).all(-1) & ~imports[cases]
        faded = silent.all(-1) | (faded & (leading[0] < 1e-12))
        exact = (np.abs(residual[0]) < 2e-15).all(-1)
        settled = exact | (np.abs(following / now - 1) < 1e-9).all(-1)
        found = np.where(silent, 0, np.where(exact[:, None], now, following))
        result[cases[settled]] = found[settled]
        result[cases[faded]] = 0
        cases = cases[~(settled | faded) & np.isfinite(following).all(-1)]
    return result
