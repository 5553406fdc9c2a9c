"""The keys that settle what a table of reports leaves open, for `advise` and a study alike."""

from dataclasses import dataclass
from datetime import date

from sensitivity.errors import InputError
from sensitivity.io import dates
from sensitivity.io.choosing import Where
from sensitivity.io.names import Spelling, as_key, as_option

CHOICES = {
    "date_order": dates.ORDERS,
    "repeats": ("sum", "last"),
    "dated": ("start", "end"),
    "gaps": ("zero", "unknown"),
    "weeks": ("iso", "mmwr"),
}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a table of reports. Messages name these as options, or as a study's keys."""

    where: Where = None
    date_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    repeats: str | None = None
    dated: str | None = None
    gaps: str | None = None
    weeks: str | None = None
    as_of: date | float | str | None = None
    as_of_column: str | None = None
    cumulative: bool | None = None
    line_list: bool = False  # each row is one case
    prevalence: bool = False  # each row is a value at one time, and not a count over its days
    in_study: bool = False  # a study has a day 0, so its tables may count days in place of dates
    day_0: date | None = None

    def __post_init__(self) -> None:
        for name, known in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *known):
                raise InputError(f"{self.spell(name, str(value))} must be {' or '.join(known)}")

    @property
    def spell(self) -> Spelling:
        return as_key if self.in_study else as_option

    def either(self, name: str) -> str:
        return " or ".join(self.spell(name, value) for value in CHOICES[name])

    def time_of(self, when: date | float, calendar: bool) -> float:
        """A date or a day's number, as an ordinal if times are by the `calendar`, else as a day."""
        if isinstance(when, date) and calendar:
            return when.toordinal()
        if not (isinstance(when, date) or calendar):
            return when
        if self.day_0 is None:
            found = f"{when} is a date" if isinstance(when, date) else "has dates"
            raise InputError(f"{found}, so the study needs a start_date, the date of day 0")
        zero = self.day_0.toordinal()
        return when.toordinal() - zero if isinstance(when, date) else when + zero
