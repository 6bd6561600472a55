"""Any declared game as a Mesa model."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import mesa
import numpy as np

from abm.endemic.agents import EndemicAgent
from abm.endemic.population import Population
from abm.people_model import PeopleModel, fixed
from vaxgame.endemic.game import EndemicGame, check_endemic
from vaxgame.errors import InputError, quoted

# What the compiled rule stands for. If a subclass changes any, the Python form runs.
_RULE = "revise", "advantage", "observed_risk", "neighbours", "random_neighbour"


class EndemicModel(PeopleModel):
    """One step is one season: everyone revises (from the second on), and then lives through it.

    Args:
        size: the number of living people at the start, 10,000 by default.
        network: carries transmission between people; anything that `vaxgame.load_network` takes.
        imitation_network: who is observed and copied, if not the same people.
        start: the compartments in the declaration's units; by default, first cases in a
            population that is otherwise free of the disease.
        agent_class: a subclass of `EndemicAgent`, which may override `revise`.
        rng: the seed. Without it one is drawn, and kept in `seed`.
    """

    _built_in = EndemicAgent
    agent_class: type[EndemicAgent] = EndemicAgent
    game = fixed("_population.game")

    def __init__(
        self,
        game: EndemicGame,
        *,
        size: int | None = None,
        network: Any = None,
        imitation_network: Any = None,
        start: Mapping[str, float] | None = None,
        agent_class: type[EndemicAgent] | None = None,
        rng: int | np.random.Generator | None = None,
    ) -> None:
        check_endemic(game, "EndemicModel")
        super().__init__(size, network, imitation_network, agent_class, rng)
        self._own_rule = self._overrides(*_RULE)
        self._population = Population(
            game, self._setting, self.seed, start, individual_memory=self._own_rule
        )
        self._figures: dict[str, float] = {}
        self._living_slots: Any = None
        columns = "season", "year", "population", *game.compartments, *game.measures, "incidence"
        self.datacollector = mesa.DataCollector({name: [_figure, [self, name]] for name in columns})

    def step(self) -> None:
        population = self._population
        if population.stopped:
            return
        self._make_own_agents()
        if self._own_rule:
            if self.season:
                population.adopt({name: self._decisions(name) for name in self.game.chosen})
            figures = population.live()
        else:
            figures = population.play()
        self.season, self.running = population.season, population.stopped is None
        self._figures, self._living_slots = {"season": self.season, **figures}, None
        self._follow_births_and_deaths()
        self.datacollector.collect(self)

    @property
    def counts(self) -> dict[str, int]:
        """Heads in each compartment."""
        return dict(zip(self.game.compartments, self._population.counts.tolist(), strict=True))

    @property
    def uptake(self) -> dict[str, float]:
        """The mean level of each measure among the living."""
        return dict(self._population.uptake)

    @property
    def elimination_year(self) -> float | None:
        """When the disease was lost for good, if it has been. With imports it never is."""
        return self._population.elimination_year

    @property
    def stopped(self) -> str | None:
        """Why the run has ended, if it has: the population died out, or grew past the limit."""
        return self._population.stopped

    def completed_lives(self) -> dict[str, tuple[int, int]]:
        """By compartment of birth: the lives lived wholly in this run, and the cases among them."""
        spared, cases = self._population.lives.reshape(2, -1).tolist()
        return {
            name: (spared[i] + cases[i], cases[i])
            for i, name in enumerate(self.game.compartments)
            if spared[i] + cases[i]
        }

    def _living(self) -> Any:
        if self._living_slots is None:
            self._living_slots = np.flatnonzero(self._population.is_living)
        return self._living_slots

    def _serial(self, index: int) -> int:
        population = self._population
        return int(population.people.serial[index]) if population.is_living[index] else 0

    def _decisions(self, measure: str) -> Any:
        people, full = self._everyone(), self._population.top[self.game.measures.index(measure)]
        levels = [people[int(index)].revise(measure) for index in self._living()]
        for level in levels:
            if not isinstance(level, Real) or not 0 <= float(level) <= full * (1 + 1e-6):
                raise InputError(
                    f"{self.agent_class.__name__}.revise must return a level of {measure} from 0 "
                    f"to {full:g}, not {quoted(level)}."
                )
        return np.minimum(np.array(levels, np.float64) / full, 1) + 0.0


def _figure(model: EndemicModel, name: str) -> float:
    return model._figures[name]
