"""A backtest: how the study's forecasts would have done, against a naive forecast."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError, cause_of
from sensitivity.inference.scoring import at, band, bias, chance_of_covering, covers, wis, wis_log
from sensitivity.io.files import locked
from sensitivity.io.text import read_saved
from sensitivity.plots.figure import Plot
from sensitivity.plots.forecasts import Fan, plot_record, plot_scores
from sensitivity.space import Steps
from studies.analyses.forecasting.outlook import last_day
from studies.analyses.forecasting.refits import Refit, keep_for_next_week, refits
from studies.definition.file.forecasting import BacktestRequest
from studies.definition.file.origins import FEWEST_WEEKS, final
from studies.definition.study import Study
from studies.definition.weeks import COMPLETE, WEEK, Weekly
from studies.results import Finding, Result, answer, brief, check, recorded, table, warning
from studies.results.findings import wording
from studies.results.record import RECORD
from studies.results.writing import POSTERIOR

BANDS = {"coverage_50": 0.5, "coverage_95": 0.95}
UNLIKELY = 0.025  # the chance, for each band, below which it covers too little
SHOWN = "forecasts", "relative_wis_log", "relative_wis", "bias", *BANDS
MOST_DRAWN = 4  # horizons
Pairs = Sequence[tuple[Study, Refit]]


@dataclass(frozen=True, kw_only=True)
class Backtest(Result):
    analysis = "backtest"
    summary = RECORD
    on_posterior = False

    scores: pd.DataFrame  # of each series, over all origins and horizons

    table = property(lambda self: self.tables["backtest"])
    plot = property(lambda self: self.plots["backtest"])


def backtest(
    study: Study,
    out: Path | str = "results",
    *,
    origins: int = 8,
    weeks: int = 4,
    seed: int | None = None,
    client: Any = None,
) -> Backtest:
    """Refit on what was known in each earlier week, and write backtest.csv to `out`/<study>."""
    return tested(BacktestRequest.of(study, origins, weeks), Path(out), seed, client)


def tested(request: BacktestRequest, out: Path, seed: int | None, client: Any) -> Backtest:
    with locked(folder := out / request.study.name):
        seed = read_saved(folder / RECORD).get("seed", 0) if seed is None else seed
        return recorded(request.study, folder, lambda: _analyse(request, folder, seed, client))


def _analyse(request: BacktestRequest, folder: Path, seed: int, client: Any) -> Backtest:
    study, failed = request.study, {**request.unread}
    keep_for_next_week(study, folder)
    found = dict(refits(request.origins, request.weeks, seed, folder, client))
    pairs = []
    for place, then in enumerate(request.origins):
        if isinstance(refit := found[place], Refit):
            pairs.append((then, refit))
        else:
            failed[(then.today or 0) - 1] = cause_of(refit)
    if not pairs:
        raise InputError(f"every origin of the backtest failed; the last: {failed[max(failed)]}")
    rows = pd.concat([x for pair in pairs for x in _scored(study, *pair)], ignore_index=True)
    scores, by_horizon = _summed(rows, ["series"]), _summed(rows, ["series", "horizon"])
    records = scores.to_dict("records")
    doubts = [each for record in records for each in _doubts(record)]
    doubted = {each.values["series"] for each in doubts}
    lead = next((x for x in records if x["series"] in doubted), records[0])
    reused = sum(refit.checkpoint is None for _, refit in pairs)
    findings = [
        *(answer("record", **x) for x in sorted(records, key=lambda x: x is not lead)),
        *(brief(x, **lead, narrow=_narrow(lead)) for x in ("in_figures", "in_short")),
        *doubts,
        *_cautions(request, pairs, failed, {*scores["series"]}),
        check("method", reused=reused, origins=len(pairs), **_basis(pairs)),
        table("by_horizon", rows=by_horizon[["series", "horizon", *SHOWN]]),
    ]
    series = {
        label: {name: part[name].to_numpy() for name in part}
        for label, part in by_horizon.groupby("series", sort=False)
    }
    quantiles = pd.concat([refit.table for _, refit in pairs], ignore_index=True)
    return Backtest(
        study=study,
        seed=seed,
        findings=findings,
        tables={"backtest": rows, "backtest_forecasts": quantiles},
        figures={
            "backtest": partial(_plot, study, pairs),
            "backtest_scores": partial(plot_scores, series),
        },
        details={
            "origins": [_origin(then) for then, _ in pairs],
            "weeks": request.weeks,
            "reused": reused,
            "failed": {str(last_day(study, day + 1)): why for day, why in failed.items()},
            "scores": records,
            "doubts": [*map(wording(study, Backtest.analysis), doubts)],
        },
        scores=scores,
    )


def _origin(then: Study) -> Any:
    return last_day(then, then.today or 0)


def _scored(study: Study, then: Study, refit: Refit) -> Iterator[pd.DataFrame]:
    """The weeks of one origin that have since been reported in full."""
    for seen in then.observations:
        observed, quantiles = final(study, seen, refit.ends), refit.quantiles[seen.label]
        columns = {
            "origin": _origin(then),
            "series": seen.label,
            "horizon": np.arange(1, len(observed) + 1),
            "target_end_date": [last_day(study, end) for end in refit.ends],
            "observed": observed,
        }
        for prefix, each in {"": quantiles, "naive_": refit.naive[seen.label]}.items():
            lower, upper = band(each, 0.95)
            found = {"median": at(each, 0.5), "lower": lower, "upper": upper}
            found |= {score.__name__: score(each, observed) for score in (wis, wis_log, bias)}
            found |= {name: covers(each, observed, x).astype(int) for name, x in BANDS.items()}
            columns |= {prefix + name: x for name, x in found.items()}
        columns |= {"converged": refit.converged, "wild": seen.label in refit.wild}
        yield pd.DataFrame(columns)[np.isfinite(observed)]


def _summed(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A relative score is the mean over the naive forecast's, on the same weeks."""
    groups = rows.groupby(keys, sort=False)
    means = groups[["wis", "naive_wis", "wis_log", "naive_wis_log", "bias", *BANDS]].mean()
    return means.assign(
        relative_wis=(means["wis"] / means["naive_wis"]).fillna(1),
        relative_wis_log=(means["wis_log"] / means["naive_wis_log"]).fillna(1),
        forecasts=groups.size(),
        origins=groups["origin"].nunique(),
        weeks=groups["horizon"].max(),
    ).reset_index()


