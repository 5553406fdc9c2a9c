"""What an analysis returns, and how that becomes files and sentences."""

from studies.results.findings import Finding, answer, brief, caveat, check, learning, table, warning
from studies.results.result import Result
from studies.results.writing import recorded

__all__ = [
    "Finding",
    "Result",
    "answer",
    "brief",
    "caveat",
    "check",
    "learning",
    "recorded",
    "table",
    "warning",
]
