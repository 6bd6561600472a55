"""A seasonal game as the plain numbers that the kernels take: one cell of a phase diagram."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from vaxgame.arrays import Floats
from vaxgame.compiling import inlined
from vaxgame.seasonal import relative_cost, vaccine_action


class Cell(NamedTuple):
    R0: float
    unprotected: float  # share of the vaccinated who can be infected
    susceptibility: float  # theirs, relative to the unvaccinated
    first_cases: float  # share of the population; 0 is the limit of very few
    cost: float
    private_cost: float
    noise: float
    revision_share: float
    initial_coverage: float
    society_weight: float
    weight_speed: float
    weight_bias: float
    free: float
    vaccinators: float
    refusers: float


def cell_of(values: Mapping[str, Any], first_cases: float = 0.0) -> Cell:
    """Values may be arrays, which the cell then holds."""
    cost = relative_cost(values)
    return Cell(
        values["transmission_rate"] / values["recovery_rate"],
        *vaccine_action(values),
        first_cases,
        cost,
        cost * (1 - values["discount"]),
        values["noise"],
        values["revision_share"],
        values["initial_coverage"],
        values["society_weight"],
        values["weight_speed"],
        values["weight_bias"],
        values["free_doses"],
        values["committed_vaccinators"],
        values["committed_refusers"],
    )


@inlined
def cell_in(r: Floats) -> Cell:
    return Cell(
        r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7],
        r[8], r[9], r[10], r[11], r[12], r[13], r[14]
    )  # fmt: skip
