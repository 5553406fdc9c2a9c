from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from models import Flow, Infection
from models.expr import parse
from models.instant import apply
from models.library import MODELS
from models.program import HUGE, Function, Product, Program
from studies import load, outcomes_of

FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.25"]),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from("+-*/"), part)
        | st.builds("-{}".format, part)
    ),
    max_leaves=8,
)


def by_rows(text, a, b):
    program, rows = Program(states=3, one=2), [np.float64(a), np.float64(b), 1.0]
    found = program.write(text, a=0, b=1)
    with np.errstate(all="ignore"):
        for each in program.operations:
            if isinstance(each, Product):
                rows.append(np.multiply(*(rows[row] for row in each.rows)))
            elif isinstance(each, Function):
                x, y = torch.tensor([rows[row] for row in each.rows], dtype=torch.float64)
                rows.append(apply(each.name, x, y).item())
            else:
                rows.append(sum(part.factor * rows[part.row] for part in each.parts))
    return rows[found] * (np.inf if abs(rows[found]) == HUGE else 1)


@given(FORMULAS)
def test_the_back_ends_agree_with_each_other(text):
    values = {"a": 1.7, "b": -0.6}
    tensors = {name: torch.tensor(x, dtype=torch.float64) for name, x in values.items()}
    expected = pytest.approx(float(parse(text)(values)), nan_ok=True, abs=1e-12)
    assert float(parse(text)(tensors)) == expected
    assert by_rows(text, **values) == expected


@pytest.mark.parametrize(("a", "expected"), [(3, np.inf), (-3, -np.inf), (0, np.nan)])
def test_division_by_zero_has_no_finite_value_anywhere(a, expected):
    found = [parse("a / b")({"a": kind(a), "b": kind(0)}) for kind in (float, torch.tensor)]
    assert [*map(float, found), by_rows("a / b", a, 0)] == pytest.approx(
        [expected] * 3, nan_ok=True
    )


def with_recovery(rate, **parameters):
    flows = [Infection("S", "I", by={"I": "2 / 5"}), Flow("I", "R", rate)]
    return load(replace(MODELS["sir"], flows=flows, parameters=parameters))


@pytest.mark.parametrize(
    ("rate", "name"),
    [("1 / stay", "stay"), (lambda stay: stay.reciprocal(), "stay"), ("exp(-log(d1))", "d1")],
)
def test_a_rate_may_be_a_formula_or_a_function(rate, name):
    study = with_recovery(rate, **{name: 5})
    x = torch.tensor([5.0, 10.0], dtype=torch.float64, requires_grad=True)
    R = outcomes_of(study, {name: x, "X": 7}, "R_average")["R_average"]
    R.sum().backward()
    assert R.tolist() == pytest.approx([2, 4])
    assert x.grad.tolist() == pytest.approx([0.4, 0.4])
    assert outcomes_of(study, {name: 0}, "peak_percent")["peak_percent"].isnan().all()


def test_a_parameter_whose_name_looks_like_a_formula_is_that_parameter():
    study = with_recovery("k-1", **{"k-1": 0.1, "k": 3})
    assert outcomes_of(study, {"X": 7}, "R_average")["R_average"].item() == pytest.approx(4)


@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        ("1 / stai", "'stai'"),
        ("1 /", "I → R: the formula"),
        ("1 - 2", "0 or more"),
        ("1/0", "finite"),
    ],
)
def test_a_bad_rate_is_refused_with_its_flow(rate, cause):
    with pytest.raises(ValueError, match=cause):
        with_recovery(rate, stay=5)
