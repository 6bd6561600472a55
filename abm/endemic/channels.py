"""A declaration as a table of the events that can happen to individuals.

Every event's rate is a bound times two `factors`, divided by a third. Factors are head counts and
sums of them. Where a rate depends on someone's own levels, it is a blend of its values at the
corners (each measure at none or in full), and an event drawn at the bound is kept in proportion.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vaxgame.arrays import Floats
from vaxgame.endemic.declaration import Declaration, Flow, Population
from vaxgame.endemic.game import EndemicGame, full_level
from vaxgame.errors import InputError, quoted
from vaxgame.expressions import Expression

NOWHERE = -1


class Channel(NamedTuple):
    flow: Flow
    source: int
    target: int
    infector: int
    corners: Floats  # the rate, or for an infection the susceptibility
    infector_corners: Floats
    driver: int  # the factor, besides the source's count, that the rate follows
    divisor: int
    scale: float


class Layout:
    """The factors are: each compartment's count, then 1, then sums of counts."""

    def __init__(self, game: EndemicGame, heads_per_unit: Floats) -> None:
        self.game, self.declaration = game, game._declaration
        self.heads_per_unit = heads_per_unit
        self.one = len(game.compartments)
        self.sums: list[Floats] = []  # weights on the counts and on 1
        self.infected = self.sum_of(self._members(self.declaration.infected))
        self.living = self.sum_of(self._members(self.declaration.people.living))
        self.channels = [c for flow in self.declaration.flows for c in self._channels_of(flow)]

    def sum_of(self, weights: Floats) -> int:
        for i, known in enumerate(self.sums):
            if np.array_equal(known, weights):
                return self.one + 1 + i
        self.sums.append(weights)
        return self.one + len(self.sums)

    def corners(self, expression: Expression, state: Floats | None = None) -> Floats:
        """The value at each corner; bit m of the corner's number is measure m in full."""
        values = dict(self.game.values)
        count = len(self.game.measures)
        for bit, name in enumerate(self.game.measures):
            values[name] = (np.arange(2**count) >> bit & 1) * top_level(self.game, name)
        if state is not None:
            values |= zip(self.game.compartments, state, strict=True)
        return np.broadcast_to(expression.evaluate(values), 2**count).astype(np.float64)

    def _members(self, names: tuple[str, ...]) -> Floats:
        return np.array([*(name in names for name in self.game.compartments), 0], np.float64)

    def _affine(self, expression: Expression) -> Floats:
        """By corner, the weights on head counts and on 1 that give the expression."""
        constant = self.corners(expression, np.zeros(self.one))
        slopes = [
            (self.corners(expression, unit) - constant) / heads
            for unit, heads in zip(np.eye(self.one), self.heads_per_unit, strict=True)
        ]
        return np.column_stack([*slopes, constant])

    def _channels_of(self, flow: Flow) -> Iterator[Channel]:
        index, declaration = self.declaration.index, self.declaration
        source, target = (
            NOWHERE if end is None else index[end] for end in (flow.source, flow.target)
        )
        if _is_inert(declaration, str(flow.source or flow.target)):
            return
        plain = np.ones(2 ** len(self.game.measures))
        home = next(
            p for p in declaration.populations if (flow.source or flow.target) in p.compartments
        )
        if is_replaced_at_once(self.game, home):
            healthy = index[home.compartments[0]]
            if source == NOWHERE or (source, target) == (healthy, NOWHERE):
                return
            target = healthy if target == NOWHERE else target

        if source == NOWHERE:
            # A birth is a blend of corners, each of which may follow the counts differently.
            weights = self._affine(flow.rate) * self.heads_per_unit[target]
            if (weights == weights[0]).all():
                yield Channel(
                    flow,
                    source,
                    target,
                    NOWHERE,
                    plain,
                    plain,
                    self.sum_of(weights[0]),
                    self.one,
                    1.0,
                )
                return
            for row in np.unique(weights[weights.any(1)], axis=0):
                mine = (weights == row).all(1).astype(np.float64)
                yield Channel(
                    flow, source, target, NOWHERE, mine, plain, self.sum_of(row), self.one, 1.0
                )
            return

        corners = self.corners(flow.rate)
        if flow.force is None:
            yield Channel(flow, source, target, NOWHERE, corners, plain, self.one, self.one, 1.0)
            return
        force = declaration.forces[flow.force]
        divisor = self.sum_of(self._affine(force.per)[0])
        for name, weight in force.by.items():
            by, scale = index[name], 1 / self.heads_per_unit[index[name]]
            yield Channel(
                flow, source, target, by, corners, self.corners(weight), by, divisor, scale
            )
        if force.imports and (hazard := self.game.import_hazard):
            yield Channel(flow, source, target, NOWHERE, corners, plain, self.one, self.one, hazard)


