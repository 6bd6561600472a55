"""Brettin et al. 2018: figures 2 to 4, the claims made about them, and agents."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.output.figures import legend, lettered, mark, panels
from experiments.papers.endemic_agents import add_agents
from experiments.papers.record import Recorder
from experiments.papers.uncertainty import add_uncertainty, claim_signs
from meanfield.papers import ebola as model
from vaxgame.catalogue import load

_RATE, _COST = "vaccination rate φ (per day)", "relative cost of vaccination C"


def reproduce(paper: Recorder) -> None:
    game = load("ebola")
    xi, phi = (grid.ravel() for grid in np.meshgrid([2.0, 4.0], np.linspace(0, 0.006, 301)))
    paper.figure(
        "figure_2",
        "The reproduction number by vaccination rate, where customs are weaker (a) and "
        "stronger (b).",
        {
            "xi": xi,
            "phi": phi,
            "R": model.reproduction_number(game.vary(xi=xi), phi),
            "herd": model.herd_immunity(game.vary(xi=xi)),
        },
        _draw_R,
    )
    xi, C = (grid.ravel() for grid in np.meshgrid([2.0, 3.0, 4.0, 5.0], np.linspace(0, 0.015, 601)))
    games = game.vary(xi=xi, C=C)
    nash = model.nash(games)
    by_cost = paper.figure(
        "figure_3",
        "The Nash vaccination rate (a) and the reproduction number that it leaves (b), by "
        "relative cost. "
        "Each rate starts at herd immunity, and ends at the critical cost.",
        {
            "xi": xi,
            "C": C,
            "nash": nash,
            "herd": model.herd_immunity(games),
            "R": model.reproduction_number(games, nash),
        },
        _draw_by_cost,
    )

    free = by_cost["C"] == 0
    paper.statement(
        "The Nash rate reaches herd immunity only when the vaccine is free",
        np.allclose(by_cost["nash"][free], by_cost["herd"][free])
        and (by_cost["nash"] < by_cost["herd"])[~free].all(),
        f"checked at {len(by_cost):,} points",
    )
    paper.statement(
        "Past a critical cost nobody vaccinates",
        (nash[model.critical_cost(games) < C] == 0).all(),
        f"C_max = {model.critical_cost(game):.5f} at xi = 3",
    )
    R0 = model.basic_reproduction_number(game)
    printed = (
        game.Pi
        * game.alpha
        * (R0 - 1)
        / (game.alpha * (R0 - 1) + R0 * game.mu * (2 * game.gamma + game.mu))
    )
    exact = model.endemic_state(game)["I"]
    paper.statement(
        "Eq. 2.6 gives the endemic number of cases I*",
        np.isclose(printed, exact),
        f"as printed {printed:.1f}; the ODE rests at {exact:.1f}",
    )

    found = add_uncertainty(paper, game)
    claim_signs(paper, "R0", found["R0"], {-1: ["phi"], 1: ["xi", "omega"]})
    claim_signs(paper, "The Nash rate", found["nash"], {1: ["xi", "omega"]})
    claim_signs(paper, "Its shortfall", found["shortfall"], {1: ["omega"], -1: ["xi"]})
    for what, key, names in (
        ("R0", "R0", {"phi", "xi", "omega"}),
        ("the Nash rate", "nash", {"xi", "omega"}),
        ("its shortfall", "shortfall", {"xi", "omega"}),
    ):
        leading = found[key].abs().nlargest(len(names)).index
        paper.statement(
            f"{', '.join(sorted(names))} matter most for {what}",
            set(leading) == names,
            f"largest PRCCs: {', '.join(leading)}",
        )
    for words, bound, share in (("almost always", 0.01, 0.9), ("mostly", 0.005, 0.5)):
        below = (found["shortfalls"] < bound).mean()
        paper.statement(
            f"The shortfall is {words} below {bound:.1%}",
            below > share,
            f"in {below:.1%} of samples",
        )
    add_agents(paper, game)


def _draw_R(table: pd.DataFrame) -> Figure:
    figure, axes = panels(1, 2, sharey=True)
    for panel, (xi, rows) in zip(axes, table.groupby("xi"), strict=True):
        panel.plot(rows["phi"], rows["R"], label=f"ξ = {xi:g}")
        panel.axhline(1, color="0.6", linewidth=0.8)
        mark(panel, "herd immunity", rows["herd"].iloc[0], vertical=True)
        panel.set(xlabel=_RATE, ylabel="reproduction number")
        legend(panel)
    lettered(axes)
    return figure


def _draw_by_cost(table: pd.DataFrame) -> Figure:
    figure, axes = panels(1, 2)
    for panel, column, label in zip(
        axes, ("nash", "R"), (f"Nash {_RATE}", "reproduction number"), strict=True
    ):
        for xi, rows in table.groupby("xi"):
            panel.plot(rows["C"], rows[column], label=f"ξ = {xi:g}")
        panel.set(xlabel=_COST, ylabel=label)
        panel.locator_params("x", nbins=6)
    legend(axes[1])
    lettered(axes)
    return figure
