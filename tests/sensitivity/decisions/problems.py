"""Problems from plain formulas, whose best choices are known."""

import numpy as np

from sensitivity.decisions.candidates import first_choices
from sensitivity.decisions.choice import decide
from sensitivity.decisions.problem import Bound, Problem
from sensitivity.decisions.search import search
from sensitivity.distributions import Distribution
from sensitivity.evaluation import Results
from sensitivity.space import Space


def normal(name, sd=1.0):
    return Distribution(name, "normal", (0, sd))


def problem(axes, uncertain, cost, *excesses, **options):
    """Least `cost`, with each of `excesses` at most 0. They take the inputs in order."""

    def run(points):
        found = {f"excess{i}": each(*points.T) for i, each in enumerate(excesses)}
        violated = np.any([np.zeros(len(points)), *(x > 0 for x in found.values())], 0)
        return Results(violated * 1.0, None, {"cost": cost(*points.T), **found})

    bounds = [Bound(f"excess{i}", 0) for i in range(len(excesses))]
    return Problem(run=run, space=Space(axes, uncertain), aim="cost", bounds=bounds, **options)


def solve(asked, draws=512, most=3000):
    trials = search(asked, first_choices(asked.space, most // 2, asked.seed), draws, most)
    return decide(asked, trials, 4000, 64_000)
