import numpy as np
import pandas as pd

from studies import load
from studies.results.tables import readable


def test_inputs_have_plain_names_and_intervals_stand_beside_their_values():
    table = {"parameter": ["q", "all"], "S1": 0.5, "S1_lower": [0.4, 0.5], "S1_upper": [0.6, 0.5]}
    assert (*readable(load("x_q"), pd.DataFrame(table)).values(),) == (
        ["Parameter", "First order, S1"],
        [["Contact in lockdown (1 = normal), q", "0.5 (0.4 to 0.6)"], ["all", "0.5"]],
    )


def test_columns_of_inputs_and_a_bare_interval():
    table = {"X": [2], "q_min": np.nan, "risk": 0.02, "lower": 0.01, "upper": 0.03}
    assert (*readable(load("x_q"), pd.DataFrame(table)).values(),) == (
        ["Open days per period, X", "Contact in lockdown (1 = normal), q: from", "Risk"],
        [["2", "", "0.02 (0.01 to 0.03)"]],
    )
