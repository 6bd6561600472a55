"""What the four endemic papers' reproductions have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.endemic.fade_out import elimination
from experiments.output.figures import panels
from experiments.papers.record import Recorder
from experiments.running import compare, simulate
from experiments.sensitivities.analysis import sensitivity
from experiments.sensitivities.result import Sensitivity
from vaxgame.endemic.game import EndemicGame, full_level

# Where the disease lasts among 100,000 agents: dearer protection, and a trickle of imports.
PERSISTING = {
    "yellow-fever": {"import_hazard": 1.7e-6},
    "hepatitis-b": {"K_v": 284.2},
    "ebola": {"C": 0.005, "import_hazard": 1e-6},
    "zika": {"C_DEET": 100, "import_hazard": 1e-6},
}
_STARTS = {"low": 0.05, "high": 0.8}  # shares of full adoption
_CLEAR = 0.1  # a PRCC below this is as good as none


def agent_options(paper: Recorder) -> dict[str, Any]:
    size, seasons = (30_000, 600) if paper.quick else (100_000, 2000)
    return {
        "size": size,
        "seasons": seasons,
        "replicates": 2 if paper.quick else 4,
        "seed": paper.seed,
    }


def add_agents(paper: Recorder, game: EndemicGame) -> None:
    """Learning from low and high starts, by both rules; and elimination at the paper's values."""
    changes, (measure,) = PERSISTING[game.name], game.chosen
    setting = ", ".join(f"{name} = {value:g}" for name, value in changes.items())
    options, rows = agent_options(paper), []
    for start, share in _STARTS.items():
        started = game.replace(
            **changes, **{f"initial_{measure}": share * full_level(game, measure)}
        )
        both = compare(started, **options)
        paper.part(
            f"agents-{start}-start",
            both,
            "trajectories",
            f"SB-RA from a {start} start, at {setting}.",
        )
        nash = both.meanfield.nash[0].uptake[measure]
        runs = {"SB-RA": both.agents}
        if start == "low":
            runs["IB-RA"] = simulate(
                started.replace(society_weight=0), **options | {"size": options["size"] // 5}
            )
        for rule, run in runs.items():
            reached = run.long_run[measure]
            rows.append(
                (
                    rule,
                    start,
                    run._design.setting.size,
                    reached.value,
                    reached.interval(),
                    nash,
                    reached.value / nash,
                )
            )
    table = pd.DataFrame(
        rows, columns=["rule", "start", "people", measure, "95% interval", "Nash", "ratio"]
    )
    paper.table(
        "agents", f"Agents at {setting}", table.sort_values("rule", ascending=False, kind="stable")
    )

    sizes = [1000, 10_000, 100_000] + [1_000_000] * (not paper.quick)
    fading = elimination(game, sizes=sizes, seed=paper.seed)
    paper.part("elimination", fading, "elimination", "At the paper's own Nash point.")
    paper.remark(fading.sentences()[0])


def add_uncertainty(paper: Recorder, game: EndemicGame) -> dict[str, pd.Series]:
    """Figure 4 of the Ebola and hepatitis B papers. Returns the PRCCs, and the shortfalls."""
    (measure,) = game.chosen
    sampled = game.parameters[measure].range
    assert sampled is not None
    of_disease = sensitivity(
        game, method="prcc", vary={measure: sampled}, outputs=["R0"], seed=paper.seed
    )
    of_game = sensitivity(
        game, method="prcc", outputs=[f"nash_{measure}", f"shortfall_{measure}"], seed=paper.seed
    )
    rows: list[tuple[Sensitivity, str]] = [
        (of_disease, "R0"),
        (of_game, f"nash_{measure}"),
        (of_game, f"shortfall_{measure}"),
    ]

    def draw(_: pd.DataFrame) -> Figure:
        figure, axes = panels(3, 2, (5.2, 3.3))
        for (analysis, output), histogram, bars in zip(rows, axes[::2], axes[1::2], strict=True):
            analysis.draw(output, bars, histogram)
        lettered(axes)
        return figure

    caption = (
        "Over 1,000 Latin hypercube samples, the spread (left) and PRCCs (right) of R0 at a "
        f"sampled {measure}, "
        "of the Nash rate, and of its shortfall from herd immunity as a share of the latter."
    )
    table = paper.figure(
        "figure_4", caption, pd.concat([of_disease.indices, of_game.indices]), draw
    )
    paper.record._data |= {
        "figure_4_samples_of_R0": of_disease.samples,
        "figure_4_samples": of_game.samples,
    }
    paper.remark(f"In figure 4, {of_game.sentences()[-1]}")
    indices = {
        output.partition("_")[0]: found.set_index("parameter")["value"]
        for output, found in table.groupby("output")
    }
    return indices | {"shortfalls": pd.Series(of_game.values(f"shortfall_{measure}"))}


def claim_signs(
    paper: Recorder, what: str, indices: pd.Series, signs: Mapping[int, Sequence[str]]
) -> None:
    for sign, names in signs.items():
        found = indices[list(names)]
        holds = (found.abs() < _CLEAR).all() if sign == 0 else (sign * found > _CLEAR).all()
        verb = {1: "rises with", -1: "falls with", 0: "barely depends on"}[sign]
        paper.statement(
            f"{what} {verb} {', '.join(names)}",
            holds,
            "PRCC " + ", ".join(f"{v:+.2f}" for v in found),
        )


def lettered(axes: Any) -> None:
    for letter, panel in zip("abcdefghijklmnop", np.ravel(axes), strict=False):
        panel.set_title(f"({letter})", loc="left", fontsize="medium")
