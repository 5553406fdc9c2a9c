"""A commented study that forecasts a file of reports, with one set of choices for every file."""

import json
import math
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sensitivity.errors import InputError
from sensitivity.io.choosing import conditions
from sensitivity.lazy import jinja2
from studies.definition.file.survey import Found, Survey


class Kind(NamedTuple):
    share: float  # of infections
    delay: tuple[float, float]  # its mean and sd, from the start of being infectious
    lead: int  # days from day 0 to the first row, which hold nearly all of that delay


KINDS = {"cases": Kind(0.4, (3, 2), 14), "deaths": Kind(0.005, (22, 12), 42)}
LATENT, INFECTIOUS = 3, 4  # days
USUAL, REACH = 0.1, 0.3  # the log of R0's prior median, and how far the reports' may lie from it
FEW = 3  # counts in a week, before which an outbreak has not begun
OFF = "## "  # before each line of a decision that is not asked for


def starter(found: Survey, file: str, population: float, limit: float | None) -> str:
    """With a `limit` on a week's reports, the study also asks for a policy."""
    series = {k: x for k, x in (("cases", found.cases), ("deaths", found.deaths)) if x}
    subject, main = next(iter(series.items()))
    if not (most := main.weekly.max()) < population:
        raise InputError(f"{file}: has {most:,.0f} {subject} in a week; raise --population")
    start, firsts = _beginning(series)
    weekly, starts = main.weekly[firsts[subject] :] + 1, main.rows.starts[firsts[subject] :]
    growth = max(np.polyfit(starts - start, np.log(weekly), 1)[0], -0.1)  # a day
    log_r = math.log((1 + growth * LATENT) * (1 + growth * INFECTIOUS))
    # However many were reported, some must be left to infect.
    share = min(_rounded(max(KINDS[subject].share, 2 * main.rows.values.sum() / population)), 1)
    infected = weekly[:2].mean() / share * math.exp(-growth * (starts[0] - start))
    fatal = None
    if found.cases and found.deaths:
        fatal = min(share * (found.deaths.weekly.mean() + 0.1) / weekly.mean(), 0.5)
    fractions = {"deaths": "fatal", subject: "reported"}

    source = Path(__file__).with_name("starter.toml.j2").read_text(encoding="utf-8")
    template = jinja2.Template(source, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return _aligned(
        template.render(
            subject=subject,
            start=_day(main, start) if main.rows.day_0 else None,
            latent=LATENT,
            infectious=INFECTIOUS,
            population=f"{population:_.0f}",
            share=share,
            log_r=round(float(np.clip(USUAL, log_r - REACH, log_r + REACH)), 2),
            log_infected=round(math.log(min(infected, population / 20)), 1),
            log_fatal=fatal and round(math.log(fatal), 1),
            reports={
                name: _entry(name, each, file, fractions[name], firsts[name])
                for name, each in series.items()
            },
            off=OFF if limit is None else "",
            limit=f"{_rounded(2 * most + 10) if limit is None else limit:_.10g}",
        )
    )


def _beginning(series: Mapping[str, Found]) -> tuple[float, dict[str, int]]:
    """Day 0, and the first row of each series that is fitted. Each has two rows at least."""
    subject, main = next(iter(series.items()))
    first = min(int((main.weekly >= FEW).argmax()), len(main.weekly) - 2)
    start = main.rows.starts[first] - KINDS[subject].lead
    start = min(start, *(x.rows.starts[-2] - KINDS[name].lead for name, x in series.items()))
    if not main.rows.day_0:
        start = 0  # the table's own
    firsts = {k: x.rows.starts.searchsorted(start + KINDS[k].lead) for k, x in series.items()}
    firsts = {name: min(int(row), len(series[name].weekly) - 2) for name, row in firsts.items()}
    return start, firsts | {subject: max(first, firsts[subject])}


def _entry(name: str, found: Found, file: str, fraction: str, first: int) -> list[str]:
    """The lines of its [[reports]]."""
    mean, sd = KINDS[name].delay
    keys = {"file": file, "column": found.column, **found.keys}
    if "where" in keys:
        keys["where"] = {
            k: x[0] if len(x) == 1 else x for k, x in conditions(keys["where"]).items()
        }
    keys |= {
        "from_day": _day(found, found.rows.days[first]),
        "entered": "I",
        "fraction": fraction,
        "delay": {"gamma": {"mean": mean, "sd": sd}},
        "overdispersion": f"scatter_{name}",
        "outliers": 0.02,
    }
    notes = {
        "from_day": "earlier rows are not fitted",
        "entered": "counted from when they become infectious",
        "delay": "ASSUMED: the days from then to the date in the file",
        "outliers": "so that a dump or a correction is not taken for a trend",
        **found.notes,
    }
    return [
        f"{key} = {_toml(value)}" + (f"  # {notes[key]}" if key in notes else "")
        for key, value in keys.items()
    ]


def _day(found: Found, day: float) -> date | float:
    return found.rows.day_0 + timedelta(day) if found.rows.day_0 else float(day)


def _rounded(value: float) -> float:
    return float(f"{value:.1g}")


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        bare = {k if k.isascii() and k.isidentifier() else _toml(k): x for k, x in value.items()}
        return f"{{ {', '.join(f'{key} = {_toml(x)}' for key, x in bare.items())} }}"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def _aligned(text: str) -> str:
    """With the comments in one column."""
    parts = (line.rpartition("  # ") for line in text.splitlines())
    return "".join(
        f"{code:<46}{mark}{rest}\n" if mark else f"{rest}\n" for code, mark, rest in parts
    )
