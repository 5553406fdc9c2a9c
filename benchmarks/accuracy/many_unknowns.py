"""The sampler for many unknowns: `waves` against NUTS, and a year against a long run of its own."""

from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.accuracy import Records, Rows
from benchmarks.outbreaks import DATA, Outbreak, waves, year
from sensitivity.inference import chains
from sensitivity.space import Steps

SEEDS = range(10)
SLOW = 2  # of the seeds also fit a table and a year, which take a minute or two


def measure(seed: int) -> Records:
    answers = pd.read_csv(DATA / "answers.csv", index_col=0)
    yield _errors("`waves`", waves(), answers, seed)
    if seed < SLOW:
        yield _errors("`waves` with a table as its prior", _with_table(seed), answers, seed)
        outbreak = year(seed, known_fraction=False)
        with patch.object(chains, "FORGOTTEN", -1), patch.object(chains, "settled", np.array_equal):
            long = outbreak.fit(seed=100 + seed)  # which never rests, so takes every round
        reference = pd.DataFrame(long.draws, columns=long.names).agg(["mean", "std"]).T
        yield _errors("A year", outbreak, reference.rename(columns={"std": "sd"}), seed)


def _with_table(seed: int) -> Outbreak:
    outbreak, rng = waves(), np.random.default_rng(seed)
    outbreak.inputs[:2] = [
        Steps(item.name, tuple(item.quantile(rng.random(20_000))), table="draws")
        for item in outbreak.inputs[:2]
    ]
    return outbreak


def _errors(name: str, outbreak: Outbreak, reference: pd.DataFrame, seed: int) -> dict:
    outbreak.batches.clear()
    found = outbreak.fit(seed=seed)
    draws = pd.DataFrame(found.draws, columns=found.names)[reference.index]
    return {
        "study": name,
        "mean": ((draws.mean() - reference["mean"]) / reference["sd"]).abs().max(),
        "sd": (draws.std() / reference["sd"] - 1).abs().max(),
        "simulations": found.evaluations,
        "batches": len(outbreak.batches),
        "converged": found.converged,
    }


def report(found: pd.DataFrame) -> Rows:
    for name, runs in found.groupby("study", sort=False):
        worst = runs.max()
        yield (
            f"{name}, worst of {len(runs)} seeds: mean, sd",
            "0.15 sd, 15%",
            f"{worst['mean']:.3f} sd, {worst['sd']:.1%}; {runs['converged'].sum()} converge, in at "
            f"most {worst['simulations']:,} simulations and {worst['batches']} batches",
        )
