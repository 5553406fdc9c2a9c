import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from models import Flow, Infection, Model, Transfer
from studies import InputError, load, outcomes_of, paths_of

SHARES = np.array([0.2, 0.5, 0.3])
HOME = np.array([[2, 2.5, 0.6], [1, 2, 0.3], [0.4, 0.5, 1]])
WORK = np.array([[5, 1, 0], [0.4, 6, 0.6], [0, 1, 0.2]])
STRATA = {
    "names": ["0-19", "adult", "65+"],
    "shares": SHARES.tolist(),
    "contacts": {"home": HOME.tolist(), "work": WORK.tolist()},
}
EVEN = STRATA | {"contacts": {"home": [SHARES.tolist()] * 3, "work": [(3 * SHARES).tolist()] * 3}}
FREE = {"lockdown_day": 0, "release_day": 0}


def test_sir_in_strata_is_the_equations_written_out():
    fixed = {
        "alpha": 0.2,
        "alpha_65+": 0.1,
        "alpha_from_day_30": 0.25,
        "sigma": 0.5,
        "sigma_0-19": 0.3,
    }
    fixed |= {"beta_work": 0.4, "initial_I": 1000, "initial_R_adult": 2e6, **FREE}
    study = load({"model": "sir", "policy": "constant", "strata": STRATA, "fixed": fixed})
    contacts = (HOME + 0.4 * WORK) / np.linalg.eigvals(HOME + WORK).real.max()

    def slope(t, x):
        S, I = x.reshape(2, 3)
        new = np.array([0.3, 0.5, 0.5]) * S * (contacts @ (I / SHARES))
        return np.r_[-new, new - np.array([*[0.2 if t < 30 else 0.25] * 2, 0.1]) * I]

    start = np.r_[SHARES * (1 - 1e-4) - [0, 0.2, 0], SHARES * 1e-4]
    exact = solve_ivp(slope, (0, 90), start, "DOP853", rtol=1e-11, atol=1e-16).y[:, -1]
    found = paths_of(study, days=[90]).iloc[0]
    assert found[[f"I_{name}" for name in STRATA["names"]]].tolist() == pytest.approx(
        100 * exact[3:], rel=1e-4
    )
    assert found["S"] == pytest.approx(100 * exact[:3].sum(), rel=1e-5)


DOSED = Model(
    compartments=["S", "I", "R", "V"],
    flows=[
        Infection("S", "I", by={"I": lambda R, stay: R / stay}),
        Flow("I", "R", lambda stay: 1 / stay),
        Transfer("S", "V", "doses"),
        Transfer("S", "I", 3),
    ],
    parameters={"R": 3, "stay": 6, "doses": 5000},
    initial={"I": 100},
    infected=["I"],
    stages={"I": 2},
)


@pytest.mark.parametrize(
    "model", ["sidarthe", "two_groups", DOSED], ids=["sidarthe", "two", "dosed"]
)
def test_strata_that_mix_evenly_change_nothing(model):
    file = {"model": model, "fixed": {"X": 4, "days": 150}}
    names = ["peak_percent", "ever_infected_percent", "R_average", "R_periodic"]
    whole, split = (outcomes_of(load(each), {}, names) for each in (file, file | {"strata": EVEN}))
    assert [x.item() for x in split.values()] == pytest.approx(
        [x.item() for x in whole.values()], rel=1e-4
    )


def test_r0_holds_with_everything_open():
    study = load(
        {"model": "seir", "strata": STRATA, "fixed": {"X": 7, "R0": 2.4, "alpha_65+": 0.05}}
    )
    assert outcomes_of(study, {}, "R_average")["R_average"].item() == pytest.approx(2.4)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [(HOME, None), (HOME.T, "looks transposed"), (np.triu(HOME), "far from reciprocal")],
)
def test_a_doubtful_matrix_gets_a_warning(matrix, words):
    warnings = load({"strata": STRATA | {"contacts": {"home": matrix.tolist()}}}).source.warnings
    assert [words in each for each in warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shares": [0.5, 0.5]}, "3 names and 2 shares"),
        ({"shares": [20, 50, 30]}, "add up to 100"),
        ({"names": ["a", "a", "b"]}, "must be different"),
        ({"contacts": {"home": [[1, 2], [3, 4]]}}, "2 rows and 2 columns.* there are 3"),
        ({"contacts": {"home": [[1, 2, 3], [3, 4], [1]]}}, "different lengths"),
        ({"contacts": {"home": (-HOME).tolist()}}, "none negative"),
        ({"contacts": {"first": HOME.tolist()}}, "q_first"),
        ({"contacts": {str(i): HOME.tolist() for i in range(9)}}, "at most 8"),
    ],
)
def test_bad_strata_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        load({"strata": STRATA | change})


def test_what_strata_cannot_do_is_refused_by_name():
    with pytest.raises(InputError, match="agents"):
        load({"strata": STRATA, "dynamics": "agents"})
    with pytest.raises(InputError, match="the stratum's share of population"):
        load({"model": "sir", "strata": STRATA, "fixed": {"initial_R_0-19": 3e6}})


def test_a_matrix_in_a_file_is_put_in_the_order_of_the_names(here):
    table = pd.DataFrame(HOME, STRATA["names"], STRATA["names"])
    table.iloc[::-1, ::-1].to_csv("labelled.csv", sep=";", decimal=",")
    table.to_csv("bare.csv", header=False, index=False)
    table.iloc[::-1, ::-1].rename(index={"adult": "b"}, columns={"adult": "b"}).to_csv("odd.csv")

    def identity(matrix):
        return load({"strata": STRATA | {"contacts": {"home": matrix}}}).source.identity

    assert identity("labelled.csv") == identity("bare.csv") == identity(HOME.tolist())
    with pytest.raises(InputError, match="another place"):
        identity("odd.csv")
