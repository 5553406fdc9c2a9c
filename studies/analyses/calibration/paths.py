"""The fitted steps of each walk, and the weekdays' factors, each shown as one thing."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from studies.analyses.calibration.fitting import Fit
from studies.definition.text import Text
from studies.results import Finding, answer
from studies.simulation.drift import course

BANDS = {"median": 0.5, "lower": 0.025, "upper": 0.975, "lower_50": 0.25, "upper_50": 0.75}


def by_day(text: Text, days: np.ndarray) -> dict[str, np.ndarray]:
    """The first columns of a table."""
    if not text.start_date:
        return {"day": days}
    return {"day": days, "date": (np.datetime64(text.start_date) + days.astype(int)).astype(str)}


def bands(draws: np.ndarray) -> dict[str, np.ndarray]:
    """The median, and the 95% and 50% credible intervals, of [draw, day]."""
    return dict(zip(BANDS, np.quantile(draws, [*BANDS.values()], 0), strict=True))


def table_of(fit: Fit) -> pd.DataFrame:
    """A row for each value that drifts, and each day from which it has another."""
    study, parts, seeds = fit.study, [], np.arange(len(fit.posterior.draws))
    for name, drift in study.drifts.items():
        if drift.fitted:
            days = np.unique([0, *drift.fitted, *(x for x in drift.stated if x < drift.today)])
            found = bands(course(study, name, fit.values, days, seeds))
            parts.append(pd.DataFrame({"parameter": name, **by_day(study.text, days), **found}))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def findings(fit: Fit, table: pd.DataFrame) -> Iterator[Finding]:
    for name, rows in table.groupby("parameter", sort=False) if len(table) else ():
        low, high = rows.loc[rows["median"].idxmin()], rows.loc[rows["median"].idxmax()]
        ends = {"lowest": low, "highest": high, "last": rows.iloc[-1]}
        yield answer("path", name=name, **{key: dict(row) for key, row in ends.items()})
    for seen in fit.predictives:
        if factors := [float(np.median(fit.values[name])) for name in seen.weekdays]:
            yield answer("weekdays", seen=seen, factors=factors)
