"""Cases over time, each over the same draws of the uncertain inputs."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensitivity.bands import quantiles
from sensitivity.errors import InputError
from sensitivity.memory import require_room
from sensitivity.plots.courses import Course
from sensitivity.sampling import Use, derive, uniform
from sensitivity.space import Space
from studies.analyses.curves.watched import REPRODUCTION, Watched, watched
from studies.definition.measures import Measure
from studies.definition.study import Study
from studies.simulation.kinds import simulator_for
from studies.simulation.trajectories import series_of, trajectories_of

DRAWS, RUNS_AT_ONCE = 256, 1024
POINTS, MOST_POINTS = 3000, 6000  # in a plot: wanted, and beyond which days are left out
BAND = {"": 0.5, "_lower": 0.025, "_upper": 0.975}
NUMBERS = 30_000_000  # runs times days times columns that are held at once
SIZES = "days", "population"  # read here, and not only by the simulator
MOST_PASSES = 64  # over the same runs, each for a part of the days


class Courses:
    def __init__(self, study: Study, cases: pd.DataFrame, seed: int) -> None:
        chosen = study.chosen(dict(cases.items()))
        cases = cases.assign(**{k: chosen[k] for k in {*chosen} & {*SIZES, *study.named}})
        self.study, self.cases, self.seed = study, cases, seed
        unknown = Space(uncertain=[x for x in study.space.uncertain if x.name not in cases])
        self.draws = DRAWS if len(unknown) else 1
        if study.random:
            self.draws = study.spec.replicates or (
                32 if study.compartmental.dynamics == "agents" else DRAWS
            )
            self.draws = max(self.draws, 32) if len(unknown) else min(self.draws, 4 * DRAWS)
        self.simulator = simulator_for(study.one_run(), len(cases) * self.draws)
        u = uniform(len(unknown), self.draws, derive(seed, Use.DRAWS))
        self.unknown = pd.DataFrame(unknown.quantiles(u), columns=unknown.names)
        medians = {k: x.median() for each in (self.unknown, cases) for k, x in each.items()}
        self.usual = study.worked_out(medians)
        read = study.sources(["days"])
        own, drawn = (
            {name: each[name].to_numpy(float) for name in read & {*each}}
            for each in (cases, self.unknown)
        )
        own = {name: x[:, None] for name, x in own.items()}
        self.horizon = float(np.max(study.worked_out(own | drawn)["days"]))
        self._watched = watched(study, self.usual)
        self.quantities = list(self._watched.values())

    def simulate(self, titles: Sequence[str]) -> tuple[pd.DataFrame, list[Course]]:
        """Every case on whole days, and the first ones, which have titles, finely for a plot."""
        model, whole = self.study.model, np.arange(self.horizon // 1 + 1)
        columns = len({*model.compartments, *model.sums}) + len(model.suffixes) + 3
        self._require_room(len(whole), columns)
        finest = 3 if self.draws == 1 else 1
        parts = 2 ** int(np.clip(np.log2(POINTS / (self.horizon + 1)), 0, finest))
        fine = np.union1d(np.arange(0, self.horizon, 1 / parts), [self.horizon])
        tables, courses, step = [], [], max(RUNS_AT_ONCE // self.draws, 1)
        for first in (*range(len(titles)), *range(len(titles), len(self.cases), step)):
            drawn = first < len(titles)
            cases = self.cases[first : first + (1 if drawn else step)]
            runs = cases.merge(self.unknown, how="cross")
            given = runs.assign(days=self.study.worked_out(dict(runs.items()))["days"])
            days, shown = fine if drawn else whole, []
            for part in self._passes(days, len(runs) * columns):
                worded = self.study.space.worded(given)
                paths, lockdowns = trajectories_of(self.simulator, worded, part, self.seed + first)
                tables.append(self._summary(paths, part, first))
                if drawn:
                    values = [self._values(each, paths, given, part) for each in self._watched]
                    shown.append(
                        _thinned(part, np.stack(values), math.ceil(len(days) / MOST_POINTS))
                    )
            if drawn:
                days, kept = (np.concatenate(each, -1) for each in zip(*shown, strict=True))
                depths = np.ones(len(lockdowns)), lockdowns[:, 3]
                closed, cut = (_share(lockdowns, each, days) / len(runs) for each in depths)
                courses.append(Course(titles[first], days, list(kept), closed, cut))
        table = pd.concat(tables).sort_values(["case", "day"], ignore_index=True)
        if table["infected"].isna().all():
            raise InputError(
                f"{self.study.source.origin}: every simulation failed, as the warning says"
            )
        return table, courses

    def _passes(self, days: np.ndarray, width: int) -> list[np.ndarray]:
        """The days in parts. A stochastic run depends on the days asked for, so it takes all."""
        if self.study.compartmental.dynamics != "ode":
            return [days]
        return np.array_split(days, min(math.ceil(width * len(days) / NUMBERS), len(days)))

    def _require_room(self, days: int, columns: int) -> None:
        if self.study.compartmental.dynamics != "ode":
            runs = min(len(self.cases) * self.draws, max(self.draws, RUNS_AT_ONCE))
            require_room(runs * days * columns, f"{runs:,} runs", "lower days or replicates")
        if self.draws * days * columns > MOST_PASSES * NUMBERS:
            raise InputError(
                f"{self.draws:,} draws of {columns:,} columns on {days:,} days are over the limit "
                f"of {MOST_PASSES * NUMBERS:,} values for a case; lower days or replicates"
            )
        rows, ends = len(self.cases) * days, 1 if self.draws == 1 else len(BAND)
        require_room(2 * rows * columns * ends, f"{rows:,} rows", "give fewer cases, or lower days")

    def _summary(self, paths: pd.DataFrame, days: np.ndarray, first: int) -> pd.DataFrame:
        """On whole days, over the draws: the median, and 95% of them."""
        if self.draws == 1:
            return paths[paths["day"] % 1 == 0].assign(case=lambda table: first + table["case"])
        whole, count = days % 1 == 0, len(paths) // (self.draws * len(days))
        table = {"case": first + np.arange(count).repeat(whole.sum())}
        table["day"] = np.tile(days[whole], count)
        bands = {
            name: quantiles(x.to_numpy().reshape(count, self.draws, -1)[..., whole], BAND.values())
            for name, x in paths.drop(columns=["case", "day"]).items()
        }
        for i, suffix in enumerate(BAND):
            table |= {f"{name}{suffix}": band[i].ravel() for name, band in bands.items()}
        return pd.DataFrame(table)

    def _values(
        self, row: Watched, paths: pd.DataFrame, given: pd.DataFrame, days: np.ndarray
    ) -> np.ndarray:
        if row == REPRODUCTION:
            return paths["Rt"].to_numpy().reshape(-1, len(days))
        people = np.reshape(np.asarray(given.get("population", self.usual["population"])), (-1, 1))
        whole = Measure("final", (), row.unit).scale({"population": people})
        if row.formula and row.since is None:
            return series_of(self.simulator, dict(given.items()), [row.series], days).series[0]
        if row.since is None:
            shares = paths[list(row.compartments)].sum(axis=1, skipna=False).to_numpy() / 100
            return whole * shares.reshape(-1, len(days))
        series, times = [row.series], np.r_[0, days].clip(min=row.since)
        [persons] = series_of(self.simulator, dict(given.items()), series, times).series
        return whole * (persons[:, 1:] - persons[:, :1]) / (1 if row.formula else people)


def _thinned(days: np.ndarray, values: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Every so many of [quantity, draw, day], and the highest and the last day of each draw."""
    tops = np.nan_to_num(values, nan=-np.inf).argmax(2).ravel()
    lasts = (np.isfinite(values).sum(2).ravel() - 1).clip(0)
    kept = np.unique(np.r_[np.arange(0, len(days), step), tops, lasts, len(days) - 1])
    return days[kept], values[..., kept]


def _share(closed: np.ndarray, weights: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The weight of the lockdowns in each interval, with parts of it counted in part."""

    def passed(times: np.ndarray) -> np.ndarray:
        """Σ weight × max(day − time, 0), at each day."""
        order = times.argsort()
        count = np.searchsorted(times[order], days)
        weight, moment = (np.r_[0, x[order].cumsum()][count] for x in (weights, weights * times))
        return weight * days - moment

    return np.diff(passed(closed[:, 1]) - passed(closed[:, 2])) / np.diff(days)
