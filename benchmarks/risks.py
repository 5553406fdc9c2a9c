"""Do stated risks come true? python -m benchmarks.risks

Each world is simulated here, by code that shares nothing with fpsp. fpsp gets four weeks of its
daily reports, and recommends a cycle at a risk of 10%. Then the world runs on under that cycle.
"""

import argparse
import logging
import tomllib
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.resumed import resumed
from studies import load
from studies.analyses.calibration.analysis import calibrated
from studies.analyses.calibration.posterior import _with_posterior
from studies.analyses.recommendation.problem import Choice
from studies.analyses.recommendation.search import Search
from studies.definition.file.starter import starter
from studies.definition.file.survey import survey
from studies.simulation.study_function import runner_for

POPULATION, LATENT, INFECTIOUS, REPORTED, CLOSED = 5e6, 3, 4, 0.3, 0.35
FIRST, TODAY, END, PERIOD = 14, 42, 70, 14  # days
PRIORS = {
    "R0": (0.1, 0.1),
    "initial_infected": (8, 0.5),
    "wander": (-2.3, 0.3),
    "scatter": (-4, 0.5),
}
DELAY = 4, 1.5  # a gamma's shape and scale
JUMP = 1.5  # in transmission, on a day within a fortnight of today
STEPS = 4  # of RK4 in a day
FUTURES = 200
# ignored: the study leaves the drift out. default: it is that of fpsp new, with the same question.
COUNTS = {"drift": 200, "ignored": 100, "jump": 100, "default": 100}


