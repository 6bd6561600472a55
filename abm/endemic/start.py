"""How many individuals each compartment starts with."""

from collections.abc import Mapping

import numpy as np

from vaxgame.arrays import Floats, Integers
from vaxgame.endemic.game import EndemicGame, first_case_flow, given_state, starting_levels
from vaxgame.errors import InputError

_MOST_VECTORS = 1e13


def starting_counts(
    game: EndemicGame, size: int, start: Mapping[str, float] | None
) -> tuple[Integers, Floats]:
    """The head counts, and the heads per declared unit, that put `size` living people in `start`.

    Without a `start`, it is the disease-free state with the first cases.
    """
    declaration = game._declaration
    first_cases = game.first_cases(size)
    state = _disease_free(game) if start is None else given_state(game, start)

    def total(names: tuple[str, ...]) -> float:
        return float(sum(state[declaration.index[name]] for name in names))

    heads_per_unit = np.full(len(state), size / total(declaration.people.living))
    counts = np.zeros(len(state), np.int64)
    for population in declaration.populations:
        members = [declaration.index[name] for name in population.compartments]
        if population.per_person:
            wanted = size * population.per_person.evaluate(game.values)
            heads_per_unit[members] = wanted / total(population.living)
        heads = state * heads_per_unit
        if heads[members].sum() > _MOST_VECTORS:
            raise InputError(f"{population.name}: too many for agents. Declare its per_person.")
        counts[members] = np.round(heads[members])
        living = [declaration.index[name] for name in population.living]
        counts[living] = _rounded(heads[living])
    if start is None:
        flow = first_case_flow(game)
        source, target = declaration.index[str(flow.source)], declaration.index[str(flow.target)]
        cases = min(first_cases, counts[source])
        counts[[source, target]] += -cases, cases
    return counts, heads_per_unit


def _rounded(amounts: Floats) -> Integers:
    """Whole numbers with the same sum: the largest remainders are rounded up."""
    whole = np.floor(amounts).astype(np.int64)
    whole[np.argsort(whole - amounts)[: round(amounts.sum()) - whole.sum()]] += 1
    return whole


def _disease_free(game: EndemicGame) -> Floats:
    """Where births, deaths and the starting uptake balance, found by one linear solve."""
    declaration, state = game._declaration, np.zeros(len(game.compartments))
    values = {**game.values, **starting_levels(game), **dict.fromkeys(game.compartments, 0.0)}
    for population in declaration.populations:
        healthy = [name for name in population.compartments if name not in declaration.infected]
        matrix, inflow = np.zeros((len(healthy), len(healthy))), np.zeros(len(healthy))
        for flow in declaration.flows:
            if flow.force or (flow.source or flow.target) not in healthy:
                continue
            move = np.array([(name == flow.target) - (name == flow.source) for name in healthy])
            rate = flow.rate.evaluate(values)
            if flow.source is not None:
                matrix[:, healthy.index(flow.source)] += rate * move
                continue
            inflow += rate * move
            for column, name in enumerate(healthy):
                matrix[:, column] += (flow.rate.evaluate(values | {name: 1.0}) - rate) * move
        amounts: Floats = np.zeros(1)
        if not inflow.any():
            # With no constant births the size is free, and the mix settles as it grows or shrinks.
            growth, mixes = np.linalg.eig(matrix)
            leading = np.flatnonzero(
                growth.real > growth.real.max() - 1e-10 * np.abs(matrix).max() - 1e-300
            )
            if len(leading) == 1:
                mix = mixes[:, leading[0]].real
                amounts = population.size.evaluate(values) * mix / mix.sum()
        elif np.linalg.matrix_rank(matrix) == len(healthy):
            amounts = np.linalg.solve(matrix, -inflow).astype(float)
        if amounts.sum() <= 0 or amounts.min() < -1e-12 * amounts.sum():
            raise InputError(
                f"{declaration.place}: without the disease, {population.name} has no single steady "
                "state to start from. Give each group births, or give a --start, as in "
                "S=0.99,I=0.01."
            )
        state[[declaration.index[name] for name in healthy]] = np.maximum(amounts, 0)
    return state
