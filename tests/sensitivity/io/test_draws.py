from pathlib import Path

import pytest

from sensitivity.errors import InputError
from sensitivity.io.draws import read_draws


def read(here, text, *names):
    here("draws.csv", text)
    return read_draws(Path("draws.csv"), names or ["u"])


@pytest.mark.parametrize(
    "text",
    [
        "u,weight\n1,2\n7,0\n2,8",
        "Weight;u\n0,2;1\n0,8;2",
        "u,log_weight\n1,-1001.3862944\n7,-inf\n2,-1000",
        "u,.log_weight\n1,998.6137056\n7,-Inf\n2,1000",
        "u,weight,log_weight\n1,1e307,0\n2,4e307,1.386",
    ],
)
def test_weights_are_read_and_rows_without_any_are_left_out(here, text):
    table, weights = read(here, text)
    assert table.numbers("u").tolist() == [1, 2] and weights == pytest.approx([0.25, 1])


def test_an_input_named_weight_is_no_weight(here):
    assert read(here, "u,Weight\n1,70\n2,80", "u", "weight")[1].tolist() == [1, 1]


def test_a_column_that_may_hold_weights_is_pointed_out(here, caplog):
    assert read(here, "u,w\n1,0.1\n2,0.9")[1].tolist() == [1, 1]
    assert "If w holds" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("u,weight\n1,1\n2,-0.1", "line 3: weight is '-0.1'"),
        ("u,weight\n1,\n2,1\n3,1", "line 2: weight is empty"),
        ("u,weight\n1,1\n2,heavy\n3,1", "line 3: weight is 'heavy'"),
        ("u,log_weight\n1,0\n2,inf", "line 3: log_weight is 'inf'"),
        ("u,log_weight\n1,0\n2,nan", "line 3: log_weight is 'nan'"),
        ("u,weight\n1,0\n2,0", "weight gives no row any weight"),
        ("u,log_weight\n1,0\n2,-9000", "all of log_weight is on one row"),
        ("u,weight,log_weight\n1,1,0\n2,2,0", "weight and log_weight weigh the rows differently"),
    ],
)
def test_bad_weights_are_refused_by_name(here, text, cause):
    with pytest.raises(InputError, match=cause):
        read(here, text)
