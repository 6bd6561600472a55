"""The people of an endemic game, as arrays. The Mesa model and the experiments both drive this."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.endemic import events, learning
from abm.endemic.beliefs import Beliefs
from abm.endemic.channels import Layout, check_runnable, top_level
from abm.endemic.rules import RuleBook
from abm.endemic.slots import enlarged, settled
from abm.endemic.start import starting_counts
from abm.graphs import graph_of
from vaxgame import limits
from vaxgame.arrays import Floats, Indices
from vaxgame.endemic.game import EndemicGame, starting_levels
from vaxgame.networks.setting import Setting
from vaxgame.seeds import Purpose, child_seed
from vaxgame.streams import new_stream, word_at


class Population:
    """`stopped` says why the run has ended, if it has."""

    def __init__(
        self,
        game: EndemicGame,
        setting: Setting,
        seed: int,
        start: Mapping[str, float] | None = None,
        *,
        individual_memory: bool = False,
    ) -> None:
        declaration = game._declaration
        check_runnable(declaration)
        self.game, self.season, self.size = game, 0, setting.size
        self.stopped: str | None = None
        self.counts, self.heads_per_unit = starting_counts(game, setting.size, start)
        self.contacts, self.peers = graph_of(setting.contacts), graph_of(setting.peers)
        self.top = np.array([top_level(game, name) for name in game.measures])
        shares = np.array(list(starting_levels(game).values())) / self.top
        rng = np.random.default_rng(child_seed(seed, Purpose.START))
        self.people = settled(game, self.counts, shares, setting, rng)
        transmitting = self.people.strength[:-1] if setting.contacts else np.empty(0)
        self.book = RuleBook(Layout(game, self.heads_per_unit), transmitting)
        self.learns = bool(game.chosen) and game.revision_share > 0
        watched = individual_memory or (self.learns and game.society_weight < 1)
        self.beliefs = Beliefs(game, len(self.people.compartment), individual=watched)

        self.lives = np.zeros((len(self.counts), 2), np.int64)
        infected = sum(self.counts[declaration.index[name]] for name in declaration.infected)
        self.totals = np.array([self.people.serial.max(), -1 if infected else 0], np.float64)
        self.events = 0
        self._stream = new_stream(child_seed(seed, Purpose.OUTBREAK))
        self._key = np.uint64(child_seed(seed, Purpose.REVISION))
        self._take_census()

    @property
    def elimination_year(self) -> float | None:
        """When no infection was left for the first time."""
        return None if self.totals[1] < 0 else float(self.totals[1] / self.game._declaration.year)

    def play(self) -> dict[str, float]:
        """One season under the built-in rule. Returns its figures."""
        if self.season and self.learns:
            self.adopt(self.revised_shares())
        return self.live()

    def revised_shares(self) -> dict[str, Any]:
        scope, shares = self.scope(), {}
        for m, name in enumerate(self.game.measures):
            if name in self.game.chosen:
                key = np.uint64(word_at(self._key, self.season * 8 + m))
                chances = self.beliefs.following(name, scope, self.living)
                arguments = self.living, self.is_living, self.peers, chances
                step = self.game.imitation_step
                shares[name] = learning.revised(key, self.people.shares[m], *arguments, step)
        return shares

    def adopt(self, shares: Mapping[str, Any]) -> None:
        """Give the living, in order, these shares of full adoption."""
        for name, values in shares.items():
            self.people.shares[self.game.measures.index(name)][self.living] = values
        self._measure_uptake()

    def scope(self) -> dict[str, Any]:
        """What payoffs may depend on, besides the risk: all of it is in plain sight."""
        state = zip(self.game.compartments, self.counts / self.heads_per_unit, strict=True)
        return {**self.game.values, **dict(state), **self.uptake}

    def live(self) -> dict[str, float]:
        """Run the disease to the end of the season."""
        year = self.game._declaration.year
        length = self.game.season_length * year
        time, end = self.season * length, (self.season + 1) * length
        rules, uptake, alive_before = self.book.rules(*self._spread), self.uptake, len(self.living)
        forces = len(self.beliefs.forces)
        tallies, exposure = np.zeros(len(rules.bounds), np.int64), np.zeros(forces)
        own = np.zeros_like(self.beliefs.individual)

        def records() -> events.Records:
            return events.Records(tallies, exposure, own[forces:], own[:forces], self.lives, self.totals)

        events.expose_all(self.people, rules, records(), length)
        status = events.FULL
        while status == events.FULL and not self.stopped:
            factors = self.book.factors(self.counts, self._contacts_by_compartment())
            arguments = self.people, rules, self.contacts, factors, records(), time, end
            status, time = events.run(self._stream, *arguments)
            self.counts = factors[: len(self.counts)].astype(np.int64)
            if status == events.DIED_OUT:
                self.stopped = f"Everyone had died by year {time / year:.4g}."
            elif status == events.FULL:
                own = self._make_room(own, time / year)

        self.season += 1
        self.events += int(tallies.sum())
        self._take_census()
        seen = np.concatenate([self.book.by_force @ tallies, exposure])
        key = word_at(self._key, self.season * 8 + 7)
        self.beliefs.remember(key, seen, own, self.living, self.peers)
        person_years = (alive_before + len(self.living)) / 2 * self.game.season_length
        return {
            "year": time / year,
            "population": len(self.living),
            **dict(zip(self.game.compartments, self.counts.tolist(), strict=True)),
            **uptake,
            "incidence": float(tallies[self.book.cases].sum() / person_years),
        }

    def _make_room(self, own: Any, year: float) -> Any:
        slots = len(self.people.compartment)
        most = min(limits.GROWTH * (self.size + 100), 2 * limits.PEOPLE)
        if slots >= most:
            self.stopped = f"The population passed the limit of {most:,} people in year {year:.4g}."
            return own
        self.people = enlarged(self.people, min(most, slots * 3 // 2))
        if not own.shape[1]:
            return own
        added = (0, 0), (0, len(self.people.compartment) - slots)
        self.beliefs.individual = np.pad(self.beliefs.individual, added)
        return np.pad(own, added)

    def _contacts_by_compartment(self) -> Floats:
        strength = self.people.strength[:-1]
        holders = self.people.compartment[: len(strength)]
        return np.bincount(holders, strength, len(self.people.filled)).astype(np.float64)

    def _take_census(self) -> None:
        self.is_living, living = learning.census(self.people.compartment, self.people.is_alive)
        self.living: Indices = living
        self._measure_uptake()

    def _measure_uptake(self) -> None:
        holders = self.people.compartment, len(self.counts), self.living
        spread = np.array([learning.spread(shares, *holders) for shares in self.people.shares]).T
        self._spread = spread
        self.uptake = dict(zip(self.game.measures, (spread[1] * self.top).tolist(), strict=True))
