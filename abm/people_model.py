"""A Mesa model whose people live in arrays, and become agents when first asked for."""

import warnings
from collections.abc import Hashable
from operator import attrgetter
from typing import Any, ClassVar

import mesa
import numpy as np

from vaxgame.errors import InputError
from vaxgame.networks.network import Network
from vaxgame.networks.setting import Setting, setting_of
from vaxgame.seeds import LARGEST_SEED, checked_seed


class Person(mesa.Agent):  # type: ignore[misc]
    """A view of one row of the model's arrays."""

    def __init__(self, model: Any, index: int) -> None:
        super().__init__(model)
        self.index = index

    @property
    def game(self) -> Any:
        return self.model.game

    @property
    def node(self) -> Hashable:
        """This person's id in the network; None off it; their index in a well-mixed population."""
        network: Network | None = self.model.network or self.model.imitation_network
        if network is None:
            return self.index
        return network.ids[self.index] if self.index < network.size else None

    @property
    def neighbours(self) -> list[Any]:
        """The people whom this person can imitate."""
        people = self.model._everyone()
        if self.model.imitation_network is None:
            return [other for other in people.values() if other is not self]
        return [people[index] for index in self._row().tolist() if index in people]

    def random_neighbour(self) -> Any:
        """One of `neighbours`, or None if there are none or the place drawn is vacant."""
        if type(self).neighbours is not Person.neighbours:
            others = self.neighbours
            return others[self.rng.integers(len(others))] if others else None
        people = self.model._everyone()
        if self.model.imitation_network is not None:
            row = self._row()
            return people.get(int(row[self.rng.integers(len(row))])) if len(row) else None
        living = self.model._living()
        if len(living) < 2:
            return None
        rank = int(self.rng.integers(len(living) - 1))
        return people[int(living[rank + int(living[rank] >= self.index)])]

    def remove(self) -> None:
        raise InputError(
            "an agent is a view of a person, and cannot be removed. Make a model without them."
        )

    def _row(self) -> Any:
        network = self.model.imitation_network
        if self.index >= network.size:
            return network.neighbours[:0]
        return network.neighbours[network.offsets[self.index] : network.offsets[self.index + 1]]


def fixed(path: str) -> Any:
    """A model's attribute that its arrays were built from, so that setting it could do nothing."""

    def refuse(model: Any, value: Any) -> None:
        raise AttributeError("this is fixed once a model is made. Make a new model.")

    return property(attrgetter(path), refuse)


class PeopleModel(mesa.Model):  # type: ignore[misc]
    _built_in: ClassVar[type[Person]]
    agent_class: type[Person]
    size = fixed("_setting.size")
    network = fixed("_setting.contacts")
    imitation_network = fixed("_setting.peers")

    def __init__(
        self,
        size: int | None,
        network: Any,
        imitation_network: Any,
        agent_class: type[Person] | None,
        rng: int | np.random.Generator | None,
    ) -> None:
        if isinstance(rng, np.random.Generator | np.random.SeedSequence):
            rng = int(np.random.default_rng(rng).integers(LARGEST_SEED))
        seed = checked_seed(rng)
        self._people: dict[int, Any] | None = None
        self._people_wanted = False  # Mesa's own set-up may look at the agents
        super().__init__(rng=seed)
        self.seed = seed
        self.season = 0
        self._setting: Setting = setting_of(size, network, imitation_network, seed)
        if agent_class is not None:
            if not (isinstance(agent_class, type) and issubclass(agent_class, self.agent_class)):
                raise InputError(f"agent_class must be a subclass of {self.agent_class.__name__}.")
            self.agent_class = agent_class
        if self._overrides("step") and type(self).step.__module__.startswith("abm."):
            warnings.warn(
                f"{self.agent_class.__name__}.step is not called by the model. Put a rule in "
                "revise, or call it from a step of your own model.",
                stacklevel=3,
            )
        self._people_wanted = True

    @property
    def agents(self) -> Any:
        self._everyone()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._everyone()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        self._everyone()
        return super().agent_types

    def _overrides(self, *names: str) -> bool:
        """Whether the agents' class has its own form of any of these."""
        return any(
            getattr(self.agent_class, name) is not getattr(self._built_in, name) for name in names
        )

    def _make_own_agents(self) -> None:
        """Agents of a user's class may act as they are made, so that cannot wait for a look."""
        if self.agent_class is not self._built_in:
            self._everyone()

    def _living(self) -> Any:
        """The indices of the living, in order."""
        return range(self.size)

    def _serial(self, index: int) -> int:
        """The unique id of whoever has this index, or 0 if nobody has."""
        return index + 1

    def _everyone(self) -> dict[int, Any]:
        if self._people is None and self._people_wanted:
            self._people = {}
            self._follow_births_and_deaths()
        return self._people or {}

    def _follow_births_and_deaths(self) -> None:
        """Keep one agent for each living person, if anyone has asked for agents."""
        if self._people is None:
            return
        for index, agent in list(self._people.items()):
            if agent.unique_id != self._serial(index):
                mesa.Agent.remove(self._people.pop(index))
        for index in map(int, self._living()):
            if index not in self._people:
                self._people[index] = self.agent_class(self, index)
                self._people[index].unique_id = self._serial(index)
        # Mesa 3.3 keeps its id counters in a class attribute, which would keep the model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
