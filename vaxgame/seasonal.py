"""The seasonal vaccination game of Kabir, Ullah and Tanimoto (2023)."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from vaxgame import limits
from vaxgame.arrays import Number
from vaxgame.errors import InputError
from vaxgame.game import Game
from vaxgame.parameters import Parameter

_share = partial(Parameter, maximum=1.0)
_LARGEST = 1e12  # keeps every ratio of two values finite
_amount = partial(Parameter, maximum=_LARGEST)
_divisor = partial(_amount, minimum=1 / _LARGEST)

# fmt: off
_PARAMETERS = (
    _amount("transmission_rate", 0.8333, "beta: infectious contacts that a case makes",
            "per day", range=(0.5, 1.2)),
    _divisor("recovery_rate", 0.333, "gamma: recovery of a case", "per day", range=(0.25, 0.45)),
    _share("efficacy", 0.8, "eta: protection that the vaccine gives", range=(0.5, 1.0)),
    Parameter("vaccine", "leaky", "leaky lowers everyone's susceptibility by eta; "
              "all-or-nothing makes a share eta immune",
              kind="choice", choices=("leaky", "all-or-nothing")),
    _amount("vaccine_cost", 0.3, "C_v: cost of vaccinating", range=(0.05, 0.6)),
    _amount("disease_cost", 1.0, "C_d: cost of being infected", range=(0.8, 1.2)),
    _amount("benefit", 0.0, "B: benefit of staying healthy", range=(0.0, 1.0)),
    _share("initial_coverage", 0.5, "x(0): share that vaccinates in the first season",
           group="uptake"),
    Parameter("noise", 0.1, "kappa: noise in imitation; 0 always copies the better payoff",
              group="behaviour"),
    _share("society_weight", 0.0, "n: chance of using SB-RA; 0 is IB-RA and 1 is SB-RA",
           group="behaviour"),
    _share("weight_speed", 0.0, "omega: how fast n evolves", "per season", group="behaviour"),
    _amount("weight_bias", 0.5, "theta: pull of coverage on n", group="behaviour"),
    _share("revision_share", 1.0, "chance to revise each season; 0 holds coverage fixed",
           group="behaviour"),
    _share("discount", 0.0, "share of the vaccine's cost that the public pays", group="policy"),
    _share("free_doses", 0.0, "share of people vaccinated each season at public cost",
           group="policy"),
    Parameter("free_doses_by", "random", "who gets the free doses on a network",
              kind="choice", choices=("random", "degree"), group="policy"),
    Parameter("free_doses_for", (), "named people who get a free dose as well",
              kind="people", group="policy"),
    _share("committed_vaccinators", 0.0, "share that always vaccinates", group="policy"),
    _share("committed_refusers", 0.0, "share that never vaccinates", group="policy"),
    Parameter("initial_infected", None, "first cases each season; if open, max(5, N/1000)",
              "people", minimum=1, maximum=limits.PEOPLE, kind="count", group="simulation"),
    _amount("edge_rate", None, "transmission per contact on a network; if open, calibrated",
            "per day", group="simulation"),
)
# fmt: on
_BY_NAME = {parameter.name: parameter for parameter in _PARAMETERS}


class SeasonalGame(Game):
    """Each season people vaccinate or not, an outbreak runs to its end, and everyone revises.

    Payoffs are in units of C_d + B: infection costs 1, and the vaccine `relative_cost`.
    """

    def __init__(self, **values: Any) -> None:
        self._define("seasonal", _BY_NAME, values)

    def _check_together(self) -> None:
        check_combination(self._values)

    @property
    def title(self) -> str:
        return "Seasonal vaccination (Kabir, Ullah and Tanimoto 2023)"

    @property
    def measures(self) -> tuple[str, ...]:
        return ("coverage",)

    @property
    def R0(self) -> float:
        return float(self.transmission_rate / self.recovery_rate)

    @property
    def relative_cost(self) -> float:
        return float(relative_cost(self._values))


def check_seasonal(game: Any, function: str) -> None:
    if not isinstance(game, SeasonalGame):
        raise InputError(f'{function} takes the seasonal game, from vaxgame.load("seasonal").')


def relative_cost(values: Mapping[str, Number]) -> Number:
    """C_v / (C_d + B) (Kabir et al. 2023, table 4)."""
    return values["vaccine_cost"] / (values["disease_cost"] + values["benefit"])


def vaccine_action(values: Mapping[str, Any]) -> tuple[Number, Number]:
    """The share of vaccinated people who can still be infected, and their susceptibility."""
    left = 1 - values["efficacy"]
    return (1.0, left) if values["vaccine"] == "leaky" else (left, 1.0)


def check_combination(values: Mapping[str, Any]) -> None:
    if values["disease_cost"] + values["benefit"] < 1 / _LARGEST:
        raise InputError("disease_cost and benefit cannot both be 0: payoffs are divided by them.")
    bound = values["free_doses"] + values["committed_vaccinators"] + values["committed_refusers"]
    if bound > 1 + 1e-12:
        raise InputError(
            "free_doses, committed_vaccinators and committed_refusers are different people, "
            f"so they must add up to at most 1, not {bound:g}."
        )
