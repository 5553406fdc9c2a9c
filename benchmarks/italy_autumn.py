"""python -m benchmarks.italy_autumn FOLDER: Italy's cases and deaths, September 2020 to January.

FOLDER holds italy_daily.csv, the national table of the Dipartimento della Protezione Civile
(pcm-dpc/COVID-19, CC BY 4.0). The study was written before any fit. Each check is reported.
"""

import sys
import time
from pathlib import Path
from typing import Any

from studies import load
from studies.analyses.calibration.fitting import Fit

STUDY = {
    "model": "seir",
    "policy": "constant",
    "start_date": "2020-08-03",
    "fixed": {"population": 60e6, "kappa": "1/3", "alpha": "1/4"}
    | {"lockdown_day": 0, "release_day": 0},
    "drift": {"R0": {"every": 7, "sd": "wander"}, "fatal": {"every": 14, "sd": "wander_fatal"}},
    "uncertain": {
        "R0": {"lognormal": [0.2, 0.3]},
        "initial_infected": {"lognormal": [9, 1.5]},
        "wander": {"lognormal": [-2.3, 0.5]},
        "fatal": {"lognormal": [-5, 1], "max": 1},
        "wander_fatal": {"lognormal": [-2.3, 0.5]},
        "days_to_death": {"lognormal": [2.9, 0.3]},
        "scatter_cases": {"lognormal": [-4, 1]},
        "scatter_deaths": {"lognormal": [-4, 1]},
    },
}
BOTH = {"entered": "I", "weekday": True, "from_day": "2020-09-01", "until_day": "2021-01-31"}
CASES = {"column": "nuovi_positivi", "fraction": 0.4, "delay": {"gamma": [4, 1.5]}}
DEATHS = {"column": "deceduti", "cumulative": True, "fraction": "fatal"}
DEATHS["delay"] = {"gamma": [4, "days_to_death / 4"]}


def study_of(folder: Path, **changes: Any) -> dict[str, Any]:
    common = BOTH | {"file": str(folder / "italy_daily.csv")} | changes
    reports = [
        common | each | {"label": label, "overdispersion": f"scatter_{label}"}
        for label, each in (("cases", CASES), ("deaths", DEATHS))
    ]
    return STUDY | {"reports": reports}


def main(folder: Path) -> None:
    print("| Fit | Series | Chance of each check | Verdict |\n| --- | --- | --- | --- |")
    for name, changes in ("By day", {}), ("By week", {"sum_days": 7, "weekday": False}):
        study, began = load(study_of(folder, **changes), "italy_autumn"), time.process_time()
        fit = Fit.of(study, study.observations)
        state = "converged" if fit.posterior.converged else "not converged"
        name += f": {len(fit.posterior.names)} unknowns, {state}"
        name += f", {time.process_time() - began:.0f} s"
        for seen, found in fit.assessments.items():
            checks = ", ".join(f"{each.name} {each.chance:.2g}" for each in found.checks)
            verdict = "fits" if found.fits else "does not fit"
            if found.misfit:
                rows = " to ".join(dict.fromkeys(map(seen.when, found.misfit.rows)))
                verdict += f": {found.misfit.name}, {rows}; looks like {found.causes or 'nothing'}"
            print(f"| {name} | {len(seen.values)} of {seen.label} | {checks} | {verdict} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
