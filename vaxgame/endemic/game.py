"""An endemic game: a declaration at one set of values."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from vaxgame.arrays import Floats
from vaxgame.endemic.declaration import Declaration, Flow
from vaxgame.endemic.settings import default_start
from vaxgame.errors import InputError, one_of, quoted
from vaxgame.expressions import Expression
from vaxgame.game import Game
from vaxgame.parameters import Parameter


class EndemicGame(Game):
    """Make one with `vaxgame.load` or `vaxgame.declare`.

    People choose each measure whose level is left open; giving a level holds it there.
    """

    _declaration: Declaration

    def __init__(self, declaration: Declaration, /, **values: Any) -> None:
        self.__dict__["_declaration"] = declaration
        self._define(declaration.name, declaration.parameters, values)

    @property
    def title(self) -> str:
        return self._declaration.title

    @property
    def time_unit(self) -> str:
        return self._declaration.time_unit

    @property
    def compartments(self) -> tuple[str, ...]:
        return self._declaration.compartments

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(self._declaration.measures)

    @property
    def chosen(self) -> tuple[str, ...]:
        """The measures that people decide on."""
        return tuple(name for name in self.measures if self[name] is None)

    def choosing(self, *measures: str) -> Self:
        """The game in which people decide on these alone. The others stay as set, or at 0."""
        for name in measures:
            one_of(f"measure of {self.name}", name, self.measures)
        return self.replace(**{m: None if m in measures else self[m] or 0.0 for m in self.measures})

    def declaration(self) -> dict[str, Any]:
        """What `vaxgame.declare` takes to make this game at its defaults."""
        return self._declaration.document

    def _check_together(self) -> None:
        declaration = self._declaration
        values = dict(self._values)
        # Every measure at none and in full, one corner in each element of an array.
        corners = np.array(list(itertools.product((0, 1), repeat=len(self.measures)))).T
        for name, corner in zip(self.measures, corners, strict=True):
            held = self[name]
            values[name] = corner * full_level(self, name) if held is None else np.array([held])
        with np.errstate(all="ignore"):
            for population in declaration.populations:
                size = self._checked(f"populations.{population.name}.size", population.size, values)
                values |= dict.fromkeys(population.compartments, size / len(population.living))
            for place, expression in _amounts(declaration):
                self._checked(place, expression, values)
            values |= dict.fromkeys(declaration.forces, 1 / declaration.year)
            for name, measure in declaration.measures.items():
                for payoff in filter(None, (measure.adopt, measure.decline)):
                    self._checked(f"measures.{name}", payoff, values, lowest=-np.inf)

    def _checked(self, place: str, expression: Expression, values: Any, lowest: float = 0) -> Any:
        value = expression.evaluate(values)
        divides = place.endswith((".size", ".per", ".per_person"))
        if np.isfinite(value).all() and (np.min(value) > 0 if divides else np.min(value) >= lowest):
            return value
        fault = (
            "not finite"
            if not np.isfinite(value).all()
            else "0"
            if np.min(value) == 0
            else "negative"
        )
        given = [
            f"{n} = {self[n]:g}"
            for n in sorted(expression.names)
            if self._values.get(n) is not None
        ]
        raise InputError(
            f"{self._declaration.place}, {place}: {quoted(expression.text)} is {fault}"
            + (f" at {', '.join(given)}." if given else ".")
        )


def check_endemic(game: Any, function: str) -> None:
    if not isinstance(game, EndemicGame):
        raise InputError(f'{function} takes an endemic game, such as vaxgame.load("ebola").')


def full_level(game: EndemicGame, measure: str) -> float:
    """The level of a person who adopts the measure in full."""
    is_rate = game._declaration.measures[measure].kind == "rate"
    return float(game[f"full_{measure}"]) if is_rate else 1.0


def starting_levels(game: EndemicGame) -> dict[str, float]:
    levels = {}
    for name in game.measures:
        full, start = full_level(game, name), game[f"initial_{name}"]
        if game[name] is None and start is not None and start > full:
            raise InputError(f"initial_{name} is above full_{name}, {full:g}. Raise full_{name}.")
        options: Sequence[float | None] = game[name], start, default_start(full)
        levels[name] = next(level for level in options if level is not None)
    return levels


def first_case_flow(game: EndemicGame) -> Flow:
    """The first cases of an outbreak are people who take the first infection listed."""
    return next(flow for flow in game._declaration.people_flows if flow.force)


def given_state(game: EndemicGame, amounts: Mapping[str, float]) -> Floats:
    """The compartments in order, with 0 for those left out."""
    if not isinstance(amounts, Mapping):
        raise InputError("a start gives each compartment's amount by name, as in S = 0.9.")
    for name in amounts:
        one_of("compartment", name, game.compartments)
    state = {c: Parameter(c, 0.0).check(amounts.get(c, 0.0)) for c in game.compartments}
    for population in game._declaration.populations:
        if not any(state[name] for name in population.living):
            raise InputError(f"the starting state has nobody alive in {population.name}.")
    return np.array(list(state.values()))


def _amounts(declaration: Declaration) -> Iterator[tuple[str, Expression]]:
    """Everything that must be finite and not negative."""
    for flow in declaration.flows:
        yield flow.entry, flow.rate
        if flow.cost:
            yield f"{flow.entry}.cost", flow.cost
    for name, force in declaration.forces.items():
        yield f"forces.{name}.per", force.per
        yield from ((f"forces.{name}.by.{source}", weight) for source, weight in force.by.items())
    for population in declaration.populations:
        if population.per_person:
            yield f"populations.{population.name}.per_person", population.per_person
    yield from ((f"costs.{name}", cost) for name, cost in declaration.costs.items())
    yield from (
        (f"measures.{m.name}.cost", m.cost) for m in declaration.measures.values() if m.cost
    )