def top_level(game: EndemicGame, measure: str) -> float:
    """The level that a share of 1 stands for. A rate that is held may lie above the full rate."""
    return max(full_level(game, measure), game[measure] or 0.0)


def is_replaced_at_once(game: EndemicGame, population: Population) -> bool:
    """Whether a vector's death can stand for a healthy birth, so the healthy need no events."""
    declaration = game._declaration
    flows = [f for f in declaration.flows if (f.source or f.target) in population.compartments]
    births = [flow for flow in flows if flow.source is None]
    deaths = [flow for flow in flows if flow.target is None]
    healthy = [name for name in population.compartments if name not in declaration.infected]
    return (
        not population.is_people
        and [flow.target for flow in births] == healthy == [population.compartments[0]]
        and sorted(str(flow.source) for flow in deaths) == sorted(population.compartments)
        and all(game.values.get(name) is not None for f in births + deaths for name in f.rate.names)
        and len({flow.rate.evaluate(game.values) for flow in deaths}) == 1
    )


def _is_inert(declaration: Declaration, compartment: str) -> bool:
    """Whether nothing depends on it, as on a reservoir's clean water, so it needs no events."""
    if compartment in (*declaration.people.compartments, *declaration.infected):
        return False
    formulas = [flow.rate for flow in declaration.flows]
    for force in declaration.forces.values():
        formulas += [force.per, *force.by.values()]
    for measure in declaration.measures.values():
        formulas += filter(None, (measure.adopt, measure.decline))
    exchanged = [(f.source, f.target) for f in declaration.flows if f.source and f.target]
    return not any(compartment in names for names in (*exchanged, *(f.names for f in formulas)))


def check_runnable(declaration: Declaration) -> None:
    """Agents need rates that belong to one person, or to one pair."""

    def refuse(place: str, expression: Expression, reason: str) -> None:
        raise InputError(
            f"{declaration.place}, {place}: agents cannot run {quoted(expression.text)}, because "
            f"{reason}. The mean field can still solve this game."
        )

    rates = [(flow.entry, flow.rate, flow.source is None) for flow in declaration.flows]
    for name, force in declaration.forces.items():
        rates += [(f"forces.{name}", weight, False) for weight in force.by.values()]
        rates.append((f"forces.{name}.per", force.per, True))
    for place, rate, may_follow_counts in rates:
        if rate.degree(declaration.index) > may_follow_counts:
            reason = (
                "is not linear in" if may_follow_counts else "is a rate per head that depends on"
            )
            refuse(place, rate, f"it {reason} the compartments")
        for measure in declaration.measures:
            if rate.degree([measure]) > 1:
                refuse(place, rate, f"it is not linear in a person's own level of {measure}")
    unseen = set(declaration.forces) - set(declaration.forces_on_people)
    for name, entry in declaration.measures.items():
        for payoff in filter(None, (entry.adopt, entry.decline)):
            for force_name in sorted(payoff.names & unseen):
                refuse(
                    f"measures.{name}",
                    payoff,
                    f"people cannot observe {force_name}, which infects vectors",
                )


def corner_weights(shares: Floats) -> Floats:
    """For each row of shares, the weight of each corner in the blend."""
    weights = np.ones((len(shares), 1))
    for share in shares.T:
        weights = np.column_stack([weights * (1 - share[:, None]), weights * share[:, None]])
    return weights


def box_corners(lowest: Floats, highest: Floats) -> Floats:
    """The blend's weights at the corners of the box of levels in use, where it is most extreme."""
    return corner_weights(np.array(list(itertools.product(*zip(lowest, highest, strict=True)))))
