"""Scheckelhoff et al. 2021: figures 2 to 4, the claims made about them, and agents."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.output.figures import legend, lettered, mark, panels
from experiments.papers.endemic_agents import add_agents
from experiments.papers.record import Recorder
from experiments.papers.uncertainty import add_uncertainty, claim_signs
from meanfield.papers import hepatitis_b as model
from vaxgame.catalogue import load

_RATE, _COST = "vaccination rate p (per year)", "relative cost K"


def reproduce(paper: Recorder) -> None:
    game = load("hepatitis-b")
    herd, rates = model.herd_immunity(game), np.linspace(0, 0.3, 601)
    state = model.endemic_state(game, rates)
    paper.figure(
        "figure_2",
        "The reproduction number (a) and the force of infection at equilibrium (b), by "
        "vaccination rate.",
        {
            "p": rates,
            "R": model.reproduction_number(game, rates),
            "force": game.beta * (state["y"] + game.alpha * state["c"]),
        },
        lambda table: _draw(
            table,
            "p",
            _RATE,
            {"R": "reproduction number", "force": "force of infection (per year)"},
            herd,
        ),
    )
    relative_cost = -model.payoffs(game, herd)[0]
    costs = np.linspace(0, 0.3, 601)
    nash = model.nash(game.vary(K_v=costs * game.K_v / relative_cost))
    by_cost = paper.figure(
        "figure_3",
        "The Nash vaccination rate (a) and the reproduction number that it leaves (b), by "
        "relative cost.",
        {"K": costs, "nash": nash, "R": model.reproduction_number(game, nash)},
        lambda table: _draw(
            table, "K", _COST, {"nash": f"Nash {_RATE}", "R": "reproduction number"}, herd
        ),
    )

    paper.number("Vaccination rate for herd immunity", "0.11065", herd)
    paper.number("Nash vaccination rate", "0.11055", model.nash(game))
    paper.number(
        "Cost of infection, by eq. 11 as printed",
        "1895",
        game.K_y + game.q * game.r_1 / (game.r_1 + game.mu) * game.K_c,
    )
    paper.number(
        "Cost of infection, with K_c paid yearly over 1/r_2 years", "1895", game.K_v / relative_cost
    )
    paper.number("Relative cost K", "0.0016", relative_cost)
    falls = (np.diff(by_cost["nash"]) <= 0).all() and (by_cost["nash"][1:] < herd).all()
    paper.statement(
        "The Nash rate falls with cost, and is below herd immunity at any cost above 0",
        falls,
        f"it reaches 0 at K_m = {model.critical_cost(game):.4f}",
    )

    found = add_uncertainty(paper, game)
    rising, falling = ["delta", "q", "beta", "alpha", "omega"], ["r_2", "r_1", "mu"]
    claim_signs(paper, "R0", found["R0"], {1: rising, -1: ["p", *falling], 0: ["epsilon", "sigma"]})
    claim_signs(
        paper, "The Nash rate", found["nash"], {1: rising, -1: falling, 0: ["K_v", "K_y", "K_c"]}
    )
    claim_signs(
        paper,
        "Its shortfall",
        found["shortfall"],
        {-1: ["q", "beta"], 1: ["K_v", "r_1", "r_2"], 0: ["omega", "delta"]},
    )
    small = (found["shortfalls"] < 0.01).mean()
    paper.statement(
        "The shortfall is typically below 0.01", small > 0.5, f"in {small:.1%} of samples"
    )
    counts, edges = np.histogram(np.log10(found["shortfalls"]), 15)
    peak = 10 ** edges[counts.argmax() :][:2].mean()
    paper.statement(
        "Its distribution peaks around 0.003",
        0.0015 < peak < 0.006,
        f"on a log scale, at {peak:.1g}",
    )
    add_agents(paper, game)


def _draw(table: pd.DataFrame, x: str, x_label: str, columns: dict[str, str], herd: Any) -> Figure:
    figure, axes = panels(1, 2)
    for panel, (column, label) in zip(axes, columns.items(), strict=True):
        panel.plot(table[x], table[column])
        panel.set(xlabel=x_label, ylabel=label)
        if x == "p" or column == "nash":
            mark(panel, "herd immunity", float(herd), vertical=x == "p")
        if column == "R":
            panel.axhline(1, color="0.6", linewidth=0.8)
    legend(axes[0], loc="center right" if x == "K" else "best")
    lettered(axes)
    return figure
