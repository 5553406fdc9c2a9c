"""A fit as plots, and its intervals as people read them."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from sensitivity.plots.figure import Plot
from sensitivity.plots.posterior import Marginal, plot_pairs, plot_priors
from sensitivity.plots.predictive import Course, Panel, plot_courses, plot_predictive
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.holdout import Holdout
from studies.definition.text import Text
from studies.results import answer
from studies.results.findings import wording


def intervals(text: Text, estimates: pd.DataFrame) -> pd.DataFrame:
    """By input: the median and the 95% interval, to as many places as its width calls for."""

    def show(row: pd.Series, prefix: str) -> str:
        median, lower, upper = ends = row[[prefix + end for end in ("median", "lower", "upper")]]
        if text.is_date(name := str(row.name)):
            return "{} ({} to {})".format(*(text.show(name, x // 1) for x in ends))
        width = min(upper - lower, 3 * abs(median) or np.inf) or 1
        digits = int(np.clip(np.ceil(np.log10(max(abs(median) / width, 1e-9))) + 2, 3, 12))
        return "{:,.12g} ({:,.12g} to {:,.12g})".format(*(float(f"{x:.{digits}g}") for x in ends))

    prefixes = {"prior": "prior_", "posterior": ""}
    return pd.DataFrame({k: estimates.apply(show, axis=1, prefix=x) for k, x in prefixes.items()})


def figures(
    fit: Fit, captions: pd.Series, paths: pd.DataFrame, test: Holdout | None
) -> dict[str, Callable[[], Plot]]:
    text, marginals = fit.study.text, []
    for prior, draws in zip(fit.posterior.priors, fit.posterior.inputs.T, strict=True):
        start = text.start_date if text.is_day(prior.name) else None
        marginals.append(
            Marginal(text.label(prior.name), prior, draws, captions[prior.name], start)
        )
    found: dict[str, Callable[[], Plot]] = {"calibration": partial(_series, fit)}
    if len(paths):
        found["drift"] = partial(_paths, fit, paths)
    found["priors"] = partial(plot_priors, marginals)
    if len(marginals) > 1:
        found["pairs"] = partial(plot_pairs, marginals)
    if test:
        found["holdout"] = partial(_series, test.fit, test)
    return found


def _paths(fit: Fit, paths: pd.DataFrame) -> Plot:
    text, panels = fit.study.text, []
    for name, rows in paths.groupby("parameter", sort=False):
        ended = pd.concat([rows, rows.tail(1).assign(day=fit.study.today)])
        panels.append(Course(text.label(str(name)), ended, stepped=True))
    return plot_courses(panels, text.start_date)


def _series(fit: Fit, test: Holdout | None = None) -> Plot:
    say, panels = wording(fit.study, "calibrate"), []
    for seen, series in fit.predictives.items():
        forecast = test.forecasts.get(seen) if test else None
        title = say(answer("holdout_title", **forecast.scores)) if forecast else ""
        if not test:
            title = say(answer("fit_title", found=fit.assessments[seen]))
        # So that rows of any length or size lie on one curve.
        scale = series.exposure / (1 if seen.tested is None else 100)
        label, predicted = say(answer("axis_label", seen=seen)), fit.replicates[seen]
        panels.append(Panel(label, title, seen.days, seen.values, predicted, scale, forecast))
    return plot_predictive(panels, fit.study.text.start_date)
