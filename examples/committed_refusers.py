"""An update rule of your own: one person in five never vaccinates, whatever they see."""

import abm
import vaxgame


class SometimesRefuser(abm.SeasonalAgent):
    def __init__(self, model, index):
        super().__init__(model, index)
        self.refuses = self.rng.random() < 0.2

    def revise(self):
        return abm.Strategy.FREE_RIDE if self.refuses else super().revise()


def main():
    game = vaxgame.load("seasonal", initial_infected=20)
    for agent_class in (abm.SeasonalAgent, SometimesRefuser):
        model = abm.SeasonalModel(game, size=2000, agent_class=agent_class, rng=1)
        for _ in range(40):
            model.step()
        seasons = model.datacollector.get_model_vars_dataframe()
        print(f"{agent_class.__name__}: coverage {seasons.coverage[20:].mean():.2f}")


if __name__ == "__main__":
    main()
