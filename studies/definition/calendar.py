"""Days and dates. A study's `start_date` is day 0."""

import re
from datetime import date, timedelta

ISO = re.compile(r"\d{4}-\d\d-\d\d")


def date_of(start: date, day: float) -> date:
    """The date in which the instant `day` falls."""
    return start + timedelta((day + 1e-9) // 1)
