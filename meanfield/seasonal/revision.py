"""One season of imitation (Kabir et al. 2023, eqs. 7 to 9), for a population or for each person."""

from typing import NamedTuple

from meanfield.seasonal.cell import Cell
from vaxgame.arrays import Number
from vaxgame.compiling import also_compiled
from vaxgame.imitation import fermi


class Groups(NamedTuple):
    """Shares of people by what they paid and how they fared."""

    paying_healthy: Number
    paying_infected: Number
    free_healthy: Number
    free_infected: Number
    unvaccinated_healthy: Number
    unvaccinated_infected: Number


@also_compiled
def groups_of(paying: Number, free: Number, risk: Number, vaccinated_risk: Number) -> Groups:
    unvaccinated = 1 - paying - free
    return Groups(
        paying * (1 - vaccinated_risk),
        paying * vaccinated_risk,
        free * (1 - vaccinated_risk),
        free * vaccinated_risk,
        unvaccinated * (1 - risk),
        unvaccinated * risk,
    )


@also_compiled
def pairwise_chances(cell: Cell) -> tuple[float, float, float, float]:
    """The Fermi function at the four payoff gaps of table 7, which no season alters."""
    c, noise = cell.private_cost, cell.noise
    return fermi(-c, noise), fermi(1 - c, noise), fermi(-1 - c, noise), fermi(-1.0, noise)


@also_compiled
def individual_switching(
    chances: tuple[float, float, float, float], peers: Groups, risk: Number, vaccinated_risk: Number
) -> tuple[Number, Number]:
    """IB-RA: the chance that a free rider takes up the vaccine, and that a vaccinator drops it."""
    alike, spared, wasted, ill = chances
    healthy_starts = (
        peers.paying_healthy * alike
        + peers.paying_infected * wasted
        + peers.free_healthy / 2
        + peers.free_infected * ill
    )
    infected_starts = (
        peers.paying_healthy * spared
        + peers.paying_infected * alike
        + peers.free_healthy * (1 - ill)
        + peers.free_infected / 2
    )
    lucky, unlucky = peers.unvaccinated_healthy, peers.unvaccinated_infected
    healthy_stops = lucky * (1 - alike) + unlucky * (1 - spared)
    infected_stops = lucky * (1 - wasted) + unlucky * (1 - alike)
    return (
        (1 - risk) * healthy_starts + risk * infected_starts,
        (1 - vaccinated_risk) * healthy_stops + vaccinated_risk * infected_stops,
    )


@also_compiled
def society_switching(
    cell: Cell, society: Groups, peers: Groups, risk: Number, vaccinated_risk: Number
) -> tuple[Number, Number]:
    """SB-RA: the same two chances, against the mean payoff of each strategy (table 8)."""
    c, noise = cell.private_cost, cell.noise
    paying = society.paying_healthy + society.paying_infected
    vaccinated = paying + society.free_healthy + society.free_infected
    unvaccinated = society.unvaccinated_healthy + society.unvaccinated_infected
    loss = c * paying + society.paying_infected + society.free_infected
    with_vaccine = -loss / vaccinated if vaccinated > 0 else 0.0
    without = -society.unvaccinated_infected / unvaccinated if unvaccinated > 0 else 0.0

    starts = (1 - risk) * fermi(with_vaccine, noise) + risk * fermi(with_vaccine + 1, noise)
    stops = (1 - vaccinated_risk) * fermi(without + c, noise)
    stops = stops + vaccinated_risk * fermi(without + c + 1, noise)
    return (
        (peers.paying_healthy + peers.paying_infected + peers.free_healthy + peers.free_infected)
        * starts,
        (peers.unvaccinated_healthy + peers.unvaccinated_infected) * stops,
    )


@also_compiled
def revised(
    cell: Cell,
    chances: tuple[float, float, float, float],
    x: Number,
    n: float,
    society: Groups,
    peers: Groups,
    risk: Number,
    vaccinated_risk: Number,
) -> Number:
    """Next season's chance x that someone who is free to choose vaccinates (eq. 9)."""
    starts, stops = individual_switching(chances, peers, risk, vaccinated_risk)
    if n > 0:
        social_starts, social_stops = society_switching(cell, society, peers, risk, vaccinated_risk)
        starts = (1 - n) * starts + n * social_starts
        stops = (1 - n) * stops + n * social_stops
    return x + cell.revision_share * ((1 - x) * starts - x * stops)
