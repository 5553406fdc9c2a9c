"""What will be reported in the next weeks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.inference.scoring import at, band
from sensitivity.io.files import locked
from sensitivity.plots.figure import Plot
from sensitivity.plots.forecasts import Fan, plot_fans
from sensitivity.space import Space
from studies.analyses.calibration import informed
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.likelihood import Likelihood
from studies.analyses.calibration.past import TRIES
from studies.analyses.forecasting.assumed import Assumed, unlike
from studies.analyses.forecasting.outlook import Outlook, last_day
from studies.definition.file.forecasting import ForecastRequest
from studies.definition.identity import asked
from studies.definition.study import Study
from studies.definition.weeks import COMPLETE, WEEK, Weekly
from studies.results import Finding, Result, answer, brief, check, recorded, table, warning
from studies.results.findings import wording
from studies.simulation.case_tables import Cases, given_cases

MOST_CASES, MOST_DRAWN, WEEKS_DRAWN = 50, 6, 12
BRIEF = "in_figures", "in_short"


@dataclass(frozen=True, kw_only=True)
class Forecast(Result):
    analysis = "forecast"
    summary = "forecast.json"

    outlooks: Sequence[Outlook]  # one for each case

    table = property(lambda self: self.tables["forecast"])
    plot = property(lambda self: self.plots["forecast"])


def forecast(
    study: Study,
    out: Path | str = "results",
    *,
    weeks: int = 4,
    as_of: date | float | str | None = None,
    cases: Path | str | Mapping[str, Any] | pd.DataFrame | None = None,
    location: str | None = None,
    targets: Mapping[str, str] | None = None,
    reference_date: date | float | str | None = None,
    seed: int | None = None,
    client: Any = None,
    **reading: Any,
) -> Forecast:
    """Write forecast.csv to `out`/<study>. `reading` takes keep, decimal and where, for `cases`."""
    request = ForecastRequest.of(study, weeks, as_of, reference_date, location, targets)
    return answered(request, Path(out), cases, seed, client, **reading)


def answered(
    request: ForecastRequest, out: Path, cases: Any, seed: int | None, client: Any, **reading: Any
) -> Forecast:
    """An earlier date has a fit of its own, and leaves the study's posterior as it is."""
    study, folder = request.study, out / request.study.name
    chosen = None if cases is None else _checked(study, given_cases(study, cases, **reading))
    shown = study if request.earlier else informed(study, out, client)
    if isinstance(cases, str | Path):
        shown = shown.with_source(provenance=shown.source.provenance.reading(Path(cases)))

    def analyse() -> Forecast:
        saved = folder / (".as_of.npz" if request.earlier else ".calibration.npz")
        fit = Fit.of(study, study.observations, saved, seed if request.earlier else None, client)
        outlook = partial(
            Outlook.after, weeks=request.weeks, seed=seed or 0, reference=request.reference
        )
        if not chosen:
            return _result(shown, request, [outlook(fit)], seed or 0)
        policies = _policies(fit, chosen)
        return _result(shown, request, [outlook(x, assumed=y) for x, y in policies], seed or 0)

    with locked(folder):
        return recorded(shown, folder, analyse)


def _checked(study: Study, cases: Cases) -> Cases:
    if len(cases.table) > MOST_CASES:
        raise InputError(f"{len(cases.table):,} cases are too many; give at most {MOST_CASES}")
    for name in cases.parameters:
        study.parameter(name)
        if name in (item.name for item in study.space.uncertain):
            raise InputError(f"the cases set {name}, which the reports are to tell; leave it out")
    if len({*cases.titles}) < len(cases.titles):
        raise InputError("two of the cases are alike, or have one name; give each its own")
    return cases


def _policies(fit: Fit, cases: Cases) -> Iterator[tuple[Fit, Assumed]]:
    """Each case, which must leave the reported past as it was fitted."""
    seen = fit.study.observations
    past = fit.likelihood.predict(fit.posterior.draws[:TRIES])[0]
    # A function's cases may bring words of their own.
    space = Space(cases.study.space.axes, fit.study.space.uncertain)
    knowing = replace(fit.study, space=space, spec=cases.study.spec)
    fit = replace(fit, likelihood=Likelihood(knowing, seen))
    rows = cases.table[cases.parameters].astype(float).to_dict("records")
    for row, (title, values) in enumerate(zip(cases.titles, rows, strict=True)):
        assumed = Assumed(values, title)
        if unlike(past, assumed.predict(fit, seen, TRIES)[0]):
            raise InputError(
                f"{cases.place(row)} of the cases ({title}) changes the days that are reported "
                "already, but the past is no choice; let it act only from today, as with "
                'release_day = "today" or a phase that starts then'
            )
        yield fit, assumed


