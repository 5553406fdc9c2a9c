"""Priors of many unknowns: independent inputs, random walks and weekday factors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, log_ndtr

from sensitivity.errors import InputError
from sensitivity.inference.scores import EDGE, Prior
from sensitivity.space import Distribution, Input, Steps

Known = Mapping[str, np.ndarray]  # each input's values, [point, 1]
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Walk:
    """A positive value, which each step multiplies by exp(sd · ε). A string names an input."""

    names: tuple[str, ...]  # of the value after each step
    start: float | str
    sd: float | str
    half_life: float | str = math.inf  # of the logarithm's distance from its start
    freedom: float = math.inf  # ε is Student's t with so many degrees, and by default normal
    every: float = 1  # the time between steps, in the unit of the half-life

    def __post_init__(self) -> None:
        for key in ("start", "sd", "half_life", "freedom"):
            if not isinstance(value := getattr(self, key), str) and not value > 0:
                raise InputError(f"a walk's {key} must be above 0, and is {value:g}")

    def draw(self, known: Known, count: int, rng: np.random.Generator) -> np.ndarray:
        """Logarithms [point, step]."""
        first, sd, kept = self.settings(known)
        shape, normal = (count, len(self.names)), self.freedom == math.inf
        away = sd * (rng.standard_normal(shape) if normal else rng.standard_t(self.freedom, shape))
        for step in range(1, len(self.names)):
            away[:, [step]] += kept * away[:, [step - 1]]
        return first + away

    def density(self, logs: np.ndarray, known: Known) -> tuple[np.ndarray, np.ndarray]:
        """The log density [point] of logarithms [point, step], and their deviance residuals."""
        first, sd, kept = self.settings(known)
        away = logs - first
        residuals = (away - kept * np.pad(away, ((0, 0), (1, 0)))[:, :-1]) / sd
        height = -LOG_ROOT_TWO_PI
        if (freedom := self.freedom) < math.inf:
            deviances = (freedom + 1) * np.log1p(residuals**2 / freedom)
            residuals = np.sign(residuals) * np.sqrt(deviances)
            height = -betaln(freedom / 2, 0.5) - math.log(freedom) / 2
        return (height - np.log(sd) - residuals**2 / 2).sum(1), residuals

    def settings(self, known: Known) -> tuple[np.ndarray, ...]:
        """The start's logarithm, the sd, and the share of its distance that a step keeps."""
        start, sd, half_life = (
            np.where((value := known[x] if isinstance(x, str) else x) > 0, value, np.nan)
            for x in (self.start, self.sd, self.half_life)
        )
        return np.log(start), sd, 0.5 ** (self.every / half_life)


@dataclass(frozen=True)
class Weekdays:
    """Factors with mean 1, whose prior is 7 · Dirichlet(1, …, 1) if there are seven names."""

    names: tuple[str, ...]

    def values(self, scores: np.ndarray) -> np.ndarray:
        """From normal scores, one fewer than the factors, each of which breaks off a share."""
        count = len(self.names)
        left = np.exp((log_ndtr(-scores) / np.arange(count - 1, 0, -1)).cumsum(1))
        return -count * np.diff(left, prepend=1, append=0)


