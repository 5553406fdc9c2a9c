from dataclasses import replace
from pathlib import Path

import pytest

from sensitivity.space import Space, Steps
from studies import InputError, load
from studies.definition.requirements import require_inputs, require_map

WIDE = {
    "model": "sir",
    "policy": "constant",
    "fixed": {"population": 1000, "lockdown_day": 0, "release_day": 0},
    "vary": {"alpha_from_day_20": {"range": [0.1, 0.3]}},
    "uncertain": {"initial_I": {"lognormal": [1, 1.5]}},
}
pytestmark = pytest.mark.usefixtures("here")


def test_a_study_with_reports_is_judged_by_its_posterior():
    with pytest.raises(InputError, match="more than population"):
        require_map(load(WIDE))
    Path("cases.csv").write_text("day,n\n1,2\n2,3\n3,3\n")
    study = load(WIDE | {"reports": [{"file": "cases.csv", "column": "n", "entered": "I"}]})
    require_map(study)

    def calibrated(*draws):
        space = Space(study.space.axes, [Steps("initial_I", draws, table="posterior.csv")])
        return replace(study, space=space).with_source(posterior="some draws")

    require_inputs(calibrated(3.0, 5.0))
    with pytest.raises(InputError, match="more than population"):
        require_inputs(calibrated(3.0, 5000.0))


@pytest.mark.parametrize(("dynamics", "warnings"), [("ode", 0), ("jump", 1)])
def test_a_stochastic_study_is_warned_that_it_forgets_the_reports(dynamics, warnings):
    Path("posterior.csv").write_text("R0\n2\n3\n")
    file = {"model": "sir", "dynamics": dynamics, "uncertain": {"R0": {"table": "posterior.csv"}}}
    assert sum("day 0" in each for each in load(file).source.warnings) == warnings
