"""A small SEIR with weekly steps, delays and weekdays, on which the sampler is tried alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from sensitivity.evaluation import Results
from sensitivity.inference import Posterior, Walk, Weekdays, sample
from sensitivity.inference.observation import OBSERVATION_MODELS
from sensitivity.space import Distribution, Input

DATA = Path(__file__).parents[1] / "tests/data/drift"
WAVES = DATA / "waves.toml"
DEATHS = """
[[reports]]
file = "waves.csv"
column = "deaths"
entered = "I"
fraction = "fatal"
delay = { gamma = [4, 4] }
overdispersion = "scatter_deaths"
weekday = true
"""
PRIORS = """
scatter_deaths = { lognormal = [-4, 1] }
fatal = { lognormal = [-5, 0.5], max = 1 }
"""
NOISE = OBSERVATION_MODELS["negative_binomial"]


@numba.njit(fastmath=True)
def onsets(r0: np.ndarray, first: np.ndarray, population: float, days: int) -> np.ndarray:
    """[case, day], by RK4. `r0` is [week, case]."""
    found = np.empty((days, len(first)))
    S, E, I = population - first, np.zeros(len(first)), first.copy()
    for day in range(days):
        for case in range(len(first)):
            beta = r0[day // 7, case] / 4 / population
            s, e, i, entered = S[case], E[case], I[case], 0.0
            for _ in range(2):
                ds = de = di = infected = ill = recovered = 0.0
                for ahead, weight in ((0.0, 1.0), (0.25, 2.0), (0.25, 2.0), (0.5, 1.0)):
                    a = beta * (s + ahead * ds) * (i + ahead * di)
                    b, c = (e + ahead * de) / 3, (i + ahead * di) / 4
                    ds, de, di = -a, a - b, b - c
                    infected += weight * a / 12
                    ill += weight * b / 12
                    recovered += weight * c / 12
                s, e, i = s - infected, e + infected - ill, i + ill - recovered
                entered += ill
            S[case], E[case], I[case], found[day, case] = s, e, i, entered
    return found.T


@dataclass
class Series:
    name: str
    fraction: float | str
    delay: tuple[float, float]  # a gamma's shape and scale
    first_day: int
    values: np.ndarray
    span: int = 1  # days in a row. Daily rows have weekday factors

    @cached_property
    def matrix(self) -> np.ndarray:
        """[day of onset, row]."""
        days = self.first_day + self.span * len(self.values)
        lags, within = np.arange(days), (np.arange(200)[:, None] + 0.5) / 200
        cdf = stats.gamma(self.delay[0], scale=self.delay[1]).cdf
        chances = (cdf(lags + 1 - within) - cdf(lags - within)).mean(0)
        daily = np.triu(chances[lags - lags[:, None]])[:, self.first_day :]
        return daily.reshape(days, -1, self.span).sum(2)

    @property
    def weekdays(self) -> Weekdays:
        return Weekdays(tuple(f"{self.name}_weekday_{day}" for day in range(7)))


@dataclass
class Outbreak:
    population: float
    series: list[Series]
    inputs: list[Input]
    freedom: float = np.inf
    batches: list[int] = field(default_factory=list)

    @property
    def walk(self) -> Walk:
        days = range(7, len(self.series[0].matrix), 7)
        return Walk(tuple(f"R0_from_day_{x}" for x in days), "R0", "wander", freedom=self.freedom)

    @property
    def joint(self) -> list[Walk | Weekdays]:
        return [self.walk, *(x.weekdays for x in self.series if x.span == 1)]

    def fit(self, **options: Any) -> Posterior:
        noise = [f"scatter_{each.name}" for each in self.series]
        return sample(
            self, self.inputs, joint=self.joint, residuals=self.residuals, noise=noise, **options
        )

    def __call__(self, points: ArrayLike) -> Results:
        return Results(sum(NOISE.log_density(*each).sum(1) for each in self.expected(points)))

    def residuals(self, points: ArrayLike) -> Results:
        parts = list(self.expected(points))
        rows = np.hstack([NOISE.residuals(*each) for each in parts])
        total = sum(NOISE.log_density(*each).sum(1) for each in parts)
        return Results(total, extras={"residuals": rows})

    def expected(self, points: ArrayLike) -> Iterator[tuple[np.ndarray, ...]]:
        """For each series: what was seen, what is expected, and the overdispersion."""
        self.batches.append(len(points))
        names = [x.name for x in self.inputs] + [name for x in self.joint for name in x.names]
        given = dict(zip(names, np.asarray(points).T.copy(), strict=True))
        r0 = np.array([given[name] for name in ("R0", *self.walk.names)])
        ill = onsets(r0, given["initial_I"], float(self.population), len(self.series[0].matrix))
        for each in self.series:
            mean = ill @ each.matrix * np.reshape(given.get(each.fraction, each.fraction), (-1, 1))
            if each.span == 1:
                factors = np.stack([given[name] for name in each.weekdays.names], 1)
                mean *= factors[:, (each.first_day + np.arange(len(each.values))) % 7]
            yield each.values, mean, given[f"scatter_{each.name}"][:, None]


def lognormals(**arguments: tuple[float, float]) -> list[Distribution]:
    return [Distribution(name, "lognormal", each) for name, each in arguments.items()]


def waves() -> Outbreak:
    cases = pd.read_csv(DATA / "waves.csv")["cases"].to_numpy(float)
    inputs = lognormals(R0=(0.3, 0.3), initial_I=(6, 1), wander=(-2, 0.5), scatter_cases=(-4, 1))
    return Outbreak(5e6, [Series("cases", 0.3, (4, 1.5), 7, cases)], inputs)


def year(seed: int = 0, known_fraction: bool = True) -> Outbreak:
    """Three waves of daily cases and deaths, simulated."""
    rng, blank = np.random.default_rng(seed), np.zeros(357)
    series = [
        Series("cases", 0.3 if known_fraction else "seen", (4, 1.5), 7, blank),
        Series("deaths", "fatal", (4, 4), 7, blank),
    ]
    inputs = lognormals(
        R0=(0.3, 0.3),
        initial_I=(8, 1),
        wander=(-2, 0.5),
        scatter_cases=(-4, 1),
        scatter_deaths=(-4, 1),
        fatal=(-5, 0.5),
    )
    truth = [1.4, 3000, 0.1, 0.02, 0.02, 0.007]
    if not known_fraction:
        inputs, truth = [*inputs, Distribution("seen", "beta", (6, 12))], [*truth, 0.3]
    weeks = np.arange(1, 52)
    r0 = np.exp(0.1 + 0.003 * weeks + 0.3 * np.cos(weeks / 2.8) + rng.normal(0, 0.05, 51))
    found = Outbreak(1e7, series, inputs)
    point = np.concatenate([truth, r0, 7 * rng.dirichlet(np.full(7, 20), 2).ravel()])
    for each, (_, mean, scatter) in zip(series, list(found.expected(point[None])), strict=True):
        each.values = NOISE.draw(rng, mean, scatter)[0].astype(float)
    return found


def write_year(folder: Path) -> Path:
    """`waves`, with a year of daily cases and deaths."""
    columns = {each.name: each.values for each in year().series}
    dates = pd.date_range("2025-01-13", periods=len(columns["cases"]))
    pd.DataFrame({"date": dates, **columns}).to_csv(folder / "waves.csv", index=False)
    text = WAVES.read_text().replace("5_000_000", "10_000_000").replace("[6, 1]", "[8, 1]")
    (study := folder / "year.toml").write_text(
        text.replace("[uncertain]\n", f"[uncertain]{PRIORS}") + DEATHS
    )
    return study
