"""The effective reproduction number, and the infections, on each day up to today."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.layout import layout_of
from sensitivity.plots.figure import Plot
from sensitivity.plots.predictive import Course, plot_courses
from sensitivity.space import Space
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.past import ALIKE, TRIES, two_choices
from studies.analyses.calibration.paths import BANDS, bands, by_day
from studies.results import Finding, answer, brief, caveat
from studies.results.findings import wording
from studies.simulation.simulator import RT, Series

MOMENT = 1e-3  # days
SURE = 0.9  # the chance at which an epidemic is said to grow or to shrink
WORK = 5e7  # draws times days times infected states squared
FEWEST = 250  # draws


def table_of(fit: Fit) -> tuple[pd.DataFrame, int]:
    """And how many draws it rests on, which are fewer for a large model or a long past.

    Rt is that at the start of each day. Today's is that just before, since what begins today is
    still to be chosen or seen, and today's infections are their rate at that moment.
    """
    study, today = fit.study, _last_settled(fit)
    days = np.arange(today + 1)
    size = len(days) * len(layout_of(study.model).infected) ** 2
    points = fit.posterior.draws[: max(int(WORK / size), FEWEST)]
    times = np.r_[days[:-1], today - MOMENT, today]
    series = [RT, Series(study.model.infected, incidence=True)]
    numbers, totals = fit.likelihood.simulate(points, series, times).series
    daily = np.diff(np.delete(totals, -2, 1))
    infections = np.c_[daily, (totals[:, -1] - totals[:, -2]) / MOMENT].clip(0)
    columns = {**by_day(study.text, days), **bands(numbers[:, :-1].clip(max=1e300))}
    columns["p_below_1"] = (numbers[:, :-1] < 1).mean(0)
    columns |= {f"infections_{name}": x for name, x in bands(infections).items()}
    return pd.DataFrame(columns), len(points)


def _last_settled(fit: Fit) -> float:
    """Today, or an earlier day from which a choice acts, though too late to move the reports."""
    today, axes = fit.likelihood.until, Space(fit.study.space.axes)
    if not len(axes):
        return today
    points, ends = fit.posterior.draws[:TRIES], np.arange(1, today + 1) - MOMENT
    one, other = (
        fit.likelihood.simulate(points, [RT], ends, choices).series[0]
        for choices in two_choices(axes, len(points))
    )
    moved = (np.abs(one - other) > ALIKE * one).any(0)
    return float(max(moved.argmax(), 1)) if moved.any() else today


def findings(fit: Fit, table: pd.DataFrame, draws: int) -> Iterator[Finding]:
    today = table.iloc[-1].to_dict() | {"draws": draws}
    chance = today["p_below_1"]
    trend = "shrinking" if chance >= SURE else "growing" if chance <= 1 - SURE else "unclear"
    yield answer("rt_today", **today)
    yield from (brief("rt_figure", trend=trend, **today), brief("rt_chance", **today))
    if not (fit.fits and fit.posterior.converged):
        yield caveat("rt_doubted", converged=fit.posterior.converged)


def plot(fit: Fit, table: pd.DataFrame, draws: int) -> Plot:
    say, infections = wording(fit.study, "calibrate"), table[["day"]].copy()
    infections[[*BANDS]] = table[[f"infections_{name}" for name in BANDS]]
    title = say(answer("rt_title", **table.iloc[-1].to_dict(), draws=draws))
    courses = [Course("Rt", table, title, mark=1), Course("Infections a day", infections)]
    return plot_courses(courses, fit.study.text.start_date)
