"""What was observed, and how it comes from the model: the entries of [[reports]]."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool

from policies.declaration import Parameter
from sensitivity.errors import InputError
from sensitivity.io.windows import Windows
from studies.definition.calendar import ISO
from studies.definition.delays import Delay
from studies.definition.fields import Amount, Section, Several, Word, number, parameters_in

EXAMPLE = '[[reports]], with file = "cases.csv", column = "cases" and entered = "I" below it'
SIZES = {  # each noise, and the setting that sizes it
    "poisson": None,
    "negative_binomial": "overdispersion",
    "normal": "sd",
    "lognormal": "sd",
    "binomial": "tested",
}
KEYS = {"incidence": "entered", "prevalence": "in", "ascertainment": "fraction"}  # the file's
SETTINGS = {  # as the parameters that a name in their place creates
    "ascertainment": Parameter("share that is reported"),
    "overdispersion": Parameter("overdispersion of the reports"),
    "sd": Parameter("scatter of the reports"),
    "tested": Parameter("persons tested"),
    "autocorrelation": Parameter("correlation of errors a day apart", None, -1, 1),
}


def _date_or_number(value: Any) -> float | date:
    if isinstance(value, date) or (isinstance(value, str) and ISO.fullmatch(value)):
        return date.fromisoformat(str(value)[:10])
    return number(value)


def _as_of(value: Any) -> float | date | None:
    return None if value == "today" else _date_or_number(value)


When = Annotated[Any, BeforeValidator(_date_or_number)]
Names = Annotated[list[str], Several, Field(min_length=1)]
Lagging = Annotated[Any, BeforeValidator(Delay.read)]


class ReportEntry(Section):
    file: str
    """the table, relative to the study file"""
    column: str = ""
    """the column to fit"""
    incidence: Annotated[Names | None, Field(alias="entered")] = None
    """the compartments whose incidence is reported"""
    prevalence: Annotated[Names | None, Field(alias="in")] = None
    """the compartments whose prevalence is reported"""
    expected: str | None = None
    """which of a plain function's results is reported; by default the column's name"""
    ascertainment: Annotated[Amount, Field(alias="fraction")] = 1.0
    """the ascertainment, which is the share that is reported"""
    noise: Annotated[Literal[*SIZES], Word] | None = None  # type: ignore[valid-type]
    """by default poisson, or what overdispersion or tested implies"""
    overdispersion: Amount | None = None
    """of negative binomial noise"""
    sd: Amount | None = None
    """of normal or lognormal noise"""
    tested: Amount | None = None
    """the persons tested for each row, under binomial noise"""
    tested_column: str | None = None
    """the column that gives those persons"""
    delay: Lagging = None
    """from an event to its report: gamma, lognormal, or a list of daily chances"""
    weekday: StrictBool = False
    """whether to fit a factor for each day of the week"""
    truncation: Lagging = None
    """how the latest rows fill up: a distribution of the days to as_of, written as a delay is"""
    autocorrelation: Amount | None = None
    """the correlation of errors a day apart, under normal or lognormal noise"""
    outliers: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.0
    """the share of counts that may be far off, as after a dump, a holiday or a correction"""
    line_list: StrictBool = False
    """whether each row is one case; column then names the column that dates it"""
    sum_days: Annotated[int, Field(ge=1, le=1000, strict=True)] | None = None
    """fit sums over so many days, counted back from the last"""
    cumulative: Annotated[bool, Field(strict=True)] | None = None
    """whether the column is a running total"""
    dated: Annotated[Literal["start", "end"], Word] | None = None
    """which end of its days a row's date is; a header such as week_ending also says so"""
    from_day: When = -math.inf
    """the first day or date to fit"""
    until_day: When = math.inf
    """the last day or date to fit"""
    label: str | None = None
    """a name for messages and plots"""
    where: dict[str, Any] = {}
    """the rows to keep, as the value or values of some columns"""
    date_column: str | None = None
    """the column of times, if several could be"""
    date_order: Annotated[Literal["dmy", "mdy"], Word] | None = None
    """needed where the day and the month could swap"""
    decimal: Literal[".", ","] | None = None
    """the decimal mark, where the table leaves it open"""
    repeats: Annotated[Literal["sum", "last"], Word] | None = None
    """how to treat several rows for one day, which are otherwise refused"""
    gaps: Annotated[Literal["zero", "unknown"], Word] | None = None
    """what a missing row means; with no such key it is unknown, with a warning"""
    weeks: Annotated[Literal["iso", "mmwr"], Word] | None = None
    """whose numbered weeks: ISO's begin on Monday, and the CDC's on Sunday"""
    as_of: Annotated[Any, BeforeValidator(_as_of)] = None
    """use only the rows and revisions that were known by the end of this date"""
    as_of_column: str | None = None
    """the column that dates revisions, of which the latest is read"""

    def law(self) -> tuple[str, dict[str, float | str]]:
        """The noise, which its setting may imply, and each setting that applies."""
        stated = {key: x for key in SETTINGS if (x := getattr(self, key)) is not None}
        if self.tested_column and self.tested is not None:
            raise InputError("tested and tested_column say the same; keep one")
        sizes = [key for key in stated if key in SIZES.values()]
        if self.tested_column:
            sizes.append("tested")
        fitting = [noise for noise, size in SIZES.items() if size == next(iter(sizes), None)]
        if not self.noise and len(fitting) > 1:
            raise InputError('sd needs noise = "normal" or noise = "lognormal"')
        noise = self.noise or fitting[0]
        if stray := [size for size in sizes if size != SIZES[noise]]:
            raise InputError(f'{stray[0]} does not apply to noise = "{noise}"; remove it')
        if SIZES[noise] and not sizes:
            raise InputError(f'noise = "{noise}" needs {SIZES[noise]}: a number, or a name')
        if self.autocorrelation is not None and SIZES[noise] != "sd":
            raise InputError(
                'autocorrelation needs noise = "normal" or noise = "lognormal", with an sd'
            )
        if self.outliers and noise not in ("poisson", "negative_binomial"):
            raise InputError(f'outliers does not apply to noise = "{noise}"; remove it')
        return noise, stated


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation(Windows):
    """One series, and how it comes from the model."""

    kind: Literal["incidence", "prevalence", "expected"]
    sources: tuple[str, ...]  # compartments, or the name of a plain function's result
    noise: str
    settings: Mapping[str, float | str]  # those of SETTINGS that apply: numbers, or names
    outliers: float = 0.0  # their share of the rows
    delay: Delay | None = None
    truncation: Delay | None = None
    as_of: np.ndarray | None = None  # [row]: the day on which it was read, under truncation
    weekdays: tuple[str, ...] = ()  # the names of the factors of day 0 to day 6
    shares: np.ndarray | None = None  # [row]: once calibrated, what it reports of the truth

    @property
    def delays(self) -> dict[str, Delay]:
        found = {"delay": self.delay, "truncation": self.truncation}
        return {key: each for key, each in found.items() if each}

    @property
    def distorted(self) -> bool:
        """Whether a row is more than a fraction of what the model has at its times."""
        summed = self.kind == "expected" and self.starts[0] < self.ends[0]
        return bool(self.delays or self.weekdays or summed)

    def extended(self, starts: np.ndarray, ends: np.ndarray) -> Self:
        """With later rows, whose values are unknown, and which are complete."""

        def longer(rows: np.ndarray | None, later: Any) -> Any:
            return None if rows is None else np.r_[rows, np.broadcast_to(later, len(ends))]

        return replace(
            self,
            days=longer(self.days, starts + self.days[-1] - self.starts[-1]),
            starts=longer(self.starts, starts),
            ends=longer(self.ends, ends),
            values=longer(self.values, np.nan),
            tested=longer(self.tested, None if self.tested is None else self.tested[-1]),
            as_of=longer(self.as_of, np.inf),
        )

    @property
    def key(self) -> str:
        """Its kind, as a study file has it."""
        return KEYS.get(self.kind, self.kind)

    @property
    def day_after(self) -> float:
        """The first whole day that its last row does not tell of."""
        end = math.ceil(self.ends[-1] - 1e-9)
        return float(end if self.kind == "incidence" else max(end, self.days[-1] // 1 + 1))

    @property
    def counts(self) -> bool:
        return self.noise not in ("normal", "lognormal")


def observation_parameters(observations: Iterable[Observation]) -> dict[str, Parameter]:
    """The parameters that the reports name. They create those that the study does not have."""
    found: dict[str, Parameter] = {}
    for each in observations:
        for key, entry in each.settings.items():
            found |= parameters_in(entry, SETTINGS[key])
        for key, delay in each.delays.items():
            found |= delay.parameters(key)
    return found
