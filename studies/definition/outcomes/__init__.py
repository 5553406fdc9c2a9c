"""What can be asked of a simulation."""

from studies.definition.outcomes import (
    closures,
    effective,
    openness,
    peaks,
    reproduction,
    totals,
    trend,
)

# In the order of a table's columns.
OUTCOMES = peaks.OUTCOMES | trend.OUTCOMES | totals.OUTCOMES | openness.OUTCOMES
OUTCOMES |= reproduction.OUTCOMES | peaks.OVERALL | closures.OUTCOMES | effective.OUTCOMES
