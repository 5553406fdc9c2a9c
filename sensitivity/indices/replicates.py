"""Every index of a function, from replicates that each have their own design and sample paths.

The same evaluations serve three views of the function: its outcome, the outcome's logarithm, and
whether its limits hold.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.indices import effects, variance
from sensitivity.indices.intervals import Interval, interval
from sensitivity.indices.law import Law
from sensitivity.indices.variance import Groups, Paths
from sensitivity.progress import Progress
from sensitivity.sampling import Use, derive, uniform
from sensitivity.space import Space
from sensitivity.weights import effective_size

# From points to the outcome, and to whether the limits hold if there are any: each [path, point].
# Of several paths, the first is the mean of the others.
Views = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | None]]
OUTCOME, LOGARITHM, LIMITS = range(3)
REPLICATES = 8
UNSETTLED = 0.15  # the variance's relative spread between replicates, from which shares mislead
FEWEST_EVENTS = 16  # in a replicate, on the rarer side of the limits


@dataclass(frozen=True)
class Indices:
    """Each quantity has a column of its own, and `_lower` and `_upper`."""

    table: pd.DataFrame  # parameter, S1, ST, shapley
    pairs: pd.DataFrame  # first, second, S2; empty for dependent inputs
    groups: pd.DataFrame  # group, S1, ST
    main_effects: pd.DataFrame  # parameter, value, mean
    pawn: pd.DataFrame  # parameter, pawn
    logarithm: pd.DataFrame | None  # `table` for the outcome's logarithm, if it is positive
    limits: pd.DataFrame | None  # the same for whether the limits hold, unless that hardly varies
    holds: float | None  # the chance that they do
    dependent: bool  # then S1 counts what an input tells of others, and ST only what is its own
    heavy_tails: bool  # a few extreme values make the variance, so its shares are not reliable
    misfit: bool  # the inputs' dependence was not captured, so nothing is


class Constant(InputError):
    def __init__(self) -> None:
        super().__init__("the outcome does not vary, so there is nothing to rank")


def power_of_two(most: float) -> int:
    return 1 << max(int(most).bit_length() - 1, 0)


def replicate(
    draw: Callable[[int], Views],
    typical: Views,
    space: Space,
    groups: Groups,
    rows: int,
    seed: int,
    progress: Progress | None,
) -> Indices:
    """`draw` gives each replicate's function, and `typical` is one path amid them all."""
    law, found, resampled = Law.of(space), [], []
    steps = REPLICATES * (1 + law.estimated)
    rng = np.random.default_rng(derive(seed, Use.INDICES, REPLICATES))
    for step in range(steps):
        # Tables are resampled under one design, so that only they make the difference.
        if step < REPLICATES:
            found.append(_measure(draw(step), law, groups, rows, derive(seed, Use.INDICES, step)))
        else:
            resampled.append(_measure(typical, law.resampled(rng), groups, rows // 2, seed))
        if progress:
            progress(step + 1, steps)
    pooled = _Pooled(_stack(found), _stack(resampled), law)
    misfit = law.estimated and _misfit(lambda points: typical(points)[0], law, seed)
    return pooled.indices(groups, rows, misfit)


def _measure(f: Views, law: Law, groups: Groups, rows: int, seed: int) -> dict[str, np.ndarray]:
    """Each quantity as [view, path, ...]."""

    def views(points: np.ndarray) -> np.ndarray:
        values, holds = f(points)
        with np.errstate(invalid="ignore"):
            logarithm = np.log(np.where(values > 0, values, np.nan))
        return np.concatenate([values, logarithm, np.nan * values if holds is None else holds])

    def outcome(points: np.ndarray) -> np.ndarray:
        return f(points)[0]

    shares = variance.shares(views, law, groups, rows, seed)
    each = max(power_of_two(min(4096, 8 * rows) / len(effects.curve_points(law.space))), 32)
    plain = power_of_two(np.clip(rows * variance.cost(law.space, groups) / 3, 256, 8192))
    low, high = effects.pawn(outcome, law, plain, seed)
    curves = effects.main_effects(outcome, law, each, seed)
    found = {name: np.stack(np.split(values, 3)) for name, values in shares.items()}
    return found | {"pawn_low": low[None], "pawn_high": high[None], "curves": curves[None]}


def _stack(found: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.stack([each[name] for each in found], 1) for name in (found or [{}])[0]}


@dataclass(frozen=True)
class _Pooled:
    found: dict[str, np.ndarray]  # [view, replicate, path, quantity]
    resampled: dict[str, np.ndarray]
    law: Law

    def indices(self, groups: Groups, rows: int, misfit: bool) -> Indices:
        space, sd, mean = self.law.space, self.found["sd"], self.found["mean"]
        if not sd[OUTCOME].max() > max(1e-13 * np.abs(mean[OUTCOME]).max(), variance.TINY):
            raise Constant
        holds = float(mean[LIMITS].mean())
        both_sides = 2 * rows * min(holds, 1 - holds) >= FEWEST_EVENTS
        low, high = self.interval("pawn_low"), self.interval("pawn_high")
        pawn = Interval((low.centre + high.centre) / 2, low.lower, high.upper).clip(0, 1)
        pairs = pd.DataFrame(combinations(space.names, 2), columns=["first", "second"])
        curves = [(space.names[i], x) for i, x in effects.curve_points(space)]
        return Indices(
            table=self.table(OUTCOME),
            pairs=pairs.assign(**self.shares("S2"))[: 0 if self.law.tables else None],
            groups=self.table(OUTCOME, groups),
            main_effects=pd.DataFrame(curves, columns=["parameter", "value"]).assign(
                **self.interval("curves").columns("mean")
            ),
            pawn=pd.DataFrame({"parameter": space.names, **pawn.columns("pawn")}),
            logarithm=None if np.isnan(sd[LOGARITHM]).any() else self.table(LOGARITHM),
            limits=self.table(LIMITS) if both_sides else None,
            holds=None if np.isnan(holds) else holds,
            dependent=bool(self.law.tables),
            heavy_tails=bool(self.weights(OUTCOME).std(ddof=1) > UNSETTLED),
            misfit=misfit,
        )

    def table(self, view: int, groups: Groups | None = None) -> pd.DataFrame:
        if groups is None:
            key, names = {"parameter": self.law.space.names}, ["S1", "ST", "shapley"]
        else:
            key, names = {"group": list(groups)}, ["group_S1", "group_ST"]
        columns = {k: v for name in names for k, v in self.shares(name, view).items()}
        table = pd.DataFrame(key | columns)
        return table if self.law.tables else _consistent(table)

    def shares(self, name: str, view: int = OUTCOME) -> dict[str, np.ndarray]:
        found = self.interval(name, view, self.weights(view))
        return found.clip(0, 1).columns(name.removeprefix("group_"))

    def weights(self, view: int) -> np.ndarray:
        """Each replicate's variance. A ratio of sums has less bias than a mean of ratios."""
        sd = self.found["sd"][view]
        variances = np.square(sd / sd.max()).mean(1)
        return variances / variances.mean()

    def interval(
        self, name: str, view: int = OUTCOME, weights: np.ndarray | None = None
    ) -> Interval:
        resampled = self.resampled[name][view].mean(1) if self.resampled else None
        return interval(self.found[name][view], weights, resampled)


def _consistent(table: pd.DataFrame) -> pd.DataFrame:
    """S1 ≤ shapley ≤ ST for independent inputs, so estimates that cross are brought into line."""
    for name in {"S1", "shapley"} & {*table}:
        table[name] = table[name].clip(table["S1"].clip(upper=table["ST"]), table["ST"])
        table[f"{name}_lower"] = table[f"{name}_lower"].clip(upper=table[name])
        table[f"{name}_upper"] = table[f"{name}_upper"].clip(lower=table[name])
    return table


def _misfit(f: Paths, law: Law, seed: int, count: int = 4096) -> bool:
    """Whether the outcome behaves otherwise under the law than on the tables' own rows."""
    u = uniform(law.width, count, seed)
    sample = law.sample(u)
    rows = min(count, *(round(effective_size(table.masses)) for table in law.tables.values()))
    seen = []
    for points in (
        law.space.quantiles(u[:, : len(law.space)]),
        law.points(sample.state, True, sample),
    ):
        values = f(points).mean(0)
        values = values - values.mean()
        size = np.abs(values).max() or 1.0
        spread = max(np.var(values / size), variance.TINY)
        first = [
            np.square(np.bincount(which, values / size)) @ (1 / np.bincount(which).clip(min=1))
            for which in (effects.slices(x, np.clip(rows // 100, 2, 20)) for x in points.T)
        ]
        # The standard deviation's logarithm, and then each input's S1.
        seen.append([np.log(size) + np.log(spread) / 2, *(np.array(first) / count / spread)])
    return bool(np.abs(np.diff(seen, axis=0)).max() > 0.02 + 2 / rows**0.5)
