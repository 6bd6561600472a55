"""What adopting and declining a measure pay, given the forces of infection expected."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vaxgame.arrays import Floats, Number
from vaxgame.endemic.declaration import Declaration, Measure
from vaxgame.errors import InputError
from vaxgame.expressions import parse


def payoffs(
    declaration: Declaration, name: str, values: Mapping[str, Any]
) -> tuple[Number, Number]:
    """`values` holds parameters, the population's levels, compartments and forces, or arrays."""
    measure = declaration.measures[name]
    if measure.adopt and measure.decline:
        return measure.adopt.evaluate(values), measure.decline.evaluate(values)
    full = values[f"full_{name}"] if measure.kind == "rate" else 1.0
    adopting, declining = ({**values, name: level} for level in (full, 0.0))
    return -_lifetime_cost(declaration, measure, adopting), -_lifetime_cost(
        declaration, measure, declining
    )


def gain(declaration: Declaration, name: str, values: Mapping[str, Any]) -> Number:
    adopt, decline = payoffs(declaration, name, values)
    return adopt - decline


def cost_without_risk(declaration: Declaration, name: str, values: Mapping[str, Any]) -> Number:
    """What adopting loses when there is no disease. Imitation weighs gains against this."""
    return -gain(
        declaration,
        name,
        {**values, **dict.fromkeys([*declaration.forces, *declaration.infected], 0.0)},
    )


def break_even_cost(declaration: Declaration, name: str, values: Mapping[str, Any]) -> Number:
    """The measure's `cost` at which adopting pays as declining does; or else, in payoff units."""
    measure = declaration.measures[name]
    if measure.cost is None:
        return gain(declaration, name, values) + cost_without_risk(declaration, name, values)

    def gain_at(price: float) -> Number:
        measures = declaration.measures | {name: replace(measure, cost=parse(price))}
        return gain(replace(declaration, measures=measures), name, values)

    # The gain falls in a straight line with the price, by the doses or time that it buys.
    free = gain_at(0.0)
    return free / (free - gain_at(1.0))


def _lifetime_cost(declaration: Declaration, measure: Measure, values: Mapping[str, Any]) -> Number:
    """Expected discounted cost of one person's path, from where the measure is decided.

    The path is a Markov chain on the compartments (Reluga and Galvani 2011), so the costs to come
    solve (discount - generator) cost = running cost.
    """
    names = declaration.people.compartments
    flows = [flow for flow in declaration.people_flows if flow.source is not None]
    rates = [
        flow.rate.evaluate(values) * (values[flow.force] if flow.force else 1.0) for flow in flows
    ]
    running = {name: cost.evaluate(values) for name, cost in declaration.costs.items()}
    leaving: dict[tuple[Any, Any], Number] = {(n, n): values["discount_rate"] for n in names}
    for flow, rate in zip(flows, rates, strict=True):
        assert flow.source is not None
        leaving[flow.source, flow.source] = leaving[flow.source, flow.source] + rate
        if flow.target is not None:
            leaving[flow.source, flow.target] = leaving.get((flow.source, flow.target), 0.0) - rate
        if flow.cost:
            running[flow.source] = running.get(flow.source, 0.0) + rate * flow.cost.evaluate(values)
    for other in declaration.measures.values():
        if other.cost and other.kind != "birth":
            spending = other.cost.evaluate(values) * values[other.name]
            for name in _acts_in(declaration, other):
                running[name] = running.get(name, 0.0) + spending

    ahead = _solved(declaration, leaving, running)
    if measure.kind != "birth":
        # The mean over the people who now face the decision.
        deciding = {name: values[name] + 1e-100 for name in _acts_in(declaration, measure)}
        total = sum(heads * ahead[..., names.index(name)] for name, heads in deciding.items())
        return total / sum(deciding.values())
    assert measure.cost is not None
    born, expected = 0.0, 0.0
    for flow in declaration.people_flows:
        if flow.source is None:
            rate, at_birth = (
                flow.rate.evaluate(values),
                flow.cost.evaluate(values) if flow.cost else 0,
            )
            born = born + rate
            expected = expected + rate * (at_birth + ahead[..., names.index(str(flow.target))])
    return measure.cost.evaluate(values) * values[measure.name] + expected / born


def _acts_in(declaration: Declaration, measure: Measure) -> list[str]:
    sources = {flow.source for flow in declaration.people_flows if measure.name in flow.rate.names}
    return [name for name in declaration.people.compartments if name in sources]


def _solved(
    declaration: Declaration,
    leaving: Mapping[tuple[str, str], Number],
    running: Mapping[str, Number],
) -> Floats:
    names = declaration.people.compartments
    shape = np.broadcast_shapes(*map(np.shape, [*leaving.values(), *running.values()]))
    matrix, costs = np.zeros((*shape, len(names), len(names))), np.zeros((*shape, len(names), 1))
    for (source, target), rate in leaving.items():
        matrix[..., names.index(source), names.index(target)] = rate
    for name, cost in running.items():
        costs[..., names.index(name), 0] = cost
    try:
        if (matrix.sum(-1) <= 1e-14 * np.abs(matrix).max(-1)).all(-1).any():
            raise np.linalg.LinAlgError
        return np.asarray(np.linalg.solve(matrix, costs)[..., 0], np.float64)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{declaration.place}: some people never die, so their lifetime cost has no end. "
            "Add deaths, or set discount_rate above 0."
        ) from None
