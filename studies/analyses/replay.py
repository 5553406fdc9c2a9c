"""The outer loop, replayed on real daily or weekly reports."""

import logging
import math
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
import torch

from policies.outer_loop import Hysteresis
from sensitivity.errors import InputError
from sensitivity.io.periods import periods_of, step_of
from sensitivity.io.reading import Reading
from sensitivity.io.series import read_series
from sensitivity.plots.figure import Plot
from sensitivity.plots.replay import plot_replay
from studies.definition.parameters import SHARED

log = logging.getLogger("fpsp")

CAVEAT = "This replays a rule on history. It is not a forecast: the reports did not follow this X."


@dataclass(frozen=True)
class Replay:
    table: pd.DataFrame  # date, total, previous_total, X
    advice: str
    plot: Plot


def replay(
    reports: Path | str,
    column: str,
    start: date | str,
    period: int,
    *,
    alpha_x: float = 0.4,
    alpha_y: float = 0.0,
    delay: int = 0,
    x_start: int = 0,
    rule: str = "totals",
    **reading: Any,
) -> Replay:
    """`reading` takes the command's other options, which say how to read the table."""
    _check(rule, x_start, alpha_x=alpha_x, alpha_y=alpha_y, delay=delay, T=period)
    period, delay = int(period), int(delay)
    series = read_series(Path(reports), column, Reading(**reading))
    if rule == "printed" and (step := step_of(series)) > 1:
        raise InputError(f"{reports}: has a row every {step} days; --rule printed needs each day")
    counts = periods_of(series, str(start), delay, period, arrivals=rule == "totals")
    loop = Hysteresis(alpha_x, alpha_y, rule == "printed")
    totals = loop.total(torch.tensor(counts.values).T)
    if unknown := int(totals.isnan().sum()):
        log.warning(f"{unknown} of the periods have no known total. X stays wherever it needs one.")
    X = [int(x_start)]
    for previous, total in pairwise(totals):
        X.append(int(loop.next_X(torch.tensor(X[-1]), period, total, previous)))
    days = [str(counts.first + timedelta(delay + period * k)) for k in range(2, len(X) + 1)]
    columns = {"date": days, "total": totals[1:], "previous_total": totals[:-1], "X": X[1:]}
    table = pd.DataFrame(columns)
    advice = _advice(table.iloc[-1], X[-2], period, alpha_x, alpha_y)
    return Replay(table, advice, plot_replay(counts, column, X, delay))


def _check(rule: str, x_start: int, **values: float) -> None:
    for name, value in values.items():
        if not SHARED[name].allows(value):
            raise InputError(f"{name} is {value}; {SHARED[name].advice}")
    if not 0 <= x_start <= values["T"] or values["T"] % 1 or values["delay"] % 1:
        raise InputError(
            "the period and the delay are whole days, and --x-start lies in the period"
        )
    if rule not in ("totals", "printed"):
        raise InputError(f"--rule is {rule!r}; choose from totals, printed")


def _advice(last: pd.Series, before: int, period: int, alpha_x: float, alpha_y: float) -> str:
    total, previous = last["total"], last["previous_total"]
    opens, closes = (1 - alpha_x) * previous, (1 + alpha_y) * previous
    why = f"The last period's total was {total:,.10g}, after {previous:,.10g}. That is "
    if math.isnan(total + previous):
        why = "One of the last two totals is unknown, so the rule cannot be applied, and X stays"
    elif total < opens:
        why += f"below {opens:,.10g}, so X rises by one"
        why += ", but the period is all open" if before == period else ""
    elif total > closes:
        why += f"above {closes:,.10g}, so X falls by one"
        why += ", but it is already 0" if before == 0 else ""
    else:
        why += f"between {opens:,.10g} and {closes:,.10g}, so X stays"
    return f"From {last['date']}, X = {last['X']} open days in {period}. {why}.\n{CAVEAT}"
