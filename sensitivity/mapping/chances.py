"""A map of chances over the uncertain inputs, from a function or from surrogates of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensitivity.levels import CURVES, SUFFIXES, WITHIN, Bound, LevelMap, Region, tag
from sensitivity.mapping.draws import FEWEST, TOLERANCE, Draws, choose_draws
from sensitivity.mapping.grid import grid_ticks, knots
from sensitivity.mapping.lattice import Lattice, first_knots, refine
from sensitivity.mapping.margins import (
    BETTER,
    MEDIAN,
    WORSE,
    Band,
    Event,
    Ruler,
    Summariser,
    Values,
    chances,
)
from sensitivity.progress import progress
from sensitivity.proportions import highest_chance, lowest_chance
from sensitivity.sampling import uniform
from sensitivity.space import Space, pair

PILOTS = 8  # points of the map on which the number of draws is chosen
BATCH = 1 << 18  # cases at a time


@dataclass(frozen=True)
class Sampler:
    values: Callable[[np.ndarray], Values]
    budget: int  # cases
    band: Band | None = None  # of surrogates


def least_budget(space: Space) -> int:
    """The fewest cases that a chance map can be made from."""
    return _first_points(space) * FEWEST


def chance_map(
    space: Space,
    sampler: Sampler,
    outcome: str,
    levels: Sequence[float],
    bounds: Sequence[Bound] = (),
    *,
    flags: Sequence[str] = (),
    decisive: Sequence[str] = (),
    risk: float = 0.05,
    seed: int = 0,
) -> tuple[LevelMap, dict[str, np.ndarray]]:
    """The map, and for each of `flags`, which are 0 or 1, the chance of 0 with its two ends.

    Those that are `decisive` are found as exactly as the bounds are.
    """
    grid, joint = grid_ticks(space.axes, chances=True), tuple(bounds)
    own = {b.level: b for b in bounds if b.outcome == outcome and not b.above}
    below: dict[float, Event] = {L: (own.get(L, Bound(outcome, L)),) for L in levels}
    unflagged = {name: (Bound(name, 0.5),) for name in flags}
    tolerances: dict[Event, float] = dict.fromkeys(unflagged.values(), 4 * TOLERANCE)
    tolerances |= dict.fromkeys([*below.values(), *((b,) for b in joint)], TOLERANCE / 2)
    tolerances |= {joint: TOLERANCE / 4} if joint else {}
    tolerances |= {unflagged[name]: TOLERANCE / 2 for name in decisive}
    events = list(tolerances)

    draws, rulers = _pilot(space, grid, sampler, outcome, events, flags, risk, seed)
    summarise = Summariser(outcome, events, rulers, sampler.band, draws.weights)
    with progress("Finding chances") as report:
        done = 0

        def at(points: np.ndarray) -> np.ndarray:
            nonlocal done
            parts, total, count = [], done + len(points), len(draws.points)
            for part in np.array_split(points, min(len(points) * count // BATCH + 1, len(points))):
                cases = pair(part, draws.points)
                values = {k: v.reshape(-1, count) for k, v in sampler.values(cases).items()}
                parts.append(summarise(values, cases.reshape(len(part), count, -1)))
                report(done := done + len(part), total)
            return np.concatenate(parts)

        most = sampler.budget // len(draws.points)
        allowed = np.array([*tolerances.values()])
        lattice = refine(space.axes, grid, at, allowed, most, smooth=bool(sampler.band))

    found = {
        event: _chances(lattice, grid, row, draws, space.effective_rows)
        for row, event in enumerate(events, 1)
    }
    named = {f"p_below_{tag(L)}": event for L, event in below.items()}
    if joint not in below.values() and joint:
        named |= {f"p_{bound.name}": (bound,) for bound in joint if len(joint) > 1}
        named[f"p_{WITHIN}"] = joint
    columns = _medians(lattice, grid, rulers[outcome])
    for name, event in named.items():
        columns |= {name + suffix: p for suffix, p in zip(SUFFIXES, found[event], strict=True)}
    enough = round(1 - risk, 12)
    safe = {L: found[event][1] >= enough for L, event in below.items()}
    region = None
    if joint:
        p, binding = found[joint], np.argmin([found[bound,][0] for bound in joint], 0)
        region = Region(joint, enough - p[0] - 1e-13, p[1] >= enough, p[2] >= enough, binding, p)
    method = {
        "draws": len(draws.points),
        "points": done,
        "sampling_error": float(draws.error(0.5)),
        "widest_doubt": max(float(np.abs(found[e] - found[e][0]).max()) for e in named.values()),
    }
    if space.effective_rows < math.inf:
        method["effective_rows"] = space.effective_rows
    mapped = LevelMap(space.axes, grid, tuple(levels), columns, safe, enough, region, method=method)
    return mapped, {name: found[event] for name, event in unflagged.items()}


def _first_points(space: Space) -> int:
    """The first lattice, and as many again to refine it with, if it is not the whole grid."""
    grid = grid_ticks(space.axes, chances=True)
    first = math.prod(map(len, knots(space.axes, grid, first_knots(space.axes, grid))))
    return min(2 * first, math.prod(map(len, grid)))


def _pilot(
    space: Space,
    grid: list[np.ndarray],
    sampler: Sampler,
    outcome: str,
    events: Sequence[Event],
    flags: Sequence[str],
    risk: float,
    seed: int,
) -> tuple[Draws, dict[str, Ruler]]:
    """The draws and the scales, from a few points that are spread over the map."""
    u = uniform(len(grid), PILOTS, 0)
    points = np.unique(
        np.stack([x[(u[:, i] * len(x)).astype(int)] for i, x in enumerate(grid)], 1), axis=0
    )
    levels: dict[str, list[float]] = {outcome: []}
    for bound in (bound for event in events for bound in event):
        levels.setdefault(bound.outcome, []).append(bound.edge)
    seen: list[Values] = []

    def pilot(draws: np.ndarray) -> np.ndarray:
        seen.append(sampler.values(pair(points, draws)))
        return np.reshape(
            [seen[-1][name] for name in levels if name not in flags], (-1, len(draws))
        )

    draws = choose_draws(space, pilot, sampler.budget // _first_points(space), risk, seed)
    return draws, {name: Ruler.of(seen[0][name], each) for name, each in levels.items()}


def _chances(
    lattice: Lattice, grid: list[np.ndarray], row: int, draws: Draws, table_rows: float
) -> np.ndarray:
    """[estimate, lower, upper]. The ends allow for the draws, and then for their tables' error."""
    found = np.concatenate([chances(*each) for each in lattice.over(grid, row)], 1)
    if draws.parts:
        found = ((found * draws.parts).round() / draws.parts).round(12)
    mid, low, high = found
    low, high = np.minimum(low, mid), np.maximum(high, mid)
    low = lowest_chance(low - draws.error(low), table_rows)
    high = highest_chance(high + draws.error(high), table_rows)
    return np.array([mid, low, high]).clip(0, 1)


def _medians(lattice: Lattice, grid: list[np.ndarray], ruler: Ruler) -> dict[str, np.ndarray]:
    blocks = [
        rows[..., MEDIAN]
        + np.array(
            [0 * error, -rows[..., BETTER].clip(0) - error, rows[..., WORSE].clip(0) + error]
        )
        for rows, error in lattice.over(grid, 0)
    ]
    return dict(zip(CURVES, ruler.back(np.concatenate(blocks, 1)), strict=True))
