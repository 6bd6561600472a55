"""A whole season through the public model, against the Mesa model that one would first write."""

import math
from collections.abc import Iterator
from typing import Any

import mesa

import abm
import vaxgame
from benchmarks.outbreak import GAME, RECOVERY, TRANSMISSIBILITY
from benchmarks.racing import Row, agreement, duration, race
from vaxgame.imitation import fermi

# With few first cases, seasons that fizzle would end vaccination, and with it the work of revising.
PLAYED = GAME.replace(initial_coverage=0.6, society_weight=1, initial_infected=30)
RECOVERS = -math.expm1(-RECOVERY)


def daily_chance(transmissibility: float) -> float:
    return transmissibility * RECOVERS / (1 - transmissibility * (1 - RECOVERS))


LEAK = (1 - PLAYED.efficacy) * PLAYED.edge_rate
CATCHES = daily_chance(TRANSMISSIBILITY), daily_chance(LEAK / (LEAK + RECOVERY))


class PlainPerson(mesa.Agent):
    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.vaccinated = self.random.random() < PLAYED.initial_coverage
        self.neighbours: list[PlainPerson] = []
        self.health = "S"

    def live_a_day(self) -> None:
        if self.health == "I":
            for other in self.neighbours:
                if other.health == "S" and self.random.random() < CATCHES[other.vaccinated]:
                    other.health = "E"
                    self.model.exposed.append(other)
            if self.random.random() < RECOVERS:
                self.health = "R"
                self.model.infectious -= 1

    def payoff(self) -> float:
        return -PLAYED.relative_cost * self.vaccinated - (self.health == "R")

    def decide(self, means: list[float]) -> None:
        theirs = self.random.choice(self.neighbours).vaccinated
        copies = self.random.random() < fermi(means[theirs] - self.payoff(), 0.1)
        self.next_vaccinated = theirs if copies else self.vaccinated

    def start_again(self) -> None:
        self.vaccinated, self.health = self.next_vaccinated, "S"


class PlainModel(mesa.Model):
    def __init__(self, graph: Any) -> None:
        super().__init__(rng=1)
        self.people = [PlainPerson(self) for _ in graph]
        for person, node in zip(self.people, graph, strict=True):
            person.neighbours = [self.people[other] for other in graph[node]]

    def step(self) -> None:
        self.exposed, self.infectious = self.random.sample(self.people, PLAYED.initial_infected), 0
        while self.exposed or self.infectious:
            self.infectious += len(self.exposed)
            while self.exposed:
                self.exposed.pop().health = "I"
            self.agents.do("live_a_day")
        self.epidemic_size = sum(person.health == "R" for person in self.people) / len(self.people)
        groups = [[p.payoff() for p in self.people if p.vaccinated == choice] for choice in (0, 1)]
        self.agents.do("decide", [sum(group) / max(len(group), 1) for group in groups])
        self.agents.do("start_again")


def rows() -> Iterator[Row]:
    network = vaxgame.load_network("ba:n=10000,degree=8", seed=1)

    def season_of(model: Any) -> float:
        model.step()
        return float(model.epidemic_size)

    models = {
        "ours": abm.SeasonalModel(PLAYED, network=network, rng=1),
        "plain": PlainModel(network.to_networkx()),
    }
    times, sizes = race(
        {name: lambda model=model: season_of(model) for name, model in models.items()},
        rounds=25,
        seconds=0.1,
    )
    yield Row(
        "Season with revision, 10,000 people",
        duration(times["ours"]),
        f"plain Mesa {duration(times['plain'])}",
        times["plain"] / times["ours"],
        at_least=500,
        check=agreement(sizes["ours"], sizes["plain"], 0.03, "sizes"),
    )
