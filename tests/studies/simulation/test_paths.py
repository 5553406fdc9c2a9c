import numpy as np
import pytest

from studies import load, outcomes_of, paths_of
from studies.simulation import simulator
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Series
from studies.simulation.trajectories import series_of, trajectories_of
from tests.reference import fpsp_pieces, integrate

ENGINES = pytest.mark.parametrize("engine", ["eager", "fused"])


@ENGINES
def test_values_between_steps_are_those_of_scipy(engine):
    found = paths_of(load({"fixed": {"X": 3}}), days=[0, 33.3, 140.7, 366], engine=engine)
    for row, day in (1, 33.3), (2, 140.7):
        right = 100 * integrate(fpsp_pieces(3, 7, days=day), release=0)[2]
        assert found.loc[row, list("SIDARTHE")].tolist() == pytest.approx(right, rel=1e-5)
    assert found["I"].isna().tolist() == [False, False, False, True]


@ENGINES
def test_series_go_past_the_horizon_in_any_order_and_a_bad_case_is_nan_alone(engine, monkeypatch):
    monkeypatch.setattr(simulator, "CHUNK", 2)
    study = load({"model": "seir", "policy": "constant", "fixed": {"days": 60}})
    series, times = [Series(["S"]), Series(["E"], incidence=True)], [200, -1, 30, 30]
    given = {"R0": [2, -1, 3, 2, 2], "kappa": [0.1, 0.1, 0.1, 1e9, 0.1]}
    left, entered = series_of(simulator_for(study, engine=engine), given, series, times).series
    assert np.isnan(left).any(1).tolist() == [False, True, False, True, False]
    assert entered[::2] == pytest.approx(left[::2, [1]] - left[::2], rel=1e-8)
    longer = paths_of(study, {"R0": 3, "kappa": 0.1, "days": 200}, [30, 200])["S"]
    assert left[2, [2, 0]] == pytest.approx(1e5 * longer.to_numpy(), rel=1e-5)


def test_a_fused_case_has_the_same_bits_whatever_its_neighbours():
    study, R0 = load({"model": "sir"}), np.linspace(1, 4, 37)
    together, alone = (
        series_of(simulator_for(study), {"R0": x}, [Series(["I"])], range(99)).series
        for x in (R0, R0[20:21])
    )
    assert together[0, 20].tolist() == alone[0, 0].tolist()


def test_the_history_has_each_beta_and_each_lockdown():
    phases = [{"start": 3, "length": 2.5, "beta_essential": 0.5}]
    fixed = {"days": 14, "X": 5, "q": 0.2}
    study = load({"model": "two_groups", "phases": phases, "fixed": fixed})
    paths, closed = trajectories_of(simulator_for(study), {"X": [5, 7]})
    assert paths["beta_public"][:8].tolist() == [1, 1, 1, 1, 1, 0.2, 0.2, 1]
    assert paths["beta_essential"][:8].tolist() == [1, 1, 1, 0.5, 0.5, 0.5, 1, 1]
    first = [[0, 3, 5, 0.25], [0, 5, 5.5, 0.65], [0, 5.5, 7, 0.4], [0, 12, 14, 0.4]]
    assert closed == pytest.approx(np.array([*first, [1, 3, 5.5, 0.25]]))


def test_a_random_run_is_the_same_whatever_is_asked_of_it():
    own = {"new": {"entered": "I", "from_day": 33.5}}
    fixed = {"population": 1e4, "days": 80}
    study = load({"model": "sir", "dynamics": "jump", "outcomes": own, "fixed": fixed})
    assert (
        outcomes_of(study)["peak_percent"]
        == outcomes_of(study, None, "peak_percent")["peak_percent"]
    )
