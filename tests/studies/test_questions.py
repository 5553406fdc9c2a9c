"""Questions that analysts ask, against SciPy's DOP853 at 1e-11."""

from pathlib import Path

import pandas as pd
import pytest

from studies import load, outcomes_of

FOLDER = Path(__file__).parents[1] / "data" / "questions"
ANSWERS = pd.concat(pd.read_csv(FOLDER / name) for name in ("answers.csv", "feedback_answers.csv"))


@pytest.mark.parametrize("engine", ["eager", "fused"])
@pytest.mark.parametrize("question", ANSWERS["study"].unique())
def test_each_runs_as_written(question, engine):
    name, *option = question.split()
    study, rows = load(FOLDER / f"{name}.toml"), ANSWERS[ANSWERS["study"] == question]
    cases = dict.fromkeys(study.options.axes, option)
    found = outcomes_of(study, cases, list(rows["outcome"]), engine=engine)
    assert [found[k].item() for k in rows["outcome"]] == pytest.approx(
        list(rows["value"]), rel=1e-4
    )
    assert not study.source.warnings
