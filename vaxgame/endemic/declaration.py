"""A checked declaration. Its expressions have their definitions written out."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from vaxgame.expressions import Expression
from vaxgame.parameters import Parameter

UNITS_PER_YEAR = {"day": 365.0, "week": 365 / 7, "month": 12.0, "year": 1.0}


@dataclass(frozen=True)
class Population:
    name: str
    is_people: bool
    compartments: tuple[str, ...]
    living: tuple[str, ...]
    size: Expression  # used only where the flows conserve the total
    per_person: Expression | None  # how many vectors agents keep for each person


@dataclass(frozen=True)
class Measure:
    name: str
    kind: str
    cost: Expression | None
    adopt: Expression | None  # None where payoffs are derived from costs
    decline: Expression | None


@dataclass(frozen=True)
class Force:
    """A force of infection: the sum of weight times compartment over `by`, divided by `per`."""

    name: str
    by: dict[str, Expression]
    per: Expression
    imports: bool


@dataclass(frozen=True)
class Flow:
    """Births have no `source`, and a total rate. Other rates are per head.

    For an infection, `rate` is the susceptibility that multiplies its `force`.
    """

    entry: str
    source: str | None
    target: str | None
    rate: Expression
    force: str | None
    new: bool
    cost: Expression | None


@dataclass(frozen=True)
class Declaration:
    as_json: str
    place: str = field(compare=False)  # what messages call it
    name: str = field(compare=False)
    title: str = field(compare=False)
    time_unit: str = field(compare=False)
    parameters: dict[str, Parameter] = field(compare=False)
    definitions: dict[str, Expression] = field(compare=False)  # as written, totals included
    populations: tuple[Population, ...] = field(compare=False)
    infected: tuple[str, ...] = field(compare=False)
    cases: tuple[str, ...] = field(compare=False)
    measures: dict[str, Measure] = field(compare=False)
    forces: dict[str, Force] = field(compare=False)
    flows: tuple[Flow, ...] = field(compare=False)
    costs: dict[str, Expression] = field(compare=False)

    @property
    def document(self) -> dict[str, Any]:
        return dict(json.loads(self.as_json))

    @property
    def year(self) -> float:
        """In the declaration's unit of time."""
        return UNITS_PER_YEAR[self.time_unit]

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        return tuple(name for population in self.populations for name in population.compartments)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.compartments)}

    @cached_property
    def people(self) -> Population:
        return next(population for population in self.populations if population.is_people)

    @cached_property
    def people_flows(self) -> tuple[Flow, ...]:
        return tuple(f for f in self.flows if (f.source or f.target) in self.people.compartments)

    @cached_property
    def forces_on_people(self) -> tuple[str, ...]:
        felt = {flow.force for flow in self.people_flows}
        return tuple(name for name in self.forces if name in felt)

    def is_case(self, flow: Flow) -> bool:
        return flow.target in self.cases and flow.source not in self.cases
