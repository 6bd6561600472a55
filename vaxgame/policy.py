"""Who a seasonal game's policy singles out."""

from typing import NamedTuple

import numpy as np

from vaxgame.arrays import Integers
from vaxgame.errors import InputError
from vaxgame.game import Game
from vaxgame.networks.network import Network
from vaxgame.seasonal import SeasonalGame


class Roles(NamedTuple):
    """The people who get a free dose for certain, and how many others are drawn for each role."""

    targeted: Integers
    free: int
    vaccinators: int
    refusers: int


def roles(game: SeasonalGame, size: int, network: Network | None) -> Roles:
    check_named_people(game, network)
    doses = round(game.free_doses * size)
    targeted = np.empty(0, np.int64) if network is None else network.indices_of(game.free_doses_for)
    if network is not None and game.free_doses_by == "degree":
        ranked = np.argsort(-network.degrees, kind="stable")
        targeted, doses = np.append(targeted, ranked[~np.isin(ranked, targeted)][:doses]), 0
    left = size - len(targeted)
    free = min(doses, left)
    vaccinators = min(round(game.committed_vaccinators * size), left - free)
    refusers = min(round(game.committed_refusers * size), left - free - vaccinators)
    return Roles(targeted, free, vaccinators, refusers)


def check_named_people(game: Game, network: Network | None) -> None:
    if game.free_doses_for and network is None:
        raise InputError("free_doses_for names people, so it needs a network. Give --network.")
