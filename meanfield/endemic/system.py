"""A declared game's equations, at many sets of values at once.

Each value is a number or an array with one element per case. States have their compartments along
the last axis and the cases along the one before it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from vaxgame.arrays import Floats
from vaxgame.endemic.declaration import Declaration, Flow
from vaxgame.endemic.game import EndemicGame

_IMAGINARY_STEP = 1e-40


class System:
    def __init__(self, declaration: Declaration, values: Mapping[str, Any], count: int) -> None:
        self.declaration, self.values, self.count = declaration, values, count

    @classmethod
    def of(cls, game: EndemicGame, changes: Mapping[str, Any] | None = None) -> System:
        """The game with its chosen measures at 0. `changes` may be arrays of one length."""
        values = {**game.values, **dict.fromkeys(game.chosen, 0.0), **(changes or {})}
        return cls(game._declaration, values, max(np.size(value) for value in values.values()))

    def take(self, cases: Any, changes: Mapping[str, Any] | None = None) -> System:
        values = {
            name: value[cases] if isinstance(value, np.ndarray) else value
            for name, value in self.values.items()
        }
        return System(self.declaration, values | dict(changes or {}), len(cases))

    def scope(self, state: Any, forces: Any = None) -> dict[str, Any]:
        """Everything that an expression may name."""
        scope = {**self.values, **{c: state[..., i] for c, i in self.declaration.index.items()}}
        if forces is not None:
            scope |= {name: forces[..., k] for k, name in enumerate(self.declaration.forces)}
        return scope

    def forces(self, state: Any, *, imports: bool = True) -> Any:
        scope = self.scope(state)
        forces = np.empty((*state.shape[:-1], len(self.declaration.forces)), state.dtype)
        for k, force in enumerate(self.declaration.forces.values()):
            pressure = sum(weight.evaluate(scope) * scope[c] for c, weight in force.by.items())
            outside = self.values["import_hazard"] if imports and force.imports else 0.0
            forces[..., k] = pressure / force.per.evaluate(scope) + outside
        return forces

    def fluxes(self, state: Any, forces: Any) -> Any:
        """Heads per unit of time along each flow."""
        scope = self.scope(state, forces)
        fluxes = np.empty((*state.shape[:-1], len(self.declaration.flows)), state.dtype)
        for j, flow in enumerate(self.declaration.flows):
            flux = flow.rate.evaluate(scope)
            for factor in filter(None, (flow.source, flow.force)):
                flux = flux * scope[factor]
            fluxes[..., j] = flux
        return fluxes

    def change(self, state: Any, forces: Any = None) -> Any:
        """The right-hand side of the ODE; with `forces`, as if they were held there."""
        return self.fluxes(state, self.forces(state) if forces is None else forces) @ self.moves

    def incidence(self, state: Floats) -> Floats:
        """Cases per living person and year."""
        declaration = self.declaration
        cases = self.fluxes(state, self.forces(state)) @ self.marks(declaration.is_case)
        return np.asarray(
            cases * declaration.year / (state @ self.member(declaration.people.living))
        )

    def marks(self, test: Callable[[Flow], bool]) -> Floats:
        return np.array([test(flow) for flow in self.declaration.flows], np.float64)

    def member(self, compartments: tuple[str, ...]) -> Floats:
        return np.array(
            [name in compartments for name in self.declaration.compartments], np.float64
        )

    @cached_property
    def moves(self) -> Floats:
        """By flow and compartment: 1 where it arrives, and -1 where it leaves."""
        moves = np.zeros((len(self.declaration.flows), len(self.declaration.compartments)))
        for j, flow in enumerate(self.declaration.flows):
            for end, sign in ((flow.source, -1), (flow.target, 1)):
                if end is not None:
                    moves[j, self.declaration.index[end]] = sign
        return moves


def jacobian(function: Callable[[Any], Any], state: Floats, columns: Any = None) -> Floats:
    """Derivatives by a complex step, which is exact to rounding however small the prevalence."""
    steps = np.eye(state.shape[-1])[slice(None) if columns is None else columns]
    stepped = state + 1j * _IMAGINARY_STEP * steps.reshape(len(steps), *[1] * (state.ndim - 1), -1)
    slopes: Floats = function(stepped).imag / _IMAGINARY_STEP
    return np.moveaxis(slopes, 0, -1)


def solved(matrices: Floats, vectors: Floats) -> Floats:
    """Many linear systems. A singular one gives NaN, and does not stop the others."""
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0], np.float64)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrices)[0] == 0
        regular = np.where(singular[..., None, None], np.eye(matrices.shape[-1]), matrices)
        return np.where(singular[..., None], np.nan, solved(regular, vectors))
