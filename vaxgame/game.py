"""What all games share: named parameters with checked values, which never change."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Mapping
from types import MappingProxyType, SimpleNamespace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from vaxgame.errors import InputError, quoted, suggestion
from vaxgame.parameters import Parameter
from vaxgame.result import Result, frame, plain

if TYPE_CHECKING:
    import pandas as pd


class Game(Result):
    """A game at one set of values. Read a value as `game.name` or `game["name"]`."""

    name: str
    _parameters: dict[str, Parameter]
    _values: dict[str, Any]

    def _define(
        self, name: str, parameters: dict[str, Parameter], changes: Mapping[str, Any]
    ) -> None:
        defaults = {key: parameter.default for key, parameter in parameters.items()}
        self.__dict__.update(name=name, _parameters=parameters, _values=defaults)
        self._apply(changes)

    def _apply(self, changes: Mapping[str, Any]) -> None:
        checked = {name: self.parameter(name).check(value) for name, value in changes.items()}
        self.__dict__["_values"] = self._values | checked
        self._check_together()

    def _check_together(self) -> None:
        """Refuse values that are valid one by one, but not in combination."""

    @property
    @abstractmethod
    def measures(self) -> tuple[str, ...]:
        """The names of the ways in which people can protect themselves."""

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return MappingProxyType(self._parameters)

    @property
    def values(self) -> Mapping[str, Any]:
        return MappingProxyType(self._values)

    def parameter(self, name: str) -> Parameter:
        if name not in self._parameters:
            raise InputError(
                f"{self.name} has no parameter {quoted(name)}. {suggestion(name, self._parameters)}"
            )
        return self._parameters[name]

    def replace(self, /, **values: Any) -> Self:
        """The same game with some values changed."""
        changed = copy.copy(self)
        changed._apply(values)
        return changed

    def first_cases(self, size: int) -> int:
        """How many cases start an outbreak among `size` people."""
        given: int | None = self["initial_infected"]
        if given is not None and given > size:
            raise InputError(
                f"initial_infected is {given:,}, but there are only {size:,} people. "
                "Lower it, or use a larger population."
            )
        return min(size, max(5, size // 1000)) if given is None else given

    def vary(self, /, **arrays: Any) -> Any:
        """The values as attributes, some replaced by arrays, for the papers' formulas."""
        checked = {name: np.asarray(array, np.float64) for name, array in arrays.items()}
        for name, array in checked.items():
            for extreme in (array.min(), array.max()):
                self.parameter(name).check(extreme)
        return SimpleNamespace(**self._values | checked)

    def table(self) -> pd.DataFrame:
        return frame(
            [
                (p.name, self._values[p.name], p.unit, p.allowed, p.range, p.group, p.about)
                for p in self._parameters.values()
            ],
            ["parameter", "value", "unit", "allowed", "range", "group", "meaning"],
        )

    def to_dict(self) -> dict[str, Any]:
        return {"game": self.name, "parameters": plain(self._values)}

    def __getitem__(self, name: str) -> Any:
        return self._values[self.parameter(name).name]

    def __getattr__(self, name: str) -> Any:
        if name in (values := self.__dict__.get("_values", {})):
            return values[name]
        raise AttributeError(f"the game has no {quoted(name)}. {suggestion(name, values)}")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a game cannot be changed. Use game.replace({name}=...).")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._values]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.name, *self._values.values()))
