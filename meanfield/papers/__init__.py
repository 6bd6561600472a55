"""Each endemic paper's own analysis in closed form, independent of the general solver.

A function's `game` is the loaded game, or `game.vary(name=array)`; arrays broadcast. As in the
papers, there is no infection from outside.
"""

from meanfield.papers import ebola, hepatitis_b, yellow_fever, zika

__all__ = ["ebola", "hepatitis_b", "yellow_fever", "zika"]
