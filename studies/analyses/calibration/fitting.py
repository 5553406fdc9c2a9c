"""One fit of a study to some reports: the posterior, what it predicts, and how that compares."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.inference import Impossible, Posterior, sample
from sensitivity.inference.checks import Assessment
from sensitivity.inference.diagnostics import Learned
from sensitivity.inference.predictive import Predictive
from sensitivity.inference.unknowns import Unknowns
from sensitivity.progress import progress_if_any
from studies.analyses.calibration.likelihood import Likelihood
from studies.analyses.calibration.past import TRIES, require_settled_past
from studies.definition.observations import Observation
from studies.definition.study import Study
from studies.simulation.study_function import runner_for

UNLIKELY = 0.001  # the chance, shared among the series, below which a check fails


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    posterior: Posterior
    predictives: Mapping[Observation, Predictive]

    @classmethod
    def of(
        cls,
        study: Study,
        observations: Sequence[Observation],
        checkpoint: Path | None = None,
        seed: int | None = None,
        client: Any = None,
    ) -> Self:
        """The walks are fitted up to the last of these observations, and drawn from there on."""
        rows = np.concatenate([[each.starts, each.ends, each.values] for each in observations], 1)
        with within(study.source.origin), progress_if_any(f"{study.name}: calibrating") as report:
            likelihood = Likelihood(study, observations)
            require_settled_past(likelihood, guesses := _guesses(likelihood))
            try:
                posterior = sample(
                    likelihood,
                    study.space.uncertain,
                    joint=likelihood.joint,
                    residuals=likelihood.residuals,
                    noise=likelihood.noise,
                    memory=likelihood.memory,
                    seed=seed,
                    runner=client and runner_for(study, client),
                    checkpoint=checkpoint,
                    stamp=hashlib.sha256(rows.tobytes()).hexdigest(),
                    progress=report,
                )
            except Impossible as error:
                raise InputError(f"{error}; {_why_impossible(likelihood, guesses)}") from None
            require_settled_past(likelihood, posterior.draws)
        return cls(likelihood, posterior, likelihood.predict(posterior.draws)[0])

    @property
    def study(self) -> Study:
        return self.likelihood.study

    def predict(self, observations: Sequence[Observation]) -> dict[Observation, Predictive]:
        """Any rows of the study's series, such as the later ones of `Observation.extended`."""
        likelihood = Likelihood(self.study, observations, self.likelihood.until)
        predictives, failures = likelihood.predict(self.posterior.draws)
        for why in failures.values():
            origin = self.study.source.origin
            raise InputError(f"{origin}: some draws fail after the days that were fitted: {why}")
        return predictives

    @cached_property
    def values(self) -> dict[str, Any]:
        """Of every parameter: a number, or [draw, 1]."""
        return self.likelihood.values(self.posterior.draws)

    @cached_property
    def replicates(self) -> dict[Observation, np.ndarray]:
        """[draw, row]: the posterior predictive distribution."""
        rng = np.random.default_rng(self.posterior.seed)
        return {seen: each.replicate(rng) for seen, each in self.predictives.items()}

    @cached_property
    def assessments(self) -> dict[Observation, Assessment]:
        unknowns, unlikely = len(self.posterior.names), UNLIKELY / len(self.predictives)
        return {
            seen: Assessment.of(each, self.replicates[seen], unknowns, unlikely, seen.days)
            for seen, each in self.predictives.items()
        }

    @property
    def fits(self) -> bool:
        return all(each.fits for each in self.assessments.values())

    @cached_property
    def learned(self) -> Learned:
        return Learned.of(self.posterior.priors, self.posterior.inputs)


def _guesses(likelihood: Likelihood) -> np.ndarray:
    """[draw, name], from the priors."""
    prior = Unknowns(likelihood.study.space.uncertain, likelihood.joint)
    return prior.values(prior.draw(TRIES, np.random.default_rng(0)))


def _why_impossible(likelihood: Likelihood, points: np.ndarray) -> str:
    for seen, each in likelihood.predict(points)[0].items():
        for row in np.flatnonzero((each.log_density() == -np.inf).all(0)):
            return (
                f"{seen.label} has {seen.values[row]:g} on day {seen.days[row]:g}, where "
                f"the model expects {each.expected[0, row]:g}. See to its initial_ values, start "
                "it sooner, or leave the row out with from_day"
            )
    return "mend the cause, or keep the priors to what is possible"
