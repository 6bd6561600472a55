"""Timing contenders in turn, so that a noisy machine slows them alike."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    ratios: Any
    at_least: float | None = None
    at_most: float | None = None
    check: str = ""

    def markdown(self) -> str:
        low, median, high = (digits(q) for q in np.quantile(self.ratios, [0.25, 0.5, 0.75]))
        spread = f" ({low} to {high})" if np.size(self.ratios) > 1 else ""
        target, ratio = "", np.median(self.ratios)
        if self.at_least is not None:
            target = f"at least {self.at_least:g}: {'met' if ratio >= self.at_least else 'MISSED'}"
        if self.at_most is not None:
            target = f"at most {self.at_most:g}: {'met' if ratio <= self.at_most else 'MISSED'}"
        return (
            f"| {self.work} | {self.ours} | {self.peer} | {median}{spread} | {target} | "
            f"{self.check} |"
        )


def digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def duration(seconds: Any) -> str:
    median = float(np.median(seconds))
    scale, unit = next(
        pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "ns")) if median >= pair[0]
    )
    return f"{digits(median / (scale or 1e-9))} {unit}"


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def race(
    contenders: Mapping[str, Callable[[], Any]],
    rounds: int,
    seconds: float = 0.0,
    counts: Callable[[Any], bool] = lambda _: True,
    *,
    warm: bool = True,
) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Each contender's median time in each round, and its results.

    A round repeats a contender for `seconds`, and until one result `counts`. The warm-up call,
    which may compile, is left out.
    """
    times: dict[str, list[float]] = {name: [] for name in contenders}
    results: dict[str, list[Any]] = {name: [] for name in contenders}
    for work in contenders.values() if warm else ():
        work()
    for _ in range(rounds):
        for name, work in contenders.items():
            taken: list[float] = []
            while not taken or sum(taken) < seconds:
                elapsed, result = timed(work)
                if counts(result):
                    taken.append(elapsed)
                    results[name].append(result)
            times[name].append(float(np.median(taken)))
    return {name: np.array(values) for name, values in times.items()}, results


def agreement(ours: Sequence[float], theirs: Sequence[float], within: float, what: str) -> str:
    """A wrong answer's speed does not count."""
    one, other = float(np.mean(ours)), float(np.mean(theirs))
    if not abs(one - other) <= within:
        raise SystemExit(f"The {what} disagree: {one:.4g} against the peer's {other:.4g}.")
    return f"{what} {one:.3g} and {other:.3g}"
