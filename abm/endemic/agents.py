"""A person in an endemic game."""

import math
from typing import Any

from abm.people_model import Person
from vaxgame.errors import one_of
from vaxgame.imitation import fermi


class EndemicAgent(Person):
    """Override `revise` for a rule of your own. An agent leaves the model when the person dies."""

    @property
    def compartment(self) -> str:
        return str(self.game.compartments[self._population.people.compartment[self.index]])

    def level(self, measure: str) -> float:
        """This person's own level: a share, or a rate."""
        row = self._row_of(measure)
        return float(self._population.people.shares[row, self.index] * self._population.top[row])

    def full_level(self, measure: str) -> float:
        return float(self._population.top[self._row_of(measure)])

    def observed_risk(self, *, society: bool) -> dict[str, float]:
        """Each force of infection as remembered across society, or among this person's peers."""
        seen = self._population.beliefs.observed(None if society else self.index)
        return {name: float(rate) for name, rate in seen.items()}

    def advantage(self, measure: str, risk: dict[str, float]) -> float:
        """What adopting gains at that risk, in units of its cost; NaN if no risk was seen."""
        self._row_of(measure)
        return float(self._population.beliefs.advantage(measure, self._population.scope(), risk))

    def revise(self, measure: str) -> float:
        """Next season's level: a step toward a peer's choice, likelier the better it pays."""
        game, level, full = self.game, self.level(measure), self.full_level(measure)
        peer = self.random_neighbour()
        if peer is None or self.rng.random() >= game.revision_share:
            return level
        peer_adopts = self.rng.random() < peer.level(measure) / full
        risk = self.observed_risk(society=self.rng.random() < game.society_weight)
        advantage = self.advantage(measure, risk)
        if math.isnan(advantage):
            return level
        if self.rng.random() < fermi(advantage if peer_adopts else -advantage, game.noise):
            return float(level + game.imitation_step * (full * peer_adopts - level))
        return level

    @property
    def _population(self) -> Any:
        return self.model._population

    def _row_of(self, measure: str) -> int:
        return int(self.game.measures.index(one_of("measure", measure, self.game.measures)))
