"""The study of `fpsp new --reports` on a forecast hub's record: python -m benchmarks.hub FOLDER

The folder holds reports.csv (as_of, location, date, cases, deaths), populations.csv (location,
population) and scores.csv (model, as_of, location, target, horizon, observed, wis_log, in95).
"""

import argparse
import logging
from collections import Counter
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.resumed import resumed
from sensitivity.inference.scoring import at, covers, wis
from studies import load
from studies.analyses.forecasting import Outlook
from studies.commands.new import new

KEYS = ["as_of", "location", "target", "horizon"]
FAR = 10  # a median so many times off what came is wild


def forecast(reports: pd.DataFrame, populations: pd.Series, name: str) -> dict[str, Any]:
    as_of, location = name.split()
    rows = reports[(reports["as_of"] == as_of) & (reports["location"] == location)]
    with TemporaryDirectory() as place, redirect_stdout(StringIO()):
        file, path = Path(place, "reports.csv"), Path(place, "study.toml")
        rows.drop(columns=["as_of", "location"]).to_csv(file, index=False)
        try:
            new(path, reports=file, population=float(populations[location]))
            outlook = Outlook.of(load(path))
        except Exception as error:
            return {"error": repr(error), "quantiles": {}, "warnings": []}
    return {
        "error": None,
        "quantiles": {label: x.tolist() for label, x in outlook.quantiles.items()},
        "warnings": sorted({each.kind for each in outlook.warnings}),
    }


def scored(forecasts: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Ours, as rows of the hub's table, for the weeks that its baseline has."""
    rows = [
        (*each.name.split(), target, horizon, quantiles, bool(each.warnings))
        for each in forecasts.itertuples()
        for target, weeks in each.quantiles.items()
        for horizon, quantiles in enumerate(weeks, 1)
    ]
    ours = pd.DataFrame(rows, columns=[*KEYS, "quantiles", "warned"])
    ours = ours.merge(scores.loc[scores["model"] == "baseline", [*KEYS, "observed"]])
    quantiles, observed = np.array([*ours["quantiles"]]), ours["observed"].to_numpy().clip(0)
    return ours.assign(
        model="fpsp",
        wis_log=wis(np.log1p(quantiles), np.log1p(observed)),
        in50=covers(quantiles, observed, 0.5),
        in95=covers(quantiles, observed, 0.95),
        far=np.abs(np.log((at(quantiles, 0.5) + 10) / (observed + 10))) > np.log(FAR),
    )


def table(ours: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """A relative score is a model's sum over the baseline's, on the same forecasts."""
    naive = scores.loc[scores["model"] == "baseline", [*KEYS, "wis_log"]].merge(ours[KEYS])
    everyone = pd.concat([ours, scores]).merge(naive.rename(columns={"wis_log": "naive"}))
    found = {}
    for key, rows in everyone.groupby(["target", "model"]):
        weeks = rows.groupby("horizon")[["wis_log", "naive"]].sum()
        found[key] = {
            "forecasts": len(rows),
            "relative": rows["wis_log"].sum() / rows["naive"].sum(),
            **(weeks["wis_log"] / weeks["naive"]).add_prefix("week "),
            **rows[["in50", "in95"]].astype(float).mean(),
        }
    return pd.DataFrame(found).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("results/hub.jsonl"))
    asked = parser.parse_args()
    logging.getLogger("fpsp").setLevel(logging.ERROR)
    reports, populations, scores = (
        pd.read_csv(asked.folder / f"{name}.csv") for name in ("reports", "populations", "scores")
    )
    names = (reports["as_of"] + " " + reports["location"]).unique()
    run = partial(forecast, reports, populations.set_index("location")["population"])
    forecasts = resumed(asked.out, names, run)
    ours = scored(forecasts, scores)
    print(table(ours, scores).round(3).to_string())
    print(f"{len(forecasts)} fits; failed: {[*forecasts['error'].dropna()]}")
    print(f"Seconds: {forecasts['seconds'].agg(['median', 'max']).round(1).to_dict()}")
    print(f"Warnings: {Counter(kind for each in forecasts['warnings'] for kind in each)}")
    print(f"Medians over {FAR} times off:\n{ours.loc[ours['far'], [*KEYS, 'observed', 'warned']]}")


if __name__ == "__main__":
    main()
