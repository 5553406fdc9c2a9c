"""The engines under Numba's settings, and where the floats run out."""

import numpy as np
import pytest
from llvmlite.binding import Target
from numba import config

from models.solvers import fused, generated, kernel, ode
from studies import load, outcomes_of, paths_of

ENGINES = pytest.mark.parametrize("engine", ["eager", "fused"])
STUDY = load({"model": "sir", "fixed": {"days": 80}})


def peak(engine):
    return outcomes_of(STUDY, None, "peak_percent", engine=engine)["peak_percent"].item()


@pytest.fixture
def afresh():
    caches = fused._step, generated.step_for, ode._warn_once
    for each in caches:
        each.cache_clear()
    yield
    for each in caches:
        each.cache_clear()


@pytest.mark.parametrize(("name", "features"), [(None, None), ("generic", "")])
def test_the_fused_engine_runs_for_the_processor_that_numba_is_told_of(
    afresh, monkeypatch, caplog, name, features
):
    asked, original = [], Target.create_target_machine

    def noted(self, *processor, **options):
        asked.append(processor)
        return original(self, *processor, **options)

    peak("fused")
    fused._step.cache_clear()
    generated.step_for.cache_clear()
    monkeypatch.setattr(Target, "create_target_machine", noted)
    monkeypatch.setattr(config, "CPU_NAME", name)
    monkeypatch.setattr(config, "CPU_FEATURES", features)
    assert peak("fused") == pytest.approx(peak("eager"), rel=1e-9)
    assert (asked == [("generic", "")]) == bool(name)
    assert not caplog.records


@pytest.mark.parametrize("fault", ["no compiler", "another Numba"])
def test_the_eager_engine_stands_in_with_one_warning(afresh, monkeypatch, caplog, fault):
    if fault == "no compiler":
        monkeypatch.setattr(config, "DISABLE_JIT", 1)
    else:
        monkeypatch.delattr(kernel, "advance")
    assert peak("fused") == peak("fused") == peak("eager")
    assert len(caplog.records) == 1


@ENGINES
def test_an_outbreak_that_has_died_away_is_not_rising(engine):
    study = load({"model": "sir", "fixed": {"alpha": 0.5, "R0": 2, "q": 0.1, "days": 2000}})
    cases = {"X": [0, 7, 7], "days": [2000, 2000, 5000]}
    found = outcomes_of(study, cases, ["still_rising", "final_percent"], engine=engine)
    assert found["still_rising"].tolist() == [0, 0, 0]
    assert found["final_percent"].sign().tolist() == [0, 1, 0]


def test_no_wave_grows_out_of_the_noise_that_underflow_leaves():
    phases = [{"start": 0, "end": "reopening", "beta": 0}]
    fixed = {"alpha": 1, "R0": 3, "days": 1300, "reopening": 0}
    study = load({"model": "sir", "policy": "constant", "phases": phases, "fixed": fixed})
    cases = {"reopening": [600, *np.linspace(700, 800, 9)]}
    found = outcomes_of(study, cases, "ever_infected_percent", engine="fused")
    back, *gone = found["ever_infected_percent"].tolist()
    assert back == pytest.approx(94.048, abs=1e-3)  # the final size, after a fall by e^600
    assert gone == pytest.approx([500 / 6 / 1e5] * 9)


@ENGINES
def test_a_compartment_that_empties_beside_the_infected_does_not_go_below_zero(engine):
    fixed = {"kappa": 3, "alpha": 0.01, "q": 0, "X": 0, "days": 70}
    study = load({"model": "seir", "fixed": fixed, "outcomes": {"left": {"final": "E"}}})
    cases = {"kappa": np.linspace(1, 4, 12)}
    assert outcomes_of(study, cases, "left", engine=engine)["left"].min() >= 0
    assert paths_of(study, cases, engine=engine)["E"].min() >= 0
