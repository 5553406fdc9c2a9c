"""What the keys of [[reports]] expect, against SciPy's solver and sums written out."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from sensitivity.errors import InputError
from studies import fit_reports, informed, load
from studies.analyses.calibration import report_points
from studies.analyses.calibration.likelihood import Likelihood
from tests.legibility import assert_legible

DAYS = np.arange(3, 24)
COUNTS = 20 + DAYS % 5
FACTORS = np.array([1.5, 1.2, 1.1, 1, 1, 0.7, 0.5])
SIR = {
    "model": "sir",
    "policy": "constant",
    "tolerance": 1e-9,
    "start_date": "2025-01-08",  # a Wednesday
    "fixed": {"population": 5000, "initial_I": 50, "alpha": 0.2, "lockdown_day": 0},
}


def epidemic(rate):
    """Arrivals in I on each day, and those there as it begins."""

    def slopes(t, x):
        return np.array([-1, 1]) * rate(t) * x[0] * x[1] / 5000 - [0, 0.2 * x[1]]

    S, I = solve_ivp(slopes, (0, 40), [4950, 50], t_eval=range(41), rtol=1e-11, atol=1e-9).y
    return -np.diff(S), I[:-1]


NEW, THERE = epidemic(lambda t: 0.4)


def late(events, distribution):
    lags, within = np.arange(len(events)), (np.arange(2000)[:, None] + 0.5) / 2000
    chances = (distribution.cdf(lags + 1 - within) - distribution.cdf(lags - within)).mean(0)
    return np.convolve(events, chances)[: len(events)]


@pytest.fixture
def study(here):
    def made(report, named=(), days=DAYS, **settings):
        dates = np.datetime64("2025-01-08") + days
        pd.DataFrame({"date": dates, "n": COUNTS[: len(days)]}).to_csv("n.csv", index=False)
        priors = {name: {"uniform": [0.01, 0.99]} for name in named or ["sigma"]}
        source = {} if "in" in report or "model" in settings else {"entered": "I"}
        report = {"file": "n.csv", "column": "n", **source, **report}
        fixed = {} if "model" in settings else SIR | {"fixed": SIR["fixed"] | {"release_day": 0}}
        start = {"start_date": SIR["start_date"]}
        return load(start | fixed | {"uncertain": priors, "reports": [report]} | settings)

    return made


def predicted(study, *point, rows=None):
    likelihood = Likelihood(study, [rows] if rows else study.observations, study.today)
    return next(iter(likelihood.predict(np.array([point, point], float))[0].values()))


GAMMA = stats.gamma(4, scale=0.8)
LOG = stats.lognorm(np.log(1.25) ** 0.5, scale=4 / 1.25**0.5)  # mean 4, sd 2


@pytest.mark.parametrize(
    ("delay", "wanted"),
    [
        ({"gamma": [4, 0.8]}, late(NEW, GAMMA)),
        ({"gamma": [4, "2 * sigma"]}, late(NEW, GAMMA)),
        ({"gamma": {"mean": 3.2, "sd": 1.6}}, late(NEW, GAMMA)),
        ({"lognormal": ["sigma", 0.5]}, late(NEW, stats.lognorm(0.5, scale=np.exp(0.4)))),
        ({"lognormal": {"mean": 4, "sd": 2}}, late(NEW, LOG)),
        ({"mean": 4, "sd": 2}, late(NEW, LOG)),
        ([0.6, 0, "sigma"], np.convolve(NEW, [0.6, 0, 0.4])),
    ],
)
def test_each_way_to_write_a_delay(study, delay, wanted):
    found = predicted(study({"delay": delay, "fraction": 0.5}), 0.4).expected[1]
    assert found == pytest.approx(0.5 * wanted[DAYS], rel=1e-5)


@pytest.mark.parametrize(("source", "truth"), [({}, NEW), ({"in": "I"}, THERE)])
@pytest.mark.parametrize(("as_of", "day"), [({}, 24), ({"as_of": "2025-02-03"}, 26)])
def test_a_delay_weekdays_and_truncation_together(study, source, truth, as_of, day):
    keys = {"delay": {"gamma": [4, "scale"]}, "weekday": True, "truncation": {"gamma": [2, "slow"]}}
    asked = study(keys | source | as_of, ["sigma", "scale", "slow"])
    assert asked.observations[0].weekdays[:2] == ("n_on_wednesday", "n_on_thursday")
    wanted = (
        late(truth, GAMMA)[DAYS] * FACTORS[DAYS % 7] * stats.gamma(2, scale=0.9).cdf(day - DAYS)
    )
    found = predicted(asked, 0.4, 0.8, 0.9, *FACTORS).expected[0]
    assert found == pytest.approx(wanted, rel=1e-5)


def test_sums_count_back_from_the_last_day_and_later_rows_are_complete(study):
    keys = {"sum_days": 5, "truncation": [0, 0.5, 0.25, 0.25], "delay": {"gamma": [4, 0.8]}}
    asked, whole = study(keys), late(NEW, GAMMA)
    [seen] = asked.observations
    assert seen.values.tolist() == COUNTS[1:].reshape(4, 5).sum(1).tolist() and asked.today == 24
    whole[22:24] *= [0.75, 0.5]
    found = predicted(asked, 0.4, rows=seen.extended(np.array([24, 29]), np.array([29, 34])))
    assert found.expected[0] == pytest.approx(whole[4:34].reshape(6, 5).sum(1), rel=1e-5)


def test_a_function_has_delays_weekdays_and_sums(study):
    def growth(sigma, day):
        return 10 * np.exp(sigma * day)

    keys = {"delay": {"gamma": [4, 0.8]}, "weekday": True}
    wanted = late(growth(0.1, np.arange(40)), GAMMA)[DAYS] * FACTORS[DAYS % 7]
    for more, rows in ({}, wanted), ({"sum_days": 3}, wanted.reshape(-1, 3).sum(1)):
        found = predicted(study(keys | more, model=growth), 0.1, *FACTORS).expected[0]
        assert found == pytest.approx(rows, rel=1e-5)


ALIKE = {"names": ["a", "b"], "shares": [0.75, 0.25], "contacts": {"all": [[3, 1], [3, 1]]}}


@pytest.mark.parametrize("strata", [{}, {"strata": ALIKE}])
def test_a_rate_and_the_fraction_drift(study, strata):
    walk = {"every": 10, "sd": 0.2}
    keys = {"delay": {"gamma": [4, 0.8]}, "fraction": 0.5}
    asked = study(keys, drift={"sigma": walk, "fraction": walk}, **strata)
    new, _ = epidemic(lambda t: [0.4, 0.2, 0.6, 0.6, 0.6][int(t // 10)])
    wanted = late(new * np.repeat([0.5, 0.3, 0.9, 0.9], 10), GAMMA)[DAYS]
    assert predicted(asked, 0.4, 0.2, 0.6, 0.3, 0.9).expected[0] == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize(("noise", "scale"), [("normal", lambda x: x), ("lognormal", np.log)])
def test_errors_correlate_by_the_days_between_them(study, noise, scale):
    days = np.array([3, 4, 5, 9, 10, 20])
    keys = {"in": "I", "noise": noise, "sd": 3, "autocorrelation": "rho", "gaps": "unknown"}
    found = predicted(study(keys, ["sigma", "rho"], days), 0.4, 0.8)
    covariance, seen = 9 * 0.8 ** np.abs(days - days[:, None]), COUNTS[:6]
    errors = scale(seen) - scale(THERE[days])
    exact = stats.multivariate_normal(cov=covariance).logpdf(errors)
    exact -= np.log(seen).sum() if noise == "lognormal" else 0
    assert found.log_density()[0].sum() == pytest.approx(exact, rel=1e-6)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), errors)
    assert found.residuals(seen)[0] == pytest.approx(whitened, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"delay": 5}, "write it as { gamma"),
        ({"delay": {"weibull": [1, 2]}}, "write it as"),
        ({"delay": [4, 1.5]}, "add up to 5.5"),
        ({"delay": {"gamma": [4, 0]}}, "its scale is 0"),
        ({"truncation": {"gamma": ["a", 1]}}, "needs a under"),
        ({"autocorrelation": 0.5}, 'needs noise = "normal"'),
        ({"autocorrelation": 1, "noise": "normal", "sd": 1}, "between -1 and 1"),
        ({"sum_days": 7, "in": "I"}, "not stocks"),
        ({"sum_days": 30}, "leaves nothing to fit"),
        ({"line_list": True, "cumulative": True}, "counts arrivals"),
    ],
)
def test_bad_keys_are_refused(study, keys, message):
    with pytest.raises(InputError, match=message):
        study(keys)


@pytest.mark.parametrize(("release", "last"), [("today", 24), (23, 23)])
def test_rt_follows_phases_and_the_susceptible_up_to_the_choices(study, release, last):
    asked = study(
        {"in": "I", "noise": "normal", "sd": 1e4},
        uncertain={"sigma": {"uniform": [0.3999, 0.4001]}},
        policy="fpsp",
        fixed=SIR["fixed"] | {"release_day": release, "lockdown_day": 20, "q": 0.25},
        phases=[{"start": 5, "end": 9, "beta": 0.5}],
        vary={"X": {"range": [0, 7]}},
    )
    found = fit_reports(asked, "out")

    def rate(t):
        return 0.4 * (0.5 if 5 <= t < 9 else 0.25 if t >= 20 else 1)

    rt, new = found.tables["rt"], epidemic(rate)[0][: last + 1]
    wanted = [rate(t) / 0.2 for t in rt["day"]] * (4950 - new.cumsum() + new) / 5000
    assert rt["day"].iloc[-1] == last and [*rt["median"]] == pytest.approx(wanted, rel=1e-3)
    assert [*rt["p_below_1"]] == [*(wanted < 1)]
    assert [*rt["infections_median"][:-1]] == pytest.approx(new[:-1], rel=1e-3)
    assert found.found("rt_figure")["trend"] == "shrinking" and found.found("rt_doubted")
    assert found.found("assumes_no_change") == {}


def test_a_function_with_weekdays_is_fitted_held_out_and_resumed(study):
    def level(sigma, day=0):
        return 40 * sigma + 0 * day

    keys = {"weekday": True, "truncation": [0, 0.9, 0.1], "fraction": "seen"}
    fixed = {"fixed": {"seen": 1}, "drift": {"seen": {"sd": 0.01}}, "outcome": "n"}
    found = fit_reports(asked := study(keys, model=level, **fixed), "out", holdout=5)
    assert found.draws["sigma"].median() == pytest.approx(COUNTS.mean() / 40, rel=0.03)
    assert found.draws.filter(like="n_on_").mean(axis=1).to_numpy() == pytest.approx(1)
    earlier = found.tables["holdout_posterior"]
    assert {*found.draws} - {*earlier} == {"seen_from_day_21"}
    assert found.holdout["coverage_95"][0] == 1
    assert informed(asked, "out").space.uncertain[0].values == tuple(found.draws["sigma"])


def test_waves_has_the_posterior_of_nuts_and_hands_it_on(data, here):
    shutil.copytree(data / "drift", Path(), dirs_exist_ok=True)
    asked, exact = load("waves.toml"), pd.read_csv("answers.csv", index_col=0)
    found = fit_reports(asked, "out")
    draws = pd.read_csv("out/waves/posterior.csv")
    assert {*draws} == {*exact.index, *asked.observations[0].weekdays}
    assert ((draws.mean() - exact["mean"]) / exact["sd"]).abs().max() < 0.15
    assert (draws.std() / exact["sd"] - 1).abs().max() < 0.15
    assert found.fits and found.converged and not found.section.warnings
    assert found.found("assumes_no_change") is None
    assert found.tables["drift"]["median"][7] == pytest.approx(draws["R0_from_day_49"].median())
    assert_legible(found.plots["drift"])
    assert_legible(found.plots["rt"])
    # About 1% have been infected, so Rt is all but R0.
    rt = pd.read_csv("out/waves/rt.csv", index_col="date")
    assert rt["median"]["2025-01-13"] == pytest.approx(draws["R0_from_day_7"].median(), rel=1e-3)
    assert found.findings[0].kind == "rt_today" and rt.index[-1] == "2025-04-28"
    chance = (0.988 * draws["R0_from_day_105"] < 1).mean()
    assert found.found("rt_today")["p_below_1"] == pytest.approx(chance, abs=0.002)

    after = informed(asked, "out")
    assert after.space.names == ["R0", "initial_I", "wander", "R0_today", "R0_drift"]
    points, sunday = report_points(after).set_index("day"), draws["cases_on_sunday"].median()
    assert points["persons"][42.5] == pytest.approx(points["reported"][42.5] / 0.3 / sunday)