def _narrow(record: Mapping[str, Any]) -> list[str]:
    """The bands that cover too little. One origin's horizons miss together, and count as one."""
    chance = partial(chance_of_covering, trials=record["origins"])
    return [name for name, share in BANDS.items() if chance(record[name], share) < UNLIKELY]


def _doubts(record: Mapping[str, Any]) -> Iterator[Finding]:
    if record["relative_wis_log"] > 1:
        yield warning("worse_than_naive", **record)
    for name in _narrow(record)[-1:]:
        yield warning("covers_too_little", **record, share=BANDS[name], covered=record[name])


def _cautions(
    request: BacktestRequest, pairs: Pairs, failed: Mapping[float, str], scored: set[str]
) -> Iterator[Finding]:
    study = request.study
    if (count := len(request.origins) + len(request.unread)) < request.asked:
        why = request.too_early
        yield warning(
            "fewer_origins", count=count, asked=request.asked, why=why, least=FEWEST_WEEKS
        )
    for day, why in sorted(failed.items()):
        yield warning("origin_failed", origin=last_day(study, day + 1), why=why)
    marked = {
        "not_converged": [_origin(then) for then, x in pairs if not x.converged],
        "wild": [_origin(then) for then, x in pairs if x.wild],
        "draws_failed": [_origin(then) for then, x in pairs if x.incomplete],
    }
    yield from (warning(kind, origins=origins) for kind, origins in marked.items() if origins)
    for seen in study.observations:
        if seen.label not in scored:
            yield warning("not_scored", series=seen.label)
    if filled := [x.label for x in pairs[0][0].observations if x.truncation and not x.revised]:
        yield warning("no_revisions", series=filled)
    tables = (x.table for x in study.space.uncertain if isinstance(x, Steps) and x.table)
    if any(POSTERIOR in each for each in tables):
        yield warning("posterior_as_prior")


def _basis(pairs: Pairs) -> dict[str, bool]:
    return {
        "revised": any(seen.revised for seen in pairs[0][0].observations),
        "postponed": any(refit.postponed for _, refit in pairs),
    }


def _plot(study: Study, pairs: Pairs) -> Plot:
    say, rows = wording(study, "forecast"), []
    ends = np.array([refit.ends for _, refit in pairs])  # [origin, horizon]
    reached = max((ends.min(0) <= study.today).sum(), 1)
    horizons = np.unique(np.linspace(0, reached - 1, MOST_DRAWN).round().astype(int))
    for seen in study.observations:
        weekly, row = Weekly(seen), []
        past = weekly.past[weekly.past >= min(ends.min() - FEWEST_WEEKS * WEEK, weekly.past[-1])]
        quantiles = np.array([refit.quantiles[seen.label] for _, refit in pairs])
        for horizon in horizons:
            shown = ends[:, horizon] <= study.today
            fan = Fan(
                label=say(answer("axis_label", weekly=weekly)),
                days=past - 1,
                reported=weekly.estimated(past),
                filling=weekly.completeness(past, study.typical) < COMPLETE,
                later=ends[shown, horizon] - 1,
                quantiles=quantiles[shown, horizon],
                title=say(answer("ahead", weeks=horizon + 1)),
            )
            row.append(fan)
        rows.append(row)
    return plot_record(rows, say(answer("record_title")), study.text.start_date)
