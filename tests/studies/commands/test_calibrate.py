import json
from pathlib import Path

import pandas as pd
import pytest

from studies import informed, load


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_it_writes_what_arviz_opens_and_its_seed_is_kept(fpsp, data):
    import arviz

    study = data / "calibration/survey.toml"
    out = fpsp("calibrate", study, "--seed 5 --format png").out
    assert "fits 10 reports" in out and "0.4 (0.15 to 1.07)" in out
    summary = json.loads(Path("results/survey/calibration.json").read_text())
    assert summary["converged"] and summary["fits"] and summary["seed"] == 5
    opened = arviz.from_netcdf("results/survey/posterior.nc")
    draws = pd.read_csv("results/survey/posterior.csv")
    assert opened.posterior["sigma"].to_numpy().T.ravel() == pytest.approx(draws["sigma"])
    assert arviz.rhat(opened).to_array().max() < 1.01
    assert opened.observed_data["observation_1"].sel(observation_1_time=34) == 352
    assert opened.log_likelihood["observation_1"].shape == (4, 1000, 10)
    assert opened.observed_data["observation_1"].dtype.kind == "i"
    assert opened.posterior_predictive["observation_1"].dtype.kind == "i"
    assert float(opened.prior["sigma"].median()) == pytest.approx(0.4, rel=0.05)
    assert "seed 5" in informed(load(study)).source.posterior


def test_a_study_without_reports_is_refused(fpsp):
    assert "nothing to calibrate to" in fpsp("calibrate x_r0", status=2).err
