"""One fit of a study to some reports: the posterior, what it predicts, and how that compares."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.inference import Impossible, Posterior, sample
from sensitivity.inference.checks import Check, check_residuals
from sensitivity.inference.diagnostics import Learned
from sensitivity.progress import Progress, progress
from sensitivity.space import Space
from studies.analyses.calibration.likelihood import Forecast, Likelihood
from studies.analyses.calibration.past import TRIES, require_settled_past
from studies.definition.observations import Observation
from studies.definition.study import Study
from studies.simulation.study_function import runner_for

UNLIKELY = 0.001  # the chance, shared among the series, below which a check fails


@dataclass(frozen=True)
class Fit:
    study: Study
    posterior: Posterior
    forecasts: Sequence[Forecast]

    @classmethod
    def of(
        cls,
        study: Study,
        reports: Sequence[Observation],
        checkpoint: Path | None = None,
        seed: int | None = None,
        client: Any = None,
    ) -> "Fit":
        likelihood, priors = Likelihood(study, reports), Space(uncertain=study.space.uncertain)
        guesses = priors.quantiles(np.random.default_rng(0).random((TRIES, len(priors))))
        with within(study.source.origin):
            require_settled_past(likelihood, guesses)
            try:
                with _progress_if_any(f"{study.name}: calibrating") as report:
                    posterior = sample(
                        likelihood,
                        priors.inputs,
                        seed=seed,
                        runner=client and runner_for(study, client),
                        checkpoint=checkpoint,
                        stamp=_stamp(reports),
                        progress=report,
                    )
            except Impossible as error:
                raise InputError(f"{error}; {_why_impossible(likelihood, guesses)}") from None
            require_settled_past(likelihood, posterior.draws)
        return cls(study, posterior, likelihood.forecast(posterior.draws)[0])

    @property
    def reports(self) -> list[Observation]:
        return [each.report for each in self.forecasts]

    @cached_property
    def replicates(self) -> list[np.ndarray]:
        """For each report, [draw, row]: the posterior predictive distribution."""
        rng = np.random.default_rng(self.posterior.seed)
        return [each.replicate(rng) for each in self.forecasts]

    @cached_property
    def checks(self) -> list[tuple[Observation, Check]]:
        return [
            (each.report, check)
            for each, replicates in zip(self.forecasts, self.replicates, strict=True)
            for check in check_residuals(*map(each.residuals, (each.report.values, replicates)))
        ]

    @property
    def misfits(self) -> list[tuple[Observation, Check]]:
        least = UNLIKELY / len(self.forecasts)
        return [(report, check) for report, check in self.checks if check.chance < least]

    @cached_property
    def learned(self) -> Learned:
        return Learned.of(self.study.space.uncertain, self.posterior.draws)


@contextmanager
def _progress_if_any(task: str) -> Iterator[Progress]:
    """A saved posterior takes no work, and shows none."""
    with ExitStack() as stack:
        shown = cache(lambda: stack.enter_context(progress(task)))
        yield lambda done, total: shown()(done, total)


def _stamp(reports: Sequence[Observation]) -> str:
    rows = [[each.starts, each.ends, each.values] for each in reports]
    return hashlib.sha256(np.concatenate(rows, 1).tobytes()).hexdigest()


def _why_impossible(likelihood: Likelihood, points: np.ndarray) -> str:
    for each in likelihood.forecast(points)[0]:
        if len(rows := np.flatnonzero((each.log_density() == -np.inf).all(0))):
            report, row = each.report, rows[0]
            return (
                f"{report.label} has {report.values[row]:g} on day {report.days[row]:g}, where "
                f"the model expects {each.expected[0, row]:g}. See to its initial_ values, start "
                "it sooner, or leave the row out with from_day"
            )
    return "mend the cause, or keep the priors to what is possible"
