import math

import numpy as np
import pandas as pd
import pytest

from sensitivity.errors import InputError
from studies import find_policy, find_scenarios, load, map_levels


def total(x, u, weight=0.0):
    return {"load": x + u + 0 * weight, "gain": x + 0 * u}


def study(uncertain=None, **entry):
    document = {"model": total, "outcome": "load", "maximize": "gain", "limit": 0}
    document["vary"] = {"x": {"values": [-3, -2, -1]}}
    document["uncertain"] = {"u": {"table": "draws.csv", **entry}} | (uncertain or {})
    return load(document, "total")


@pytest.mark.parametrize("column", ["weight", "log_weight"])
def test_weights_reach_every_analysis(here, column):
    """One row in a hundred breaks the limit at x = −1, and those have 28% of the weight."""
    rows = np.arange(3000)
    u, weights = np.where(rows < 30, 1.5, 0.5) + rows / 1e4, np.where(rows < 30, 38.5, 1)
    table = {"u": u, column: weights if column == "weight" else np.log(weights) - 900}
    pd.DataFrame(table).to_csv("draws.csv", index=False)
    found = find_policy(study(), "out")
    assert found.policy == {"x": -2}
    assert found.tradeoff["risk"].tolist() == pytest.approx([0, 0, 0.28], abs=0.01)
    mapped = map_levels(study(), "out", samples=16, checks=0)
    assert mapped.grid["p_below_0"].tolist() == pytest.approx([1, 1, 0.72])
    boxes = find_scenarios(study(), "out", samples=1024, checks=2000).boxes
    assert boxes["density"].iloc[0] == pytest.approx(0.28 / 3, abs=0.02)


def test_equal_weights_and_a_column_that_is_an_input_change_nothing(here):
    here("draws.csv", "u\n1\n2\n4")
    plain = study().space.uncertain[0]
    here("draws.csv", "u,weight\n1,0.2\n2,0.2\n4,0.2")
    assert study().space.uncertain[0] == plain
    here("draws.csv", "u,weight\n1,60\n2,70\n4,80")
    assert study({"weight": {"table": "./x/../draws.csv"}}).space.uncertain[0] == plain


@pytest.mark.parametrize(
    ("rows", "entry", "effective"),
    [(32, {}, math.inf), (33, {}, 33), (50, {"exact": True}, math.inf), (9, {"exact": False}, 9)],
)
def test_a_table_is_a_sample_unless_it_is_short_or_exact(here, rows, entry, effective):
    here("draws.csv", "u,weight\n" + "".join(f"{i},{i}\n" for i in range(rows)))
    other = {"weight": {"table": "draws.csv"}}
    assert study(other, **entry).space.effective_rows == pytest.approx(effective)


def test_a_table_is_exact_or_not(here):
    here("draws.csv", "u,weight\n1,60\n2,70")
    with pytest.raises(InputError, match="u, weight: are from one table"):
        study({"weight": {"table": "draws.csv", "exact": False}}, exact=True)
