"""A fit as plots, in the study's own words."""

import numpy as np

from sensitivity.plots.figure import Plot
from sensitivity.plots.posterior import Marginal, plot_pairs, plot_priors
from sensitivity.plots.predictive import Panel, plot_predictive
from studies.analyses.calibration import verdict
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.holdout import Holdout
from studies.definition.observations import Observation
from studies.definition.study import Study

FAULTS = {
    "scatter": "too much scatter",
    "outlier": "a report is far off",
    "drift": "errors in waves",
    "trend": "the wrong trend",
    "run": "errors in runs",
}


def pictures(fit: Fit, test: Holdout | None) -> dict[str, Plot]:
    study = fit.study
    captions = verdict.before_and_after(fit).to_numpy()[:, 2]
    marginals = [
        Marginal(
            study.text.label(item.name),
            item,
            draws,
            caption,
            study.text.start_date if study.text.is_day(item.name) else None,
        )
        for item, draws, caption in zip(
            study.space.uncertain, fit.posterior.draws.T, captions, strict=True
        )
    ]
    titles = {each.label: "The model fits" for each in fit.reports} | {
        report.label: f"Misfit: {FAULTS[check.name]}"
        for report, check in verdict.plainest_misfits(fit).items()
    }
    plots = {"calibration": _series(fit, titles), "priors": plot_priors(marginals)}
    if len(marginals) > 1:
        plots["pairs"] = plot_pairs(marginals)
    if test:
        titles = {
            row.series: f"{round(row.coverage_95 * row.rows)} of {row.rows} in the 95% band. "
            + f"Error (CRPS) {row.crps / row.naive_crps:.0%} of the naive one"
            * (row.naive_crps > 0)
            for row in test.scores.itertuples()
        }
        plots["holdout"] = _series(test.fit, titles, test)
    return plots


def _series(fit: Fit, titles: dict[str, str], test: Holdout | None = None) -> Plot:
    panels = []
    for report, replicates in zip(fit.reports, fit.replicates, strict=True):
        label, scale = _axis(fit.study, report)
        late = report.ends > (test.cut if test else np.inf)
        naive = test.naive.get(report.label) if test else None
        panels.append(
            Panel(
                label,
                titles.get(report.label, ""),
                report.days,
                report.values / scale,
                replicates / scale,
                late,
                None if naive is None else np.median(naive, 0) / scale[late],
            )
        )
    return plot_predictive(panels, fit.study.text.start_date)


def _axis(study: Study, report: Observation) -> tuple[str, np.ndarray]:
    """The label, and what to divide by so that rows of any length or size lie on one curve."""
    label = study.text.labels.get(report.label, report.label)
    label = label.capitalize() if label.islower() and "_" not in label else label
    if report.tested is not None:
        return f"{label} (% of those tested)", report.tested / 100
    if report.kind != "incidence":
        return label + " (persons)" * (report.kind == "prevalence"), report.stretch
    each = {1.0: "a day", 7.0: "a week"}.get(report.spacing, f"in {report.spacing:g} days")
    return f"{label} {each}", report.stretch