class Unknowns:
    """Coordinates are the inputs' and the weekdays' normal scores, and then the walks' logarithms.

    Data pin down a walk's values rather than its steps, so the likelihood is simplest in those.
    Of errors that have a `memory` ρ, they pin down sd · √(1 − ρ²) rather than the sd. So that sd's
    coordinate is its score less the part that ρ explains, which is a shear and keeps volume.
    """

    def __init__(
        self,
        inputs: Sequence[Input],
        joint: Sequence[Walk | Weekdays],
        noise: Sequence[str] = (),
        memory: Mapping[str, str] = {},
    ) -> None:
        self.inputs, self.plain = tuple(inputs), Prior(inputs)
        self.names = [item.name for item in inputs] + [name for x in joint for name in x.names]
        if len({*self.names}) < len(self.names):
            raise InputError(f"two unknowns are named {max(self.names, key=self.names.count)}")
        self.weekdays: list[tuple[Weekdays, slice]] = []
        self.walks: list[tuple[Walk, slice]] = []
        self.size = self.plain.size
        for item in joint:
            if isinstance(item, Weekdays):
                self.weekdays.append((item, self._reserve(len(item.names) - 1)))
        self.scored = self.size
        for item in joint:
            if isinstance(item, Walk):
                self.walks.append((item, self._reserve(len(item.names))))
        self.identity = [*self.plain.inputs, *joint]

        columns = dict(zip((x.name for x in self.plain.inputs), self.plain.columns, strict=True))
        settings = [x for walk, _ in self.walks for x in (walk.start, walk.sd, walk.half_life)]
        for name in [*settings, *noise]:
            if isinstance(name, str) and name not in columns:
                raise InputError(f"{name} has no prior")
        self._shears = [  # the sd's column, its prior's log sd, and the name of its ρ
            (columns[x.name], x.arguments[1], memory[x.name])
            for x in inputs
            if x.name in memory and isinstance(x, Distribution) and x.family == "lognormal"
        ]
        # Any other such sd lies on a ridge with its ρ, and has to climb with it.
        sheared = [column for column, *_ in self._shears]
        noise = [x for x in noise if x not in memory or columns[x] in sheared]
        sds = sorted({columns[walk.sd] for walk, _ in self.walks if isinstance(walk.sd, str)})
        # Scales set how widely the rest may scatter: first the walks' sds, then the noise's.
        self.scales = np.array([*sds, *sorted({columns[x] for x in noise} - {*sds})], int)
        self.walk_scales = len(sds)
        stepped = [columns[x.name] for x in self.plain.inputs if isinstance(x, Steps)]
        self.stepped = np.isin(np.arange(self.size), stepped)
        self.rough = (
            np.bincount(np.array(stepped, int), minlength=self.size) > 1
        )  # tables of several columns
        order = np.argsort(~self.stepped, kind="stable")
        self.others = order[~np.isin(order, self.scales)]  # tables, other inputs, and the rest

    def values(self, points: np.ndarray) -> np.ndarray:
        """From [point, coordinate] to [point, name]."""
        found = {name: x[:, 0] for name, x in self._known(points).items()}
        for factors, columns in self.weekdays:
            found.update(zip(factors.names, factors.values(points[:, columns]).T, strict=True))
        for walk, columns in self.walks:
            found.update(zip(walk.names, np.exp(points[:, columns]).T, strict=True))
        return np.stack([found[name] for name in self.names], 1)

    def allows(self, points: np.ndarray) -> np.ndarray:
        """[point]. A walk's value must stay a number when it is multiplied by others."""
        edges = np.where(np.arange(self.size) < self.scored, EDGE, 100)
        return (np.abs(self._sheared(points)) < edges).all(1)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.with_walks(rng.standard_normal((count, self.scored)), rng)

    def with_walks(self, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Scores, and a draw of each walk, which is NaN where its start or sd is not positive."""
        scores = self._sheared(scores, -1)
        known, count = self._known(scores) if self.walks else {}, len(scores)
        return np.hstack([scores, *(walk.draw(known, count, rng) for walk, _ in self.walks)])

    def density(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density [point], and residuals [point, coordinate]."""
        residuals, known = self._sheared(points).copy(), self._known(points)
        total = -(residuals[:, : self.scored] ** 2 / 2 + LOG_ROOT_TWO_PI).sum(1)
        for walk, columns in self.walks:
            part, residuals[:, columns] = walk.density(points[:, columns], known)
            total += part
        return np.where(np.isnan(total), -np.inf, total), residuals

    def log_sds(self, points: np.ndarray) -> np.ndarray:
        """[point, coordinate]: of the prior, given the coordinates before."""
        found, known = np.zeros_like(points), self._known(points)
        for walk, columns in self.walks:
            found[:, columns] = np.log(walk.settings(known)[1])
        return found

    def _sheared(self, points: np.ndarray, sign: int = 1) -> np.ndarray:
        """From coordinates to scores, or with a `sign` of −1 back again."""
        if not self._shears:
            return points
        known, points = self._inputs(points), points.copy()
        for column, log_sd, name in self._shears:
            left = (1 - known[name][:, 0] ** 2).clip(1e-12)
            points[:, column] -= sign * np.log(left) / 2 / log_sd
        return points

    def _known(self, points: np.ndarray) -> Known:
        return self._inputs(self._sheared(points))

    def _inputs(self, points: np.ndarray) -> Known:
        if not self.plain.size:
            return {}
        values = self.plain.values(np.nan_to_num(points[:, : self.plain.size]))
        return {item.name: values[:, [i]] for i, item in enumerate(self.plain.inputs)}

    def _reserve(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)
