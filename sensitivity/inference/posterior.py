"""What a sampler gives: draws, the evidence, and whether they can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, stdtrit

from sensitivity.inference.checkpoint import Checkpoint, Fingerprint
from sensitivity.inference.diagnostics import RUNS, r_hat
from sensitivity.space import Input

R_HAT = 1.01  # the most at which runs agree
EVIDENCE_ERROR = 0.5  # likewise, for the standard error of the log evidence


@dataclass(frozen=True)
class Posterior:
    priors: Sequence[Input]  # of the first columns; any others are walks and weekday factors
    names: list[str]
    runs: np.ndarray  # [run, draw, input], equally weighted
    log_evidences: np.ndarray  # [run]
    r_hat: np.ndarray  # [input]
    seed: int
    stages: int
    evaluations: int
    failures: int  # evaluations that gave no number, which count as a likelihood of 0
    reason: str  # why the first of them failed
    possible: float  # the share of the prior that does not fail
    fingerprint: Fingerprint
    settled: bool  # runs can agree and all be wrong, if they are slow or miss a mode

    @classmethod
    def of(
        cls,
        scores: np.ndarray,
        log_evidences: np.ndarray,
        stages: int,
        settled: bool,
        saved: Checkpoint,
    ) -> "Posterior":
        """From the prior's coordinates [run, draw, coordinate]."""
        target = saved.target
        runs = np.stack([target.prior.values(run) for run in scores])
        return cls(
            target.prior.inputs,
            target.prior.names,
            runs,
            log_evidences,
            r_hat(runs),
            saved.seed,
            stages,
            target.evaluations,
            target.failures,
            target.reason,
            target.possible_share(),
            saved.fingerprint,
            settled,
        )

    @property
    def draws(self) -> np.ndarray:
        """[draw, input]. The runs take turns, so the first draws are a sample of them all."""
        return self.runs.swapaxes(0, 1).reshape(-1, len(self.names))

    @property
    def inputs(self) -> np.ndarray:
        """The `draws` of the `priors` alone."""
        return self.draws[:, : len(self.priors)]

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_evidences) - np.log(RUNS))

    @property
    def log_evidence_if_possible(self) -> float:
        """Under the prior less its part that fails, as if that had been cut off beforehand."""
        return self.log_evidence - float(np.log(self.possible))

    @property
    def log_evidence_error(self) -> float:
        """One standard error."""
        return float(self.log_evidences.std(ddof=1) / np.sqrt(RUNS))

    @property
    def log_evidence_margin(self) -> float:
        """Half of a 95% interval. From so few runs, that is over three standard errors."""
        return float(stdtrit(RUNS - 1, 0.975)) * self.log_evidence_error

    @property
    def runs_agree(self) -> bool:
        return bool(self.r_hat.max() < R_HAT and self.log_evidence_error < EVIDENCE_ERROR)

    @property
    def converged(self) -> bool:
        return self.runs_agree and self.settled
