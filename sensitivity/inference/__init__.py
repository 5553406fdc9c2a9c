"""Posteriors of any batched log likelihood, and what can be said of them."""

from sensitivity.inference.posterior import Posterior
from sensitivity.inference.smc import sample
from sensitivity.inference.target import Impossible
from sensitivity.inference.unknowns import Walk, Weekdays

__all__ = ["Impossible", "Posterior", "Walk", "Weekdays", "sample"]
