"""Reproduction numbers against the growth of a tiny outbreak, in random models."""

import numpy as np
import pytest

from models import Flow, Infection, Model, Transfer
from studies import load, outcomes_of, paths_of

DAYS = 700  # by which the uninfected have settled


def random_study(seed):
    """Vaccination by a flow or by doses, steady or in pulses, with waning, leaks and strata."""
    rng = np.random.default_rng(seed)

    def some(low, high):
        return float(rng.uniform(low, high))

    def maybe(*flows):
        return flows if rng.random() < 0.5 else ()

    pulse = "jab" if seed % 4 else None
    vaccination = [Flow("S", "V", some(0.02, 0.6), pulse), Transfer("S", "V", "doses", pulse)]
    model = Model(
        compartments=["S", "E", "I", "H", "R", "V", "W"],
        flows=[
            Infection("S", "E", by={"I": "b"}),
            Infection("W", "E", by={"I": "b / 30"}),
            Infection("V", "E", by={"I": f"b * {some(0.05, 0.4)}"}),
            Flow("E", "I", some(0.2, 1)),
            Flow("I", "R", some(0.1, 0.4)),
            Flow("I", "H", some(0, 0.2), *maybe("beta")),
            Flow("H", "R", 0.1),
            Flow("R", "S", 0.03),
            vaccination[seed % 2],
            *maybe(Transfer("V", "W", some(1e4, 3e5), pulse)),
            *(Flow(name, "S", some(0.03, 0.08)) for name in "VW"),
        ],
        parameters={"b": some(0.5, 1.5), "doses": some(1e5, 3e6)},
        initial={"I": 1e-120, "R": some(0, 3e6)},
        infected=["E", "I", "H"],
        stages={"E": int(rng.integers(1, 4))},
    )
    T = float(rng.choice([7, 20, 50]))
    fixed = {"lockdown_day": 0, "release_day": 0, "days": DAYS + T, "T": T, "q": some(0, 0.3)}
    file = {"model": model, "fixed": fixed | {"duty": some(0.1, 0.8)}, "tolerance": 1e-7}
    if seed % 3 == 0:
        contacts = {"all": [[some(2, 6), 0.6], [1.4, some(1, 3)]]}
        file["strata"] = {"names": ["a", "b"], "shares": [0.7, 0.3], "contacts": contacts}
    return file


def growth(study, **cases):
    """A day, over the period after the uninfected have settled."""
    T = study.fixed["T"]
    before, after = paths_of(study, cases, [DAYS, DAYS + T], engine="fused")["infected"]
    assert 0 < before < 1e-9
    return np.log(after / before) / T


def number(study, name, **cases):
    return outcomes_of(study, cases, name)[name].item()


@pytest.mark.parametrize("seed", range(10))
def test_a_tiny_outbreak_holds_steady_where_the_numbers_say_that_it_does(seed):
    file = random_study(seed)
    study, b = load(file), file["model"].parameters["b"]
    b /= number(study, "R_periodic")
    assert growth(study, b=b) == pytest.approx(0, abs=2e-4)
    assert growth(study, b=1.02 * b) > 5e-4
    if 0 < (duty := number(study, "max_stable_duty", b=b)) < 1:
        assert growth(study, b=b, duty=duty) == pytest.approx(0, abs=2e-4)
    b /= number(study, "R_average", b=b, duty=1)
    assert growth(study, b=b, duty=1) == pytest.approx(0, abs=1e-6)
