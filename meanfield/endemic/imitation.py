"""The game in time: the ODE coupled to imitation that is driven by remembered incidence.

People remember cases and susceptible time, both fading over `memory`, and take their ratio as each
force of infection. A measure's share x of full adoption then follows

    dx/dt = speed * x (1 - x) * tanh(gain / (2 * noise * cost)),

which is the mean of the agents' SB-RA rule.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from meanfield.endemic.balance import Balance
from meanfield.endemic.steady_states import Steady, eigenvalues_keeping
from meanfield.endemic.system import System
from vaxgame.arrays import Floats, Number
from vaxgame.endemic.game import EndemicGame, full_level
from vaxgame.endemic.payoffs import cost_without_risk, gain

_LEAST_NOISE = 1e-3  # an ODE needs a smooth response


@dataclass(frozen=True)
class LocalDynamics:
    """How imitation behaves near an equilibrium: a small push grows at `growth_rate` a year."""

    settles: bool
    growth_rate: float
    period_years: float | None


class Learning:
    """The behavioural half of the coupled equations."""

    def __init__(self, game: EndemicGame) -> None:
        self.game, self.declaration = game, game._declaration
        self.full = np.array([full_level(game, name) for name in game.chosen])
        self.memory = game.memory * self.declaration.year
        season = game.season_length * self.declaration.year
        self.speed = game.revision_share * game.imitation_step / season
        # By flow and force: whether the flow is an infection by that force.
        self.routes = np.array(
            [
                [flow.force == name for name in self.declaration.forces]
                for flow in self.declaration.flows
            ],
            np.float64,
        )

    def exposure(self, scope: dict[str, Any]) -> list[Number]:
        """For each force, the susceptibles weighted by their susceptibility."""
        return [
            sum(
                f.rate.evaluate(scope) * scope[str(f.source)]
                for f in self.declaration.flows
                if f.force == name
            )
            for name in self.declaration.forces
        ]

    def pull(self, scope: dict[str, Any]) -> list[Number]:
        """For each chosen measure, the rate of change of the log odds of adopting."""
        pulls = []
        for name in self.game.chosen:
            advantage = gain(self.declaration, name, scope)
            scale = np.abs(cost_without_risk(self.declaration, name, scope))
            scale = 2 * max(self.game.noise, _LEAST_NOISE) * scale + 1e-12
            pulls.append(self.speed * np.tanh(advantage / scale))
        return pulls


def local_dynamics(game: EndemicGame, system: System, steady: Steady) -> LocalDynamics | None:
    """By the eigenvalues of the coupled equations. None where imitation cannot be at this point."""
    learning, size = Learning(game), len(game.compartments)
    levels = np.array([system.values[name] for name in game.chosen])
    if learning.speed == 0 or (levels > learning.full).any() or np.isnan(steady.forces).any():
        return None

    def change(points: Floats) -> Floats:
        # At a steady exposure, the ratio of the two memories relaxes toward the present force.
        state, believed, shares = np.split(points, [size, size + len(steady.forces.T)], -1)
        moved = system.take(
            np.zeros(len(points), int),
            dict(zip(game.chosen, (shares * learning.full).T, strict=True)),
        )
        pulls = np.stack(
            np.broadcast_arrays(*learning.pull(moved.scope(state, believed)), shares[:, 0])[:-1], -1
        )
        return np.column_stack(
            [
                moved.change(state),
                (moved.forces(state) - believed) / learning.memory,
                shares * (1 - shares) * pulls,
            ]
        )

    point = np.concatenate([steady.state[0], steady.forces[0], levels / learning.full])
    scales = np.where(point > 0, point, 1e-9)
    steps = np.diag(1e-5 * scales)
    slopes = ((change(point + steps) - change(point - steps)) / (2e-5 * scales[:, None])).T
    if not np.isfinite(slopes).all():
        return None
    values = eigenvalues_keeping(slopes * scales / scales[:, None], Balance(system).totals[0])
    leading = values[values.real.argmax()] * game._declaration.year
    period = float(2 * math.pi / abs(leading.imag)) if leading.imag else None
    return LocalDynamics(bool(leading.real < 0), float(leading.real), period)
