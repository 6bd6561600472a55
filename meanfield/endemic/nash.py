"""All Nash equilibria of a declared game, for many sets of values at once.

At an equilibrium each chosen measure is unused and does not pay, is used in full and pays, or lies
between and leaves people indifferent. The search visits every such face: corners, edges by a scan
for changes of sign, and higher faces by Newton's method from the edges' direction.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meanfield.endemic.balance import Balance
from meanfield.endemic.steady_states import FLOOR, established
from meanfield.endemic.system import System
from meanfield.endemic.thresholds import COARSE, FINE, full_levels, herd_immunity, knots, roots
from vaxgame.arrays import Floats, Integers
from vaxgame.endemic.payoffs import payoffs

_INDIFFERENT = 1e-12  # a gain, as a share of the two payoffs' sizes
_AT_ROOT = 1e-4


@dataclass
class Point:
    levels: Floats
    stable: bool = False
    continuum_to: Floats | None = None


@dataclass
class Equilibria:
    """What the search found for one case."""

    points: list[Point] = field(default_factory=list)
    converged: bool = True
    jumps: list[Floats] = field(default_factory=list)  # where a gain changes sign without a root


class NashSearch:
    """A search that is not `thorough` scans coarsely, and looks inside a face only for cause."""

    def __init__(self, system: System, chosen: Sequence[str], *, thorough: bool) -> None:
        self.system, self.chosen, self.thorough = system, list(chosen), thorough
        self.resolution = FINE if thorough else COARSE
        self.highest = np.stack([knots(system, name, 2)[:, -1] for name in chosen], -1)
        self.full = np.stack([full_levels(system, name) for name in chosen], -1)
        self.by_case = [Equilibria() for _ in range(system.count)]

    def run(self) -> list[Equilibria]:
        faces = itertools.product((0.0, 1.0, None), repeat=len(self.chosen))
        for face in sorted(faces, key=lambda face: face.count(None)):
            free = [i for i, side in enumerate(face) if side is None]
            cases = np.arange(self.system.count)
            levels = self.highest * [side or 0.0 for side in face]
            if not free:
                self._keep(cases, levels, free)
            elif len(free) == 1:
                self._search_edge(cases, levels, free[0])
            else:
                # The equilibria's indices sum to 1. One stable point leaves room only for pairs.
                lone = [[p.stable for p in found.points] == [True] for found in self.by_case]
                if (wanted := self.thorough | ~np.array(lone)).any():
                    self._search_face(cases[wanted], levels[wanted], free)
        for found in self.by_case:
            found.points = _merged(found.points)
        return self.by_case

    def gains(self, cases: Integers, levels: Floats, forces: Floats | None = None) -> Floats:
        """Adopting less declining, as a share of the payoffs' sizes, for each chosen measure."""
        adopt, decline = self._payoffs(cases, levels, forces)
        gains = (adopt - decline) / (np.abs(adopt) + np.abs(decline) + 1e-300)
        return np.where(np.abs(gains) <= _INDIFFERENT * (forces is None), 0, gains)

    def _payoffs(self, cases: Integers, levels: Floats, forces: Floats | None = None) -> Floats:
        system = self._at(cases, levels)
        steady = established(system) if forces is None else (Balance(system).state(forces), forces)
        scope = system.scope(*steady)
        both = np.empty((2, *levels.shape))
        for i, name in enumerate(self.chosen):
            both[0, :, i], both[1, :, i] = payoffs(system.declaration, name, scope)
        return both

    def _at(self, cases: Integers, levels: Floats) -> System:
        return self.system.take(cases, dict(zip(self.chosen, levels.T, strict=True)))

    def _scan(self, cases: Integers, levels: Floats, i: int) -> tuple[Floats, Floats]:
        """Lines through `levels` along measure i: their points, and the gains there."""
        system, name = self._at(cases, levels), self.chosen[i]
        # The gain has a kink at the threshold, and cheap measures rest within a hair of it.
        kink = np.nan_to_num(herd_immunity(system, name, self.resolution)) * (1 + 1e-11)
        along = np.column_stack(
            [knots(system, name, self.resolution), np.minimum(kink, self.highest[cases, i])]
        )
        points = np.repeat(levels[:, None], along.shape[1], 1)
        points[:, :, i] = np.sort(along)
        gains = self.gains(np.repeat(cases, along.shape[1]), points.reshape(-1, len(self.chosen)))
        self._failed(cases[np.isnan(gains).reshape(len(cases), -1).any(-1)])
        return points, gains.reshape(points.shape)

    def _crossings(
        self, cases: Integers, points: Floats, gains: Floats, i: int
    ) -> tuple[Integers, Floats]:
        line, knot = np.nonzero(gains[:, :-1, i] * gains[:, 1:, i] < 0)
        found = points[line, knot]

        def gain(level: Floats, which: Any) -> Floats:
            moved = found[which]
            moved[:, i] = level
            adopt, decline = self._payoffs(cases[line[which]], moved)[..., i]
            return np.asarray(adopt - decline)

        found[:, i] = roots(gain, points[line, knot, i], points[line, knot + 1, i])
        solved = np.isfinite(found[:, i])
        self._failed(cases[line[~solved]])
        return cases[line[solved]], found[solved]

    def _search_edge(self, cases: Integers, levels: Floats, i: int) -> None:
        points, gains = self._scan(cases, levels, i)
        self._keep(*self._crossings(cases, points, gains, i), [i])
        resting = (gains[:, :, i] == 0) & self._holds(points, gains, [i])
        for line in np.flatnonzero(resting.any(-1)):
            for first, last in _runs(resting[line]):
                start, end = points[line, first], points[line, last]
                if (start != end).any():
                    self.by_case[cases[line]].points.append(Point(start, continuum_to=end))
                elif 0 < start[i] < self.highest[cases[line], i]:
                    self._keep(cases[[line]], start[None], [i])

    def _search_face(self, cases: Integers, levels: Floats, free: list[int]) -> None:
        lines = max(2, round(self.resolution ** (1 / (len(free) - 1)) / 2))
        shares = np.array(
            list(itertools.product((np.arange(lines) + 0.5) / lines, repeat=len(free) - 1))
        )
        found = []
        for i in free:
            others = [j for j in free if j != i]
            repeated = np.repeat(cases, len(shares))
            through = np.repeat(levels, len(shares), 0)
            through[:, others] = np.tile(shares, (len(cases), 1)) * self.full[repeated][:, others]
            starts = self._crossings(repeated, *self._scan(repeated, through, i), i)
            found.append(self._newton(*starts, free))
        cases, levels = (np.concatenate(parts) for parts in zip(*found, strict=True))
        self._keep(cases, levels, free)

    def _newton(self, cases: Integers, levels: Floats, free: list[int]) -> tuple[Integers, Floats]:
        """Solve for levels and forces together, which has no kink at the threshold."""
        if not len(cases):
            return cases, levels
        forces = established(self._at(cases, levels)).forces
        usable = forces.sum(-1) > 0
        cases, levels, forces = cases[usable], levels[usable], forces[usable]
        scale, count = self.full[cases][:, free], len(free)
        unknowns = np.column_stack([levels[:, free] / scale, np.log(np.maximum(forces, FLOOR))])

        def residual(trial: Floats, which: Integers) -> Floats:
            moved, held = levels[which], np.exp(trial[:, count:])
            moved[:, free] = trial[:, :count] * scale[which]
            system = self._at(cases[which], moved)
            image = np.maximum(system.forces(Balance(system).state(held)), FLOOR)
            return np.column_stack(
                [self.gains(cases[which], moved, held)[:, free], np.log(image / held)]
            )

        solved, active = np.zeros(len(cases), bool), np.arange(len(cases))
        size = unknowns.shape[1]
        probes = 1e-7 * np.vstack([np.zeros(size), np.eye(size)])
        for _ in range(40):
            if not len(active):
                break
            trials = (unknowns[active] + probes[:, None]).reshape(-1, size)
            values = residual(trials, np.tile(active, size + 1)).reshape(size + 1, -1, size)
            solved[active] = np.abs(values[0]).max(-1) < 1e-12
            going = ~solved[active] & np.isfinite(values).all((0, 2))
            active, values = active[going], values[:, going]
            slopes = np.moveaxis(values[1:] - values[0], 0, -1) / 1e-7
            # The pseudo-inverse also converges onto a continuum.
            step = np.einsum("cij,cj->ci", np.linalg.pinv(slopes, 1e-7), -values[0])
            longest = np.maximum(4 * np.abs(step[:, :count]).max(-1), np.abs(step).max(-1) / 2)
            unknowns[active] += step / np.maximum(longest, 1)[:, None]
            moved = unknowns[active, :count] * scale[active]
            limit = self.highest[cases[active]][:, free]
            active = active[((moved > -0.3 * scale[active]) & (moved < 1.3 * limit)).all(-1)]
        levels[:, free] = unknowns[:, :count] * scale
        inside = ((levels[:, free] > 0) & (levels[:, free] < self.highest[cases][:, free])).all(-1)
        return cases[solved & inside], levels[solved & inside]

    def _holds(self, levels: Floats, gains: Floats, free: list[int]) -> Any:
        """Whether nobody gains by moving a measure off the boundary."""
        holds = np.where(levels == 0, gains <= 0, gains >= 0)
        holds[..., free] = True
        return holds.all(-1)

    def _keep(self, cases: Integers, levels: Floats, free: list[int]) -> None:
        if not len(cases):
            return
        gains = self.gains(cases, levels)
        self._failed(cases[np.isnan(gains).any(-1)])
        holds = self._holds(levels, gains, free)
        at_root = (np.abs(gains[:, free]) < _AT_ROOT).all(-1)
        for case, jump in zip(cases[holds & ~at_root], levels[holds & ~at_root], strict=True):
            self.by_case[case].jumps += [jump] if len(free) == 1 else []
        cases, levels, gains = (array[holds & at_root] for array in (cases, levels, gains))
        stable = np.delete(gains != 0, free, 1).all(-1)
        degenerate = np.zeros(len(cases), bool)
        if free and len(cases):
            slopes = self._slopes(cases, levels, gains, free)
            sizes = np.linalg.svd(slopes / (np.abs(slopes).max(-1, keepdims=True) + 1e-300))[1]
            degenerate = (sizes[:, -1] < 1e-5) & (len(free) > 1)
            stable &= (np.linalg.eigvals(slopes).real.max(-1) < 0) & ~degenerate
        for case in np.unique(cases[degenerate]):
            curve = sorted(levels[degenerate & (cases == case)], key=tuple)
            self.by_case[case].points.append(Point(curve[0], continuum_to=curve[-1]))
        for case, point, attracts in zip(
            *(a[~degenerate] for a in (cases, levels, stable)), strict=True
        ):
            self.by_case[case].points.append(Point(point, bool(attracts)))

    def _slopes(self, cases: Integers, levels: Floats, gains: Floats, free: list[int]) -> Floats:
        """How the gains respond to each free level, looking toward less protection."""
        columns = []
        for i in free:
            lower = levels.copy()
            lower[:, i] *= 1 - 1e-7
            change = (levels - lower)[:, [i]] / self.full[cases][:, [i]]
            columns.append((gains - self.gains(cases, lower))[:, free] / change)
        return np.nan_to_num(np.stack(columns, -1))

    def _failed(self, cases: Integers) -> None:
        for case in cases:
            self.by_case[case].converged = False


def _runs(flags: Any) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]])))
    return zip(edges[::2], edges[1::2] - 1, strict=True)


def _merged(points: list[Point]) -> list[Point]:
    """Without repeats or points that end a continuum; the stable first, then by falling levels."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.continuum_to is None):
        ends = [
            end for other in kept for end in (other.levels, other.continuum_to) if end is not None
        ]
        if point.continuum_to is not None or not any(
            np.allclose(point.levels, e, 1e-6, 0) for e in ends
        ):
            kept.append(point)
    return sorted(kept, key=lambda point: (not point.stable, *-point.levels))
