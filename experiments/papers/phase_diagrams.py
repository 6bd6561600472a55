"""Kabir's three-by-three phase diagrams."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from experiments.output.figures import NotebookFigure, heat_maps

_SYMBOLS = {"society_weight": "n", "benefit": "B", "weight_bias": "θ", "vaccine_cost": "$C_v$"}
_AXES = {"vaccine_cost": "vaccine cost $C_v$", "benefit": "benefit B"}


class Layout(NamedTuple):
    """What changes between rows of panels, between columns, and along x. Efficacy is always y."""

    rows: str
    columns: str
    x: str


class Quantity(NamedTuple):
    column: str
    label: str
    diverging: bool = False


def draw_panels(table: pd.DataFrame, layout: Layout, quantities: Sequence[Quantity]) -> Figure:
    figure = NotebookFigure((6.6 * len(quantities) + 1, 6.4), layout="constrained")
    blocks = figure.subfigures(1, len(quantities), squeeze=False).ravel()
    for block, letter, quantity in zip(blocks, "ABC", quantities, strict=False):
        axes, grids = block.subplots(3, 3, sharex=True, sharey=True).ravel(), []
        for panel, ((row, column), cells) in zip(
            axes, table.groupby([layout.rows, layout.columns]), strict=True
        ):
            grids.append(cells.pivot(index="efficacy", columns=layout.x, values=quantity.column))
            panel.set_title(
                f"{_SYMBOLS[layout.rows]} = {row:g}, {_SYMBOLS[layout.columns]} = {column:g}",
                fontsize="medium",
            )
            panel.set(xlabel=_AXES[layout.x], ylabel="efficacy η")
            panel.label_outer()
        values = [grid.to_numpy() for grid in grids]
        heat_maps(
            axes,
            grids[0].columns,
            grids[0].index,
            values,
            quantity.label,
            diverging=quantity.diverging,
        )
        if len(quantities) > 1:
            block.suptitle(f"({letter})", x=0.03, fontweight="bold")
    return figure