def _result(
    study: Study, request: ForecastRequest, outlooks: Sequence[Outlook], seed: int
) -> Forecast:
    first, tables = outlooks[0], [x.table(request.location, request.targets) for x in outlooks]
    for each, outlook in zip(tables, outlooks, strict=True):
        if outlook.assumed.title:
            each.insert(1, "scenario_id", outlook.assumed.title)
    weeks = pd.DataFrame([row for each in outlooks for row in _weeks(each)])
    last = weeks[weeks["horizon"] == request.weeks].to_dict("records")
    known = {"until": last_day(study, request.study.today or 0.0), "earlier": request.earlier}
    findings = [answer("outlook", **row, **known, assumed=first.assumed) for row in last[:1]]
    findings += [answer("further", **row) for row in last[1 : 2 * MOST_DRAWN]]
    findings += [brief(kind, **last[0], **known, assumed=first.assumed) for kind in BRIEF]
    findings += _warnings(request, outlooks)
    findings.append(check("policy", assumed=first.assumed))
    findings.append(check("method", draws=len(first.fit.posterior.draws)))
    if len(outlooks) > MOST_DRAWN:
        findings.append(check("first_cases", drawn=MOST_DRAWN, count=len(outlooks)))
    rows = weeks[["case"] if first.assumed.title else []].assign(
        series=weeks["series"],
        week_ending=weeks["date"],
        median=weeks["median"],
        lower=weeks["lower"],
        upper=weeks["upper"],
    )
    findings.append(table("weeks", rows=rows))
    details = {
        "reference_date": last_day(study, first.ends[0] - WEEK),
        "reported_until": known["until"],
        "weeks": request.weeks,
        "converged": first.fit.posterior.converged,
    }
    if request.earlier or first.assumed.title:  # it is not the routine's own forecast
        details["asked"] = f"{asked(study)} until {known['until']}, in {len(outlooks)} cases"
    return Forecast(
        study=study,
        seed=seed,
        findings=findings,
        tables={"forecast": pd.concat(tables, ignore_index=True)},
        figures={"forecast": partial(_plot, outlooks[:MOST_DRAWN])},
        details=details,
        outlooks=outlooks,
    )


def _weeks(outlook: Outlook) -> Iterator[dict[str, Any]]:
    for label, quantiles in outlook.quantiles.items():
        last, (lower, upper) = outlook.history(label)[-1], band(quantiles, 0.95)
        for i, end in enumerate(outlook.ends):
            yield {
                "case": outlook.assumed.title,
                "series": label,
                "weekly": Weekly(outlook.series[label]),
                "horizon": i + 1,
                "date": last_day(outlook.fit.study, end),
                "median": at(quantiles, 0.5)[i],
                "lower": lower[i],
                "upper": upper[i],
                "last": last,
                "filling": outlook.completeness(label)[-1] < COMPLETE,
                "higher": float((outlook.draws[label][:, i] > last).mean()),
            }


def _warnings(request: ForecastRequest, outlooks: Sequence[Outlook]) -> Iterator[Finding]:
    """Those of the study's own fit are on the study already."""
    if request.earlier:
        say = wording(request.study, "calibrate")
        yield from (warning("note", note=say(each)) for each in outlooks[0].fit_warnings)
    for each in outlooks:
        yield from each.own_warnings()


def _plot(outlooks: Sequence[Outlook]) -> Plot:
    study = outlooks[0].fit.study
    say, rows = wording(study, "forecast"), []
    for label, seen in outlooks[0].series.items():
        weekly, shown = Weekly(seen), slice(-max(WEEKS_DRAWN, len(outlooks[0].ends)), None)
        past = Fan(
            label=say(answer("axis_label", weekly=weekly)),
            days=weekly.past[shown] - 1,
            reported=weekly.estimated(weekly.past)[shown],
            filling=outlooks[0].completeness(label)[shown] < COMPLETE,
            later=outlooks[0].ends - 1,
            quantiles=np.empty(0),
        )
        rows.append(
            [replace(past, quantiles=x.quantiles[label], title=x.assumed.title) for x in outlooks]
        )
    until = last_day(study, study.today or 0.0)
    title = say(answer("plot_title", until=until, assumed=outlooks[0].assumed))
    return plot_fans(rows, title, study.text.start_date)
