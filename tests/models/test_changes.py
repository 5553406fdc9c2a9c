from itertools import pairwise

import numpy as np
import pytest
import torch

from models.library import MODELS
from models.system import System
from studies import load, outcomes_of, paths_of
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import RT, Series
from studies.simulation.trajectories import series_of
from tests.reference import SIGMA, integrate

FREE = {"lockdown_day": 0, "release_day": 0}


@pytest.mark.parametrize("engine", ["eager", "fused"])
def test_weekly_changes_and_overlapping_phases_agree_with_scipy(engine):
    rng = np.random.default_rng(0)
    R0, detection = rng.uniform(1.5, 3, (2, 12)), rng.uniform(0.1, 0.3, 2)
    spans = [(a, a + b, beta) for a, b, beta in rng.uniform(0, [80, 9, 1.3], (12, 3)).tolist()]
    phases = [dict(zip(("start", "end", "beta"), each, strict=True)) for each in spans]
    phases.insert(6, {"start": "begin", "length": 20, "beta": "low"})
    study = load({"phases": phases, "fixed": {"X": 3, "days": 90, "begin": 0, "low": 1}})
    cases = {f"R0_from_day_{7 * week}": x for week, x in enumerate(R0.T, 1)}
    cases |= {"sigma5_from_day_86.5": detection, "begin": [10.5, 41], "low": [0.2, 0.6]}
    found = outcomes_of(
        study, cases, ["peak_percent", "closed_days", "open_fraction"], engine=engine
    )
    for i in range(2):
        own = [*spans[:6], (cases["begin"][i], cases["begin"][i] + 20, cases["low"][i]), *spans[6:]]
        edges = sorted({*range(91), 86.5, *(day for each in own for day in each[:2] if day < 90)})
        pieces, closed = [], 0
        for a, b in pairwise(edges):
            beta = [1 if a % 7 < 3 else 0.175, *(x for s, e, x in own if s <= a < e)][-1]
            scale = R0[i, int(a // 7) - 1] / 2.3846153 if a >= 7 else 1
            sigma = (*SIGMA[:4], detection[i] if a >= 86.5 else SIGMA[4], *SIGMA[5:])
            pieces.append((a, b, beta * scale, sigma))
            closed += (b - a) * (beta < 1)
        expected = [integrate(pieces, release=0)[0], closed, 1 - closed / 90]
        assert [x[i].item() for x in found.values()] == pytest.approx(expected, rel=2e-5)


def test_rt_follows_the_susceptible_the_phases_the_season_and_the_changes():
    fixed = {"R0": 3, "R0_from_day_30": 2, "alpha_from_day_60": 0.268, "season": 0.2}
    phases = [{"start": 20, "end": 40, "beta": 0.5}]
    study = load({"model": "seir", "policy": "constant", "fixed": fixed, "phases": phases})
    days = np.array([0, 20, 35, 50, 70.0])
    given = {"initial_I": [1e4, 1e6]}
    Rt, S = series_of(simulator_for(study), given, [RT, Series(["S"])], days).series
    season = 1 + 0.2 * np.cos(2 * np.pi * days / 365)
    assert Rt == pytest.approx(S / 1e7 * season * [3, 1.5, 1, 2, 1])
    assert S[0] == pytest.approx(1e5 * paths_of(study, {"initial_I": 1e4}, days)["S"], rel=1e-5)


@pytest.mark.parametrize(("name", "R0"), [("seir", 0.7), ("seiqr", 2.0), ("sidarthe", 3.0)])
def test_steady_growth_keeps_its_proportions(name, R0):
    model = MODELS[name]
    system = System(model, {"R0": torch.tensor(R0)})
    system.spread(torch.tensor([0.01], dtype=torch.float64))
    start = {x: 1e7 * (system.weights([x]) @ system.initial).item() for x in model.infected}
    fixed = {**FREE, "R0": R0, **{f"initial_{x}": persons for x, persons in start.items()}}
    study = load({"model": name, "policy": "constant", "fixed": fixed})
    later = paths_of(study, days=[10])[list(model.infected)].to_numpy()[0]
    assert sum(start.values()) == pytest.approx(0.01)
    assert 0.01 * later / later.sum() == pytest.approx(list(start.values()), rel=1e-4)
