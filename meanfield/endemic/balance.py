"""The state at which all flows balance when the forces of infection are held fixed."""

from typing import Any

import numpy as np

from meanfield.endemic.system import System, jacobian, solved
from vaxgame.arrays import Floats

_MOST_STEPS = 200


class Balance:
    """With the forces held, most games are linear, and one solve is exact."""

    def __init__(self, system: System) -> None:
        declaration = system.declaration
        self.system = system
        self.is_linear = all(
            flow.rate.degree(declaration.index) <= (flow.source is None)
            for flow in declaration.flows
        )
        count, size, forces = system.count, len(declaration.compartments), len(declaration.forces)
        self.guess = np.empty((count, size))
        for population in declaration.populations:
            share = population.size.evaluate(system.values) / len(population.living)
            self.guess[:, system.member(population.compartments) > 0] = np.reshape(share, (-1, 1))

        # A population whose flows conserve its total needs that total in place of one equation.
        self.totals, self.sizes = np.zeros((count, size, size)), np.zeros((count, size))
        # Births may balance deaths at one size by chance, but not at two.
        trials = self.guess * np.linspace(0.3, 0.9, size) * np.array([1, np.e])[:, None, None]
        fluxes = system.fluxes(trials, np.ones((count, forces)))
        for population in declaration.populations:
            living, row = system.member(population.living), declaration.index[population.living[0]]
            entering = fluxes * (system.moves @ living)
            conserved = (np.abs(entering.sum(-1)) <= 1e-12 * np.abs(entering).sum(-1)).all(0)
            self.totals[conserved, row] = living
            self.sizes[:, row] = conserved * population.size.evaluate(system.values)
        self.balanced = self.sizes == 0
        self._warm = np.zeros(count, bool)
        if self.is_linear:
            self._tabulate()

    def state(self, forces: Floats, cases: Any = slice(None)) -> Floats:
        """`forces` has the chosen cases along its last axis but one. NaN marks a failure."""
        if not self.is_linear:
            return self._by_newton(forces, np.arange(self.system.count)[cases])
        matrices = self._constant[cases] + np.einsum(
            "...ck,ckij->...cij", forces, self._forced[cases]
        )
        return solved(matrices, np.broadcast_to(self._inflow[cases], matrices.shape[:-1]))

    def is_determined(self) -> Any:
        """By case, whether the flows fix one state. Rounding can hide that from a linear solve."""
        if not self.is_linear:
            return np.ones(self.system.count, bool)
        matrices = np.nan_to_num(self._constant)
        scaled = matrices / (np.abs(matrices).max(-2, keepdims=True) + 1e-300)
        return np.linalg.svd(scaled, compute_uv=False)[:, -1] > 1e-14

    def _tabulate(self) -> None:
        system, declaration = self.system, self.system.declaration
        count, size = self.guess.shape
        force_index = {name: k for k, name in enumerate(declaration.forces)}
        self._constant = np.zeros((count, size, size))
        self._forced = np.zeros((count, len(force_index), size, size))
        inflow = np.zeros((count, size))
        empty = system.scope(np.zeros(size))
        for flow, move in zip(declaration.flows, system.moves, strict=True):
            rate = flow.rate.evaluate(empty)
            if flow.source is not None:
                table = self._forced[:, force_index[flow.force]] if flow.force else self._constant
                table[:, :, declaration.index[flow.source]] += np.multiply.outer(rate, move)
                continue
            inflow += np.multiply.outer(rate, move)
            for name in flow.rate.names.intersection(declaration.index):
                slope = flow.rate.evaluate(empty | {name: 1j}).imag
                self._constant[:, :, declaration.index[name]] += np.multiply.outer(slope, move)
        self._constant = self._constant * self.balanced[:, :, None] + self.totals
        self._forced *= self.balanced[:, None, :, None]
        self._inflow = self.sizes - inflow * self.balanced

    def _by_newton(self, forces: Floats, cases: Any) -> Floats:
        """Implicit Euler with a growing step: it follows the flows, then is Newton's method."""
        system = self.system.take(cases)
        balanced, totals, sizes = self.balanced[cases], self.totals[cases], self.sizes[cases]
        state = np.broadcast_to(self.guess[cases], (*forces.shape[:-1], len(balanced.T))).copy()
        # Forces change little from call to call, so the last answer needs no damping.
        damping, first = None, np.where(self._warm[cases], 1e-10, 1.0)[:, None, None]
        for _ in range(_MOST_STEPS):
            slopes = jacobian(lambda trial: system.change(trial, forces), state)
            fastest = np.abs(np.einsum("...ii->...i", slopes)).max(-1)[..., None, None]
            damping = first * fastest if damping is None else damping / 4
            matrices = (slopes - damping * np.eye(state.shape[-1])) * balanced[..., None] + totals
            excess = np.einsum("cij,...cj->...ci", totals, state) - sizes
            step = solved(matrices, -system.change(state, forces) * balanced - excess)
            state = np.maximum(state + step, state * 1e-6)
            floor = 1e-60 * state.max(-1, keepdims=True)
            moving = (np.abs(step) > 1e-11 * state + floor).any(-1)
            moving |= (damping > 1e-9 * fastest)[..., 0, 0]
            if not moving.any():
                break
        state = np.where(moving[..., None], np.nan, state)
        latest = state.reshape(-1, *state.shape[-2:])[0]
        self._warm[cases] = found = np.isfinite(latest).all(-1) & (latest > 0).all(-1)
        self.guess[cases[found]] = latest[found]
        return state
