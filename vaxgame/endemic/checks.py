"""Faults in a declaration that no single entry shows."""

import warnings

import numpy as np

from vaxgame.endemic.declaration import Declaration
from vaxgame.errors import InputError, quoted
from vaxgame.expressions import Expression


def check_whole(declaration: Declaration) -> None:
    flows = declaration.flows
    for compartment in declaration.infected:
        if not any(flow.source == compartment for flow in flows):
            raise InputError(
                f"flows: nothing leaves the infected compartment {quoted(compartment)}."
            )
    for compartment in set(declaration.people.compartments) - set(declaration.people.living):
        if not any(flow.source == compartment for flow in flows):
            raise InputError(
                f"flows: nothing leaves {quoted(compartment)}, so the dead would pile up. Drop it, "
                "and list those flows under flows.deaths."
            )
    for compartment in declaration.compartments:
        if not any(compartment in (flow.source, flow.target) for flow in flows):
            raise InputError(f"flows: nothing enters or leaves {quoted(compartment)}.")
    if not any(flow.new for flow in flows):
        raise InputError(
            "flows: none is a new infection, so there is no R0. Set new = true on one."
        )
    has_costs = declaration.costs or any(flow.cost for flow in declaration.people_flows)
    for name, measure in declaration.measures.items():
        if measure.cost is None:
            continue
        if not has_costs:
            raise InputError(
                f"measures.{name}: its payoffs are derived from costs, but the disease has none. "
                "Give a flow a cost, or add [costs]."
            )
        users = [flow for flow in declaration.people_flows if name in flow.rate.names]
        if not users or any((flow.source is None) != (measure.kind == "birth") for flow in users):
            where = "births" if measure.kind == "birth" else "infections, transitions or deaths"
            raise InputError(
                f"measures.{name}: to derive its payoffs, a measure of kind {quoted(measure.kind)} "
                f"must appear in the rates of people's {where}, and in no others."
            )


def warn_of_whole_terms(declaration: Declaration) -> None:
    """A rate that is written as the ODE's whole term is valid, but seldom what was meant."""
    slips = {}
    for flow in declaration.flows:
        by = declaration.forces[flow.force].by if flow.force else {}
        parts = {flow.entry: flow.rate} | {f"forces.{flow.force}.by.{c}": by[c] for c in by}
        for place, expression in parts.items():
            for compartment in filter(None, (flow.source, *by)):
                if _is_factor(compartment, expression):
                    slips[place] = expression.text, compartment
    for place, (text, compartment) in slips.items():
        warnings.warn(
            f"{declaration.place}, {place}: {quoted(text)} has the factor {compartment}, by which "
            f"the flow is multiplied anyway. Drop it, unless you mean {compartment} squared.",
            stacklevel=2,
        )


def _is_factor(name: str, expression: Expression) -> bool:
    # Values with no pattern, so that nothing cancels by chance.
    values = {other: 1 / (np.pi + i) for i, other in enumerate(sorted(expression.names))}
    with np.errstate(all="ignore"):
        return bool(expression.evaluate(values | {name: 0.0}) == 0 != expression.evaluate(values))
