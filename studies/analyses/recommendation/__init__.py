"""The best policy that keeps a study's limits, and what is worth learning before choosing."""

from studies.analyses.recommendation.analysis import Recommended, find_policy

__all__ = ["Recommended", "find_policy"]