@dataclass(frozen=True)
class World:
    r0: np.ndarray  # [day, future], which are all alike before today
    infected: float
    reports: np.ndarray  # [day], from FIRST up to today

    @classmethod
    def draw(cls, seed: int, jump: bool = False) -> "World":
        rng = np.random.default_rng(seed)
        true = {name: rng.lognormal(*each) for name, each in PRIORS.items()}
        steps = rng.normal(0, true["wander"], (END // 7, FUTURES))
        steps[: TODAY // 7], steps[0] = steps[: TODAY // 7, :1], 0
        r0 = true["R0"] * np.exp(steps.cumsum(0)).repeat(7, 0)
        r0[rng.integers(TODAY - 14, TODAY + 14) :] *= JUMP if jump else 1
        ill = onsets(r0[:TODAY, :1], true["initial_infected"])[:, 0]
        waits = np.arange(TODAY + 1)[:, None] - (np.arange(len(ill)) + 0.5) / STEPS
        mean = REPORTED * np.diff(stats.gamma.cdf(waits, DELAY[0], scale=DELAY[1]) @ ill)
        mean *= np.resize(7 * rng.dirichlet(np.full(7, 10)), TODAY)
        reports = rng.poisson(rng.gamma(1 / true["scatter"], mean * true["scatter"]))
        return cls(r0, true["initial_infected"], reports[FIRST:])

    @property
    def limit(self) -> float:
        """On the onsets of the next four weeks: 70% of the last week's rate, so that it binds."""
        return 0.7 * 4 * float(self.reports[-7:].sum()) / REPORTED

    def breaks(self, open_days: float) -> np.ndarray:
        """[future]."""
        days = np.arange(END)[:, None] - TODAY
        contact = np.where((days >= 0) & (days % PERIOD >= open_days), CLOSED, 1)
        return onsets(self.r0 * contact, self.infected)[TODAY * STEPS :].sum(0) > self.limit


def onsets(r0: np.ndarray, infected: float) -> np.ndarray:
    """[step, future], of an SEIR that starts in steady growth. `r0` is [day, future]."""

    def slope(x: np.ndarray, r: np.ndarray) -> np.ndarray:
        new, ill = r / INFECTIOUS * x[0] * x[2] / POPULATION, x[1] / LATENT
        return np.array([-new, new - ill, ill - x[2] / INFECTIOUS, ill])

    growth = np.roots([LATENT * INFECTIOUS, LATENT + INFECTIOUS, 1 - r0[0, 0]]).max()
    ratio = LATENT * (growth + 1 / INFECTIOUS)  # of the exposed to the infectious
    first = [POPULATION - infected, infected * ratio / (1 + ratio), infected / (1 + ratio), 0]
    x, h = np.outer(first, np.ones(r0.shape[1])), 1 / STEPS
    totals = [x[3]]
    for r in r0.repeat(STEPS, 0):
        a = slope(x, r)
        b = slope(x + h / 2 * a, r)
        c = slope(x + h / 2 * b, r)
        x = x + h / 6 * (a + 2 * b + 2 * c + slope(x + h * c, r))
        totals.append(x[3])
    return np.diff(totals, axis=0)


def study_of(world: World, file: Path, drift: bool) -> dict[str, Any]:
    pd.DataFrame({"day": range(FIRST, TODAY), "cases": world.reports}).to_csv(file, index=False)
    reports = {"file": str(file), "column": "cases", "entered": "I", "fraction": REPORTED}
    reports |= {"delay": {"gamma": DELAY}, "weekday": True, "overdispersion": "scatter"}
    fixed = {"population": POPULATION, "kappa": 1 / LATENT, "alpha": 1 / INFECTIOUS, "q": CLOSED}
    fixed |= {"lockdown_day": TODAY, "release_day": TODAY, "days": END, "T": PERIOD}
    window = {"from_day": TODAY, "until_day": END}
    return {
        "model": "seir",
        "risk": 0.1,
        "fixed": fixed,
        "drift": {"R0": {"every": 7, "sd": "wander"}} if drift else {},
        "uncertain": {k: {"lognormal": x} for k, x in PRIORS.items() if drift or k != "wander"},
        "reports": [reports],
        "vary": {"X": {"range": [0, PERIOD], "step": 1}},
        "outcomes": {"ill": {"entered": "I", "unit": "persons", **window}},
        "limits": {"ill": {"below": world.limit}},
    }


def default_of(own: dict[str, Any], file: Path) -> dict[str, Any]:
    """It is told the question and the share that is reported, but nothing else of the world."""
    study = tomllib.loads(starter(survey(file, None, None, {}), str(file), POPULATION, 1))
    del study["uncertain"]["q"]
    study["fixed"] |= {"q": CLOSED, "reported": REPORTED, "days": END}
    return study | {key: own[key] for key in ("risk", "vary", "outcomes", "limits")}


def trial(name: str) -> dict[str, Any]:
    """The fit, search and confirmation of `fpsp recommend`, without its plots and asides."""
    kind, number = name.split()
    world = World.draw(seed := int(number), jump=kind == "jump")
    with TemporaryDirectory() as place:
        folder = Path(place)
        own = study_of(world, file := folder / "cases.csv", drift=kind != "ignored")
        study = load(default_of(own, file) if kind == "default" else own)
        fitted = calibrated(study, folder, seed, None, None)
        study = _with_posterior(fitted)
        best = Search(Choice(study), folder, seed, runner_for(study, None)).run(None, None)
    found = {"kind": kind, "fits": fitted.fits, "converged": fitted.converged}
    if chosen := best.decision.best:
        broken = world.breaks(X := float(chosen.choice[0]))
        found |= {"X": X, "stated": chosen.risk, "broke": int(broken[0]), "chance": broken.mean()}
    return found


def summary(trials: pd.DataFrame) -> dict[str, Any]:
    """`broke` is of one future for each world, and `chance` of all of its futures."""
    chosen = trials.dropna(subset="stated")
    exact = stats.binomtest(int(chosen["broke"].sum()), len(chosen)).proportion_ci()
    return {
        "worlds": len(trials),
        "with a policy": len(chosen),
        "limit binds": int((chosen["X"] < PERIOD).sum()),
        "misfits": int((~trials["fits"]).sum()),
        "not converged": int((~trials["converged"]).sum()),
        "mean stated risk": f"{chosen['stated'].mean():.1%}",
        "broke the limit": f"{chosen['broke'].mean():.1%} ({exact.low:.1%} to {exact.high:.1%})",
        "over all futures": f"{chosen['chance'].mean():.1%} ± {1.96 * chosen['chance'].sem():.1%}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/risks.jsonl"))
    parser.add_argument("--worlds", type=int, help="of each kind, in place of 200 or 100")
    asked = parser.parse_args()
    logging.getLogger("fpsp").setLevel(logging.ERROR)
    names = [f"{kind} {i}" for kind, count in COUNTS.items() for i in range(asked.worlds or count)]
    trials = resumed(asked.out, names, trial)
    print(pd.DataFrame({kind: summary(x) for kind, x in trials.groupby("kind")}).to_string())


if __name__ == "__main__":
    main()
