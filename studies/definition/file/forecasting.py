"""What is asked of a forecast or a backtest, checked before anything is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

from sensitivity.errors import InputError, suggest, within
from studies.definition.file.origins import FEWEST_WEEKS, as_known, day_of, past_origins
from studies.definition.requirements import require_reports
from studies.definition.study import Study
from studies.definition.weeks import WEEK

MOST_WEEKS, MOST_ORIGINS = 52, 520
When = date | float | str | None


@dataclass(frozen=True)
class ForecastRequest:
    study: Study  # as it was known on the day that was asked for
    earlier: bool  # whether a day was asked for
    weeks: int
    reference: float | None  # the day from which the horizons count, unless the last reported
    location: str | None
    targets: Mapping[str, str]

    @classmethod
    def of(
        cls,
        study: Study,
        weeks: int,
        as_of: When,
        reference_date: When,
        location: str | None,
        targets: Mapping[str, str] | None,
    ) -> Self:
        require_reports(study)
        _require_count("--weeks", weeks, MOST_WEEKS)
        if as_of is not None:
            with within("--as-of"):
                study = as_known(study, day_of(as_of, study.text.start_date))
        with within("--reference-date"):
            reference = None if reference_date is None else _reference(study, reference_date)
        with within("--target"):
            _check_targets(study, targets or {})
        return cls(study, as_of is not None, weeks, reference, location, targets or {})


@dataclass(frozen=True)
class BacktestRequest:
    study: Study
    weeks: int
    asked: int  # origins
    origins: Sequence[Study]  # oldest first
    unread: Mapping[float, str]  # the days among them whose reports are refused, and why
    too_early: str  # why nothing older can be read, if that is so

    @classmethod
    def of(cls, study: Study, origins: int, weeks: int) -> Self:
        require_reports(study)
        _require_count("--origins", origins, MOST_ORIGINS)
        _require_count("--weeks", weeks, MOST_WEEKS)
        found: list[Study] = []
        unread: dict[float, str] = {}
        older: dict[float, str] = {}  # than all that are found
        for day, then in past_origins(study):
            if isinstance(then, InputError):
                older[day] = str(then).removeprefix(f"{study.source.origin}: ")
                continue
            found, unread, older = [then, *found], unread | older, {}
            if len(found) + len(unread) >= origins:
                break
        why = next(iter(older.values()), "")
        if not found:
            need = f"{FEWEST_WEEKS} weeks of reports, and then a week whose rows are all complete"
            cause = f"an earlier date cannot be read: {why}" if why else f"it needs {need}"
            raise InputError(f"{study.source.origin}: a backtest has no origin, since {cause}")
        return cls(study, weeks, origins, found, unread, why)


def _require_count(option: str, count: int, most: int) -> None:
    if count not in range(1, most + 1) or isinstance(count, float):
        raise InputError(f"{option} is {count}; give a whole number from 1 to {most}")


def _reference(study: Study, when: date | float | str) -> float:
    day, last = day_of(when, study.text.start_date), (study.today or 0.0) - 1
    if day <= last - WEEK:
        raise InputError(
            f"the week after {when} is reported already; give a later date, or use --as-of to "
            "forecast from what was known then"
        )
    if day > last + WEEK * MOST_WEEKS:
        raise InputError(f"{when} is over {MOST_WEEKS} weeks after the last report; mend it")
    return day


def _check_targets(study: Study, targets: Mapping[str, str]) -> None:
    labels = [each.label for each in study.observations]
    for label in targets:
        if label not in labels:
            raise InputError(f"{label} is no series of the study; {suggest(label, labels)}")
    names = [name for label in labels if (name := targets.get(label, label))]
    if not names or len({*names}) < len(names):
        raise InputError("keep at least one series, and give each a name of its own")
