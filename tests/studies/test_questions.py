"""Six questions that analysts ask, against SciPy's DOP853 at 1e-11."""

from pathlib import Path

import pandas as pd
import pytest

from studies import load, outcomes_of

FOLDER = Path(__file__).parents[1] / "data" / "questions"
ANSWERS = pd.read_csv(FOLDER / "answers.csv")


@pytest.mark.parametrize("engine", ["eager", "fused"])
@pytest.mark.parametrize("name", ANSWERS["study"].unique())
def test_each_runs_as_written(name, engine):
    study, rows = load(FOLDER / f"{name}.toml"), ANSWERS[ANSWERS["study"] == name]
    found = outcomes_of(study, {}, list(rows["outcome"]), engine=engine)
    assert [found[k].item() for k in rows["outcome"]] == pytest.approx(
        list(rows["value"]), rel=1e-4
    )
    assert not study.source.warnings
