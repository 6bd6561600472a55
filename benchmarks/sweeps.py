"""Phase diagrams: the mean field against a SciPy loop, and how the runner scales."""

import math
import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit

import experiments
import vaxgame
from benchmarks.memory import peak_bytes
from benchmarks.racing import Row, agreement, duration, race, timed
from meanfield.seasonal.dynamics import MOST_SEASONS

R0 = vaxgame.load("seasonal").R0
PANELS = {
    "society_weight": [0, 0.5, 1],
    "benefit": [0, 0.5, 1],
    "efficacy": "0:1:101",
    "vaccine_cost": "0:1:101",
}
RUNNER = """import experiments
grid = {{"vaccine_cost": "0:1:{n}", "efficacy": "0:1:4000"}}
experiments.sweep("seasonal", grid, workers=2, seed=1, out="{out}/{n}")"""


def scipy_cell(n: float, cost: float, efficacy: float) -> float:
    """Long-run coverage and the social optimum, as a researcher's script would find them."""

    def outbreak(x: float) -> tuple[float, float]:
        def excess(z: float) -> float:
            return (
                -((1 - x) * math.expm1(-R0 * z) + x * math.expm1(-(1 - efficacy) * R0 * z)) / z - 1
            )

        size = brentq(excess, 1e-12, 1) if excess(1e-12) > 0 else 0.0
        return -math.expm1(-R0 * size), -math.expm1(-(1 - efficacy) * R0 * size)

    minimize_scalar(lambda x: cost * x + np.dot((1 - x, x), outbreak(x)), bounds=(0, 1))
    alike, spared, wasted = (math.tanh(gap / 0.2) for gap in (-cost, 1 - cost, -1 - cost))
    path = [0.5]
    while len(path) < MOST_SEASONS:
        x = path[-1]
        u, v = outbreak(x)
        individual = (
            ((1 - u) * (1 - v) + u * v) * alike + u * (1 - v) * spared + (1 - u) * v * wasted
        )
        starts = (1 - u) * expit((-cost - v) / 0.1) + u * expit((1 - cost - v) / 0.1)
        stops = (1 - v) * expit((cost - u) / 0.1) + v * expit((1 + cost - u) / 0.1)
        path.append(x + x * (1 - x) * ((1 - n) * individual + n * (starts - stops)))
        for period in (1, 2, 4, 8):
            if len(path) > period and abs(path[-1] - path[-1 - period]) < 1e-11:
                return float(np.mean(path[-period:]))
    return float(np.mean(path[len(path) // 2 :]))


def mean_field_row() -> Row:
    def ours() -> pd.DataFrame:
        return experiments.sweep("seasonal", PANELS, workers=1).table()

    table, times, estimates, errors = ours(), [], [], []
    # A few cells never settle and take most of the time, so they are sampled apart.
    for seed in range(3):
        times.append(timed(ours)[0])  # in turns with the peer, since the machine's speed drifts
        total = 0.0
        for settled, cells in table.groupby(table["period"].notna()):
            sample = cells.sample(700 if settled else 6, random_state=seed)
            columns = (
                sample["society_weight"],
                sample["vaccine_cost"] / (1 + sample["benefit"]),
                sample["efficacy"],
            )
            seconds, found = timed(lambda columns=columns: list(map(scipy_cell, *columns)))
            total += seconds * len(cells) / len(sample)
            errors += list(np.abs(sample["coverage"] - found))
        estimates.append(total)
    agreement(errors, [0], 1e-4, "coverages")
    check = f"coverage differs by {np.mean(errors):.0e}"
    return Row(
        "Nine mean-field panels of 101 by 101",
        duration(times),
        f"SciPy loop {duration(estimates)}",
        np.divide(estimates, times),
        at_least=100,
        check=check,
    )


def rows() -> Iterator[Row]:
    yield mean_field_row()

    grid = {"vaccine_cost": "0:1:21", "efficacy": "0:1:21"}
    options = {
        "engine": "agents",
        "network": vaxgame.load_network("ba:n=10000,degree=8", seed=1),
        "replicates": 2,
        "seed": 1,
    }
    times, tables = race(
        {
            str(n): lambda n=n: experiments.sweep("seasonal", grid, workers=n, **options).table()
            for n in (1, 2)
        },
        rounds=3,
        warm=False,
    )
    check = "tables equal" if tables["1"][0].equals(tables["2"][0]) else "TABLES DIFFER"
    yield Row(
        "Agents' 21 by 21 diagram, 176,400 seasons, two workers",
        duration(times["2"]),
        f"one worker {duration(times['1'])}",
        times["1"] / times["2"],
        at_least=1.6,
        check=check,
    )

    with tempfile.TemporaryDirectory() as out:
        (few_time, few), (many_time, many) = (
            timed(lambda n=n: peak_bytes(RUNNER.format(n=n, out=out))) for n in (80, 800)
        )
    yield Row(
        "A saved sweep of 3,200,000 cells",
        duration(many_time),
        f"a tenth as many {duration(few_time)}",
        many_time / few_time,
        at_most=10,
    )
    yield Row(
        "The runner's memory in it",
        f"{many / 1e6:.0f} MB",
        f"a tenth as many {few / 1e6:.0f} MB",
        many / few,
        at_most=1.2,
    )
