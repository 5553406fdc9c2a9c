"""Whether a series looks like those that the fitted model gives, and whether one could tell."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr

from sensitivity.inference import patterns
from sensitivity.inference.predictive import Predictive

PATTERNS = "weekday", "incomplete", "run", "trend", "drift"  # checks blind to the errors' size
PLAINEST = *PATTERNS, "outlier", "scatter"
TOO_WIDE = 2  # times the scatter: noise that is wider misleads
# Of a series' deviance about a flat line, the share that a close fit leaves, and an exact one.
CLOSE, EXACT = 1e-2, 1e-6


@dataclass(frozen=True)
class Check:
    """`chance` is the share of the model's own series that are at least as extreme."""

    name: str
    chance: float
    rows: tuple[int, int]  # the first and last of those that it points to
    above: bool  # whether they lie above what is expected; for a trend, whether the later ones do


@dataclass(frozen=True)
class Assessment:
    """Any model passes the checks if its noise is wide enough, so the noise is judged as well."""

    checks: list[Check]
    misfit: Check | None  # of those that fail, the one that is easiest to see
    too_wide: float | None  # how many times the scatter the noise is at least, if clearly wider
    hidden: bool  # the noise is far wider than all that the series does, so it tests no model
    causes: list[str]  # what the misfit looks like: see patterns.causes

    @classmethod
    def of(
        cls,
        predictive: Predictive,
        replicates: np.ndarray,
        unknowns: int,
        unlikely: float,
        days: np.ndarray | None = None,
    ) -> "Assessment":
        """For a fit of so many `unknowns`. What has a chance below `unlikely` counts.

        The rows are a day apart, unless their `days` are given.
        """
        days = np.arange(len(predictive.observed)) if days is None else days
        observed, replicated = map(predictive.residuals, (predictive.observed, replicates))
        best = int(predictive.log_density().sum(1).argmax())
        left, flat = (observed[best] ** 2).sum(), predictive.flat_deviance(best)
        usual = (replicated**2).sum(1)
        too_wide = _too_wide(left, usual, unknowns, unlikely)
        checks = check_residuals(observed, replicated, days)
        doubtful = [x for x in checks if x.name in PATTERNS and x.chance <= 0.05]
        if doubtful and _reproduced(predictive.with_noise_of(best), flat):
            checks = [x for x in checks if x not in doubtful]  # which are no fault of the model
        elif too_wide:
            # The posterior is then so wide that its draws stray in patterns of their own.
            closest = check_residuals(observed[[best]], replicated, days)
            pairs = zip(checks, closest, strict=True)
            checks = [max(pair, key=lambda check: check.chance) for pair in pairs]
        hidden = bool(flat > 0 and _too_wide(flat, usual, 1, unlikely))
        failed = {check.name: check for check in checks if check.chance < unlikely}
        misfit = next((failed[x] for x in PLAINEST if x in failed), None)
        causes = patterns.causes({*failed}, np.median(observed, 0), days) if failed else []
        return cls(checks, misfit, too_wide, hidden, causes)

    @property
    def worst(self) -> Check:
        return min(self.checks, key=lambda check: check.chance)

    @property
    def fits(self) -> bool:
        return not (self.misfit or self.hidden)


def check_residuals(observed: np.ndarray, replicated: np.ndarray, days: np.ndarray) -> list[Check]:
    """Posterior predictive checks (Gelman, Meng and Stern 1996), on residuals [draw, row]."""
    usual = np.median(observed, 0)
    worst, lengths = int(np.abs(usual).argmax()), patterns.run_lengths(usual[None])[0]
    end = int(lengths.argmax())
    run, whole = (end + 1 - int(lengths[end]), end), (0, len(usual) - 1)
    rising = 1 if patterns.trend(usual[None])[0] > 0 else -1
    measures = {
        "scatter": (lambda r: (r**2).sum(1), whole, 0),
        "outlier": (lambda r: np.abs(r).max(1), (worst, worst), usual[worst]),
        "run": (lambda r: patterns.run_lengths(r).max(1), run, usual[end]),
        "drift": (patterns.persistence, run, usual[end]),
        "trend": (lambda r: rising * patterns.trend(r), whole, rising),
    }
    if patterns.is_daily(days):
        measures["weekday"] = lambda r: patterns.weekly(r, days), whole, 0
    if len(usual) >= patterns.FEWEST_ROWS:
        measures["incomplete"] = patterns.shortfall, (whole[1], whole[1]), -1
    chances = {name: (of(replicated) >= of(observed)).mean() for name, (of, *_) in measures.items()}
    chances["trend"] = min(2 * chances["trend"], 1)  # it might have gone either way
    return [
        Check(name, float(chances[name]), rows, bool(side > 0))
        for name, (_, rows, side) in measures.items()
    ]


def _too_wide(deviance: float, usual: np.ndarray, fitted: int, unlikely: float) -> float | None:
    """The noise over the scatter, if a deviance is far below the `usual` ones of replicates.

    Those are taken as a scaled χ² (Satterthwaite 1946), since rows that expect next to nothing add
    no freedom. Fitting takes some away.
    """
    scale = usual.var() / (2 * usual.mean()) if usual.any() else np.inf
    freedom = usual.mean() / scale - fitted
    if not freedom >= 1 or chdtr(freedom, deviance / scale) >= unlikely:
        return None
    factor = float(np.sqrt(freedom * scale / max(deviance, 1e-12)))
    return factor if factor > TOO_WIDE else None


def _reproduced(predictive: Predictive, flat: float) -> bool:
    """Whether the series is one of the model's own curves, but for rounding.

    Its nearest draw is then far nearer than a flat line and than noise would leave it, and nearer
    than the draws are to it. All must have one noise, or the widest would pass for the nearest.
    """
    residuals = predictive.residuals(predictive.observed)
    if predictive.model.counts:
        residuals = np.where(np.abs(predictive.observed - predictive.expected) <= 0.5, 0, residuals)
    deviances = (residuals**2).sum(1)
    least = deviances.min()
    among = least <= min(deviances.mean() - least, residuals.shape[1] / TOO_WIDE**2)
    return bool(least <= EXACT * flat or (among and (least <= CLOSE * flat or not flat)))
