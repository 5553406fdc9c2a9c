"""A fit, in words and as a table."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sensitivity.inference.checks import Check
from sensitivity.inference.scores import quantiles
from sensitivity.space import Steps
from studies.analyses.calibration.fitting import Fit
from studies.analyses.findings.words import listed
from studies.definition.calendar import date_of
from studies.definition.observations import Observation
from studies.definition.study import Study

ENDS = np.array([0.5, 0.025, 0.975])
SUSPECT = 0.02  # the chance below which a check that passes is still mentioned
MANY_FAILURES = 0.01  # of the simulations
FEW_ROWS = 100  # of a table of draws


def estimates(fit: Fit) -> pd.DataFrame:
    """A row for each uncertain input, with the median and 95% range before and after."""
    priors, draws = fit.study.space.uncertain, fit.posterior.draws
    before = np.array([quantiles(item, ENDS) for item in priors]).T
    names = "median", "lower", "upper"
    return pd.DataFrame(
        {"parameter": fit.posterior.names}
        | {f"prior_{name}": x for name, x in zip(names, before, strict=True)}
        | dict(zip(names, np.quantile(draws, ENDS, 0), strict=True))
        | {"mean": draws.mean(0), "sd": draws.std(0, ddof=1), "r_hat": fit.posterior.r_hat}
    )


def before_and_after(fit: Fit) -> pd.DataFrame:
    rows = [
        (
            row.parameter,
            interval(fit.study, row.parameter, row.prior_median, row.prior_lower, row.prior_upper),
            interval(fit.study, row.parameter, row.median, row.lower, row.upper),
        )
        for row in estimates(fit).itertuples()
    ]
    columns = ["parameter", "Prior: median (95% range)", "Posterior: median (95% range)"]
    return pd.DataFrame(rows, columns=columns)


def interval(study: Study, name: str, median: float, lower: float, upper: float) -> str:
    """To as many places as its width calls for."""
    if study.text.start_date and study.text.is_day(name):
        middle, low, high = (study.text.show(name, x // 1) for x in (median, lower, upper))
    else:
        width = min(upper - lower, 3 * abs(median) or np.inf) or 1
        digits = int(np.clip(np.ceil(np.log10(max(abs(median) / width, 1e-9))) + 2, 3, 12))
        middle, low, high = (f"{float(f'{x:.{digits}g}'):,.12g}" for x in (median, lower, upper))
    return f"{middle} ({low} to {high})"


def answers(fit: Fit) -> list[str]:
    posterior, learned = fit.posterior, fit.learned
    found = f"The model {'does not fit' if fit.misfits else 'fits'} {describe(fit.reports)}, and "
    found += f"the calibration {'converged' if posterior.converged else 'did not converge'}."
    lines = [found]
    told = [row for row in before_and_after(fit).to_numpy() if row[0] not in learned.uninformed]
    if 0 < len(told) <= 4 and posterior.converged and not fit.misfits:
        values = [f"{fit.study.text.words(name)}, {text}" for name, _, text in told]
        lines.append(f"Medians and 95% ranges: {'; '.join(values)}.")
    report, check = min(fit.checks, key=lambda each: each[1].chance)
    if not fit.misfits and check.chance < SUSPECT / len(fit.reports):
        lines.append(
            f"The fit is not perfect: {_misfit(fit.study, report, check)}, which would happen by "
            f"chance once in {1 / check.chance:.0f} times."
        )
    if learned.uninformed:
        lines.append(
            f"The reports say little of {_named(fit.study, learned.uninformed)}, so what follows "
            "from the posterior rests on the prior there."
        )
    for names, strength in learned.confounded[:5]:
        kind = "correlation" if len(names) == 2 else "correlation up to"
        strength = strength if len(names) == 2 else abs(strength)
        lines.append(
            f"The effects of {_named(fit.study, names)} cannot be told apart ({kind} "
            f"{strength:.2f}): the reports fix a combination of them far better than each."
        )
    if len(learned.confounded) > 5:
        lines.append("calibration.json lists more that cannot be told apart.")
    return [
        *lines,
        *windows(fit),
        f"The log evidence is {posterior.log_evidence:.2f} ± {posterior.log_evidence_error:.2f}. "
        f"Of two studies of the same reports, the higher is the better supported.",
    ]


def checks(fit: Fit) -> list[str]:
    posterior = fit.posterior
    lines = [
        f"{len(posterior.runs)} independent runs of tempered sequential Monte Carlo, with "
        f"{posterior.evaluations:,} simulations; the worst R-hat is {posterior.r_hat.max():.3f}."
    ]
    for report in fit.reports:
        chances = [f"{x.name} {x.chance:.2g}" for each, x in fit.checks if each is report]
        lines.append(
            f"The chance that the fitted model gives a series as extreme as {report.label}: "
            f"{', '.join(chances)} (a chance near 0 would mean a misfit)."
        )
    return lines


def windows(fit: Fit) -> list[str]:
    """Which days a row was taken to cover, wherever that could be mistaken."""
    study, lines = fit.study, []
    for each in fit.reports:
        if each.spacing > 1:
            last = each.ends[0] - 1e-6 * bool(study.text.start_date)  # a date is a whole day
            lines.append(
                f"A row of {each.label} covers {each.spacing:g} days, and the first is from "
                f"{when(study, each.starts[0])} to {when(study, last)}."
            )
    return lines


def describe(reports: Sequence[Observation]) -> str:
    rows = sum(len(report.values) for report in reports)
    return f"{rows:,} report{'s' * (rows > 1)} of {listed(each.label for each in reports)}"


def doubts(fit: Fit) -> Iterator[str]:
    """What must stand on every answer that is built on this posterior."""
    study, posterior = fit.study, fit.posterior
    if not posterior.converged:
        worst = posterior.names[posterior.r_hat.argmax()]
        yield (
            f"{study.name}: the calibration did not converge: independent runs disagree (R-hat is "
            f"{posterior.r_hat.max():.3f} for {worst}, and the log evidence is in doubt by "
            f"{posterior.log_evidence_error:.2g}). Do not act on answers built on it; narrow the "
            "priors, or fix some parameters."
        )
    if fit.misfits:
        faults = (_misfit(study, *each) for each in plainest_misfits(fit).items())
        yield (
            f"{study.name}: the model does not fit the reports: {'; '.join(faults)}. "
            "So answers built on it may be biased, and their ranges are too narrow. Look at the "
            "plot of fpsp calibrate for a change that the model lacks, or allow more noise."
        )
    for name, side in fit.learned.conflicts.items():
        yield (
            f"{study.name}: the prior of {name} fights the data, which pull it {side} nearly all "
            "of that prior. See that its median and range are what you meant."
        )
    if posterior.failures > MANY_FAILURES * posterior.evaluations:
        yield (
            f"{study.name}: {posterior.failures / posterior.evaluations:.0%} of the calibration's "
            f"simulations failed ({posterior.reason}). Such values are ruled out of the posterior."
        )
    tables = {
        item.table: len(set(draws))
        for item, draws in zip(study.space.uncertain, posterior.draws.T, strict=True)
        if isinstance(item, Steps) and len(set(draws)) < min(FEW_ROWS, len(set(item.values)))
    }
    for table, rows in tables.items():
        yield (
            f"{study.name}: the posterior rests on only {rows} rows of {table}; give a longer "
            "table, or distributions as priors."
        )


def plainest_misfits(fit: Fit) -> dict[Observation, Check]:
    order = ["scatter", "outlier", "drift", "trend", "run"]
    return dict(sorted(fit.misfits, key=lambda each: order.index(each[1].name)))


def when(study: Study, day: float) -> str:
    return str(date_of(study.text.start_date, day)) if study.text.start_date else f"day {day:g}"


def _misfit(study: Study, report: Observation, check: Check) -> str:
    first, last = (when(study, report.days[row]) for row in check.rows)
    side, length = "above" if check.above else "below", check.rows[1] - check.rows[0] + 1
    run = f"{report.label} stays {side} the model for {length} rows running, {first} to {last}"
    return {
        "scatter": f"{report.label} scatters more than {report.noise} noise allows",
        "outlier": f"{report.label} is far {side} the model on {first}",
        "run": run,
        "trend": f"{report.label} {'rises' if check.above else 'falls'} against the model",
        "drift": f"{report.label} strays from the model in waves, the longest {first} to {last}",
    }[check.name]


def _named(study: Study, names: Sequence[str]) -> str:
    """In words if they are few."""
    return listed(map(study.text.words, names) if len(names) <= 4 else names)
