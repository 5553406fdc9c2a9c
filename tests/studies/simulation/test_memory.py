"""Work that is taken in parts gives what it would give whole, and too much is refused."""

import numpy as np
import pandas as pd
import pytest

from sensitivity import memory
from studies import InputError, load, outcomes_of, paths_of
from studies.analyses.curves import courses
from studies.definition import requirements
from studies.simulation import simulator
from studies.simulation.compartmental import CompartmentalSimulator

JUMP = {"model": "sir", "dynamics": "jump", "fixed": {"population": 2000, "days": 60}}


def test_one_cases_replicates_are_cut_into_chunks(monkeypatch):
    study, sizes, run_once = load(JUMP | {"replicates": 10}), [], CompartmentalSimulator._run_once
    whole = outcomes_of(study, None, "peak_percent")

    def counted(self, cases, *rest):
        sizes.append(len(cases.seeds))
        return run_once(self, cases, *rest)

    monkeypatch.setattr(simulator, "CHUNK", 4)
    monkeypatch.setattr(CompartmentalSimulator, "_run_once", counted)
    assert outcomes_of(study, None, "peak_percent") == whole
    assert sizes == [4, 4, 2]


def test_an_impossible_case_is_named_in_any_block(monkeypatch):
    monkeypatch.setattr(requirements, "NUMBERS", 1)
    with pytest.raises(InputError, match="case 2: X = 9 "):
        outcomes_of(load({"model": "sir"}), {"X": [1, 2, 9, 8]})


def test_paths_that_cannot_be_held_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory", lambda: 5e9)
    with pytest.raises(InputError, match=r"7\.2 GB"):  # 1,000 cases × 100,001 days × 9 columns
        paths_of(load({"fixed": {"days": 100_000}}), {"X": np.ones(1000)})


@pytest.mark.parametrize("dynamics", ["ode", "jump"])
def test_curves_in_several_passes_keep_their_table_and_their_peaks(dynamics, monkeypatch):
    monkeypatch.setattr(courses, "DRAWS", 16)
    own = {"outcomes": {"new": {"entered": "I", "from_day": 10}}, "dynamics": dynamics}
    study = load(JUMP | own | {"uncertain": {"days": {"uniform": [55, 60]}}, "fixed": {}})

    def simulate():
        return courses.Courses(study, pd.DataFrame({"X": [1.0, 5.0]}), 0).simulate(["first"])

    table, [whole] = simulate()
    monkeypatch.setattr(courses, "NUMBERS", 4000)
    monkeypatch.setattr(courses, "MOST_POINTS", 10)
    again, [thinned] = simulate()
    pd.testing.assert_frame_equal(again, table)
    assert len(thinned.days) < len(whole.days) / 2
    for few, every in zip(thinned.values, whole.values, strict=True):
        assert np.nanmax(few, 1) == pytest.approx(np.nanmax(every, 1))
    assert thinned.closed @ np.diff(thinned.days) == pytest.approx(
        whole.closed @ np.diff(whole.days)
    )


def test_bands_are_the_quantiles_of_the_draws_that_have_a_value():
    values = np.random.default_rng(0).random((2, 9, 3))
    values[0, :4, 1] = np.nan
    found = np.squeeze(courses.quantiles(values, [0.025, 0.5]))
    assert found == pytest.approx(np.nanquantile(values, [0.025, 0.5], 1))
