"""Cases over time, each over the same draws of the uncertain inputs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.plots.courses import Course
from sensitivity.sampling import Use, derive, uniform
from sensitivity.space import Space
from studies.analyses.curves.watched import Watched, watched
from studies.definition.measures import Measure
from studies.definition.study import Study
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Series
from studies.simulation.trajectories import series_of, trajectories_of

DRAWS, RUNS_AT_ONCE, POINTS = 256, 1024, 3000


class Courses:
    def __init__(self, study: Study, cases: pd.DataFrame, seed: int) -> None:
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
        known = study.known
        self.usual = known | {
            k: x.median() for each in (self.unknown, cases) for k, x in each.items()
        }
        self.horizon = float(np.max({**known, **self.unknown, **cases}["days"]))
        self._watched = watched(study, self.usual)
        self.quantities = list(self._watched.values())

    def simulate(self, titles: Sequence[str]) -> tuple[pd.DataFrame, list[Course]]:
        """Every case on whole days, and the first ones, which have titles, finely for a plot."""
        parts = 2 ** int(
            np.clip(np.log2(POINTS / (self.horizon + 1)), 0, 3 if self.draws == 1 else 1)
        )
        fine = np.union1d(np.arange(0, self.horizon, 1 / parts), [self.horizon])
        tables, courses, step = [], [], max(RUNS_AT_ONCE // self.draws, 1)
        for first in (*range(len(titles)), *range(len(titles), len(self.cases), step)):
            drawn = first < len(titles)
            runs = self.cases[first : first + (1 if drawn else step)].merge(
                self.unknown, how="cross"
            )
            given = runs.assign(days=runs.get("days", self.usual["days"]))
            days = fine if drawn else np.arange(self.horizon // 1 + 1)
            paths, closed = trajectories_of(self.simulator, given, days, seed=self.seed + first)
            if drawn:
                values = [self._values(each, paths, given, days) for each in self._watched]
                courses.append(
                    Course(titles[first], days, values, _share(closed, days) / len(runs))
                )
            tables.append(self._summary(paths[paths["day"] % 1 == 0], first))
        table = pd.concat(tables, ignore_index=True)
        if table["infected"].isna().all():
            raise InputError(
                f"{self.study.source.origin}: every simulation failed, as the warning says"
            )
        return table, courses

    def _summary(self, paths: pd.DataFrame, first: int) -> pd.DataFrame:
        """Over the draws: the median, and 95% of them."""
        paths = paths.assign(case=first + paths["case"] // self.draws)
        if self.draws == 1:
            return paths
        groups = paths.groupby(["case", "day"])
        ends = {"": 0.5, "_lower": 0.025, "_upper": 0.975}
        return pd.concat(
            [groups.quantile(p).add_suffix(k) for k, p in ends.items()], axis=1
        ).reset_index()

    def _values(
        self, row: Watched, paths: pd.DataFrame, given: pd.DataFrame, days: np.ndarray
    ) -> np.ndarray:
        people = np.reshape(np.asarray(given.get("population", self.usual["population"])), (-1, 1))
        whole = Measure("final", (), row.unit).scale({"population": people})
        if row.since is None:
            shares = paths[list(row.compartments)].sum(axis=1, skipna=False).to_numpy() / 100
            return whole * shares.reshape(-1, len(days))
        series, times = [Series(row.compartments, True)], days.clip(min=row.since)
        [persons] = series_of(self.simulator, dict(given.items()), series, times).series
        return whole * (persons - persons[:, :1]) / people


def _share(closed: np.ndarray, days: np.ndarray) -> np.ndarray:
    """How many runs are closed in each interval, with parts of it counted in part."""

    def passed(times: np.ndarray) -> np.ndarray:
        """Σ max(day − time, 0), at each day."""
        ordered = np.sort(times)
        count = np.searchsorted(ordered, days)
        return count * days - np.r_[0, ordered.cumsum()][count]

    return np.diff(passed(closed[:, 1]) - passed(closed[:, 2])) / np.diff(days)
