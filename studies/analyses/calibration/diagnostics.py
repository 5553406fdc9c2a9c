"""What is to be said of a fit. Its warnings stand on every answer that is built on it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sensitivity.inference.diagnostics import rows_left
from sensitivity.inference.observation import outlying
from sensitivity.inference.predictive import Predictive, rows_digest
from studies.analyses.calibration.fitting import Fit
from studies.definition.observations import Observation
from studies.results import Finding, answer, check, warning

SUSPECT = 0.02  # the chance below which a check that passes is still mentioned
MANY_FAILURES = 0.01  # of the prior, or of the simulations
FEW_ROWS = 100  # effective ones, of a table of draws
LIKELY_OUTLIER = 0.5  # the posterior chance from which a row is named as one
RECENT = 14  # days


def verdict(fit: Fit) -> Iterator[Finding]:
    posterior, assessed = fit.posterior, fit.assessments
    misfit = any(each.misfit for each in assessed.values())
    yield answer("verdict", fits=fit.fits, misfit=misfit, converged=posterior.converged)
    if not posterior.converged:
        yield warning("not_converged", posterior=posterior)
    for seen, found in assessed.items():
        yield check("chances", seen=seen, checks=found.checks)
        if found.misfit:
            yield warning("misfit", seen=seen, check=found.misfit, causes=found.causes)
        elif fit.fits and found.worst.chance < SUSPECT / len(assessed):
            yield answer("imperfect", seen=seen, check=found.worst)
        if found.hidden:
            yield warning("noise_hides_all", seen=seen)
        elif found.too_wide:
            yield warning("noise_too_wide", seen=seen, factor=found.too_wide)
        if seen.outliers:
            yield from _outliers(seen, fit.predictives[seen])
    yield check("sampler", posterior=posterior)


def _outliers(seen: Observation, predictive: Predictive) -> Iterator[Finding]:
    """One among the latest rows may instead be the start of a change, so it is a warning."""
    alone = outlying(seen.values, predictive.expected, seen.outliers)
    rows = np.flatnonzero(np.exp(alone - predictive.log_density()).mean(0) > LIKELY_OUTLIER)
    if len(rows):
        recent = bool(seen.ends[rows[-1]] > seen.ends[-1] - RECENT)
        yield (warning if recent else answer)(
            "outliers", seen=seen, rows=rows.tolist(), recent=recent
        )


def lessons(fit: Fit, intervals: Mapping[str, str]) -> Iterator[Finding]:
    posterior, learned = fit.posterior, fit.learned
    told = {name: x for name, x in intervals.items() if name not in learned.uninformed}
    if 0 < len(told) <= 4 and posterior.converged and fit.fits:
        yield answer("estimates", intervals=told)
    if learned.uninformed:
        yield answer("uninformed", names=learned.uninformed)
    for names, correlation in learned.confounded[:5]:
        yield answer("confounded", names=names, correlation=correlation)
    for name, side in learned.conflicts.items():
        yield warning("prior_conflict", name=name, side=side)
    if max(1 - posterior.possible, posterior.failures / posterior.evaluations) > MANY_FAILURES:
        yield warning("impossible", posterior=posterior)
    for table, rows in rows_left(posterior.priors, posterior.inputs).items():
        if rows < FEW_ROWS:
            yield warning("few_rows", table=table, rows=rows)


def evidence(fit: Fit) -> dict[str, Any]:
    value, margin = fit.posterior.log_evidence_if_possible, fit.posterior.log_evidence_margin
    return {
        "log_evidence": value,
        "log_evidence_error": fit.posterior.log_evidence_error,
        "log_evidence_interval": [value - margin, value + margin],
        "possible_share": fit.posterior.possible,
        "rows_digest": rows_digest(fit.predictives.values()),
    }


def forecasting(holdout: Mapping[str, Any]) -> Iterator[Finding]:
    """From the record of a holdout, which may be an earlier command's."""
    if not holdout.get("converged", True):
        yield warning("holdout_not_converged", days=holdout["days"])
    for scores in holdout["scores"]:
        yield answer("holdout", days=holdout["days"], **scores)
        if scores["naive_crps"] is not None and scores["crps"] > scores["naive_crps"]:
            yield warning("worse_than_naive", days=holdout["days"], **scores)
