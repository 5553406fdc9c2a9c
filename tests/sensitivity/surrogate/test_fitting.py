import numpy as np
import pytest
import torch
from scipy import stats
from scipy.spatial.distance import cdist

from sensitivity.errors import InputError
from sensitivity.experiment.runs import Run
from sensitivity.sampling import uniform
from sensitivity.space import Distribution, Range, Space, Steps
from sensitivity.surrogate import fit
from sensitivity.surrogate.checks import check, cross_check
from sensitivity.surrogate.kernel import Kernel
from tests.reference import cube

SQUARE = cube(2)


def wave(x):
    return np.sin(5 * x[:, 0]) + x[:, 1] ** 2


def runs(points, values, sem=0.0):
    return [Run(tuple(x), "done", y, sem) for x, y in zip(points, values, strict=True)]


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (0, -1e-200), (-5e200, 1e200)])
def test_any_sign_offset_and_scale(offset, scale):
    x, fresh = uniform(2, 60, 0), uniform(2, 100, 1)
    found = fit(SQUARE, x, offset + scale * wave(x)).predict(fresh)
    assert (found.estimate - offset) / scale == pytest.approx(wave(fresh), abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_wide_outcome_of_one_sign_keeps_bounds_of_that_sign(sign):
    x, fresh = uniform(2, 60, 0), uniform(2, 500, 1)
    surrogate = fit(SQUARE, x, sign * np.exp(8 * wave(x)))
    found = surrogate.predict(fresh)
    assert surrogate.description["scale"] == "log"
    assert (sign * np.r_[found.lower, found.upper]).min() > 0
    assert surrogate.estimate(fresh) == pytest.approx(sign * np.exp(8 * wave(fresh)), rel=0.1)
    assert (found.p_below(sign * 3) > 0.5).tolist() == (found.estimate < sign * 3).tolist()


def test_five_points_each_repeated_ten_times_1e_10_apart():
    x = uniform(2, 5, 0).repeat(10, 0) + 1e-10 * np.arange(50)[:, None]
    found = fit(SQUARE, x, wave(x)).predict(np.r_[x, uniform(2, 20, 1)])
    assert np.isfinite([found.lower, found.upper]).all()
    assert found.estimate[:50] == pytest.approx(wave(x), abs=1e-4)


def test_over_800_samples_the_variances_are_those_of_an_exact_solve():
    x, fresh = uniform(2, 1100, 0), uniform(2, 50, 1)
    surrogate = fit(SQUARE, x, np.abs(wave(x) - 0.5) - 1)
    kernel = surrogate.model.covar_module
    length, nu = kernel.lengths.numpy(), kernel.nu

    def matern(a, b):
        r = np.sqrt(2 * nu) * cdist(a / length, b / length)
        return (
            kernel.outputscale.item() * {0.5: 1, 1.5: 1 + r, 2.5: 1 + r + r**2 / 3}[nu] * np.exp(-r)
        )

    cross = matern(fresh, x)
    exact = kernel.outputscale.item() - (
        cross * np.linalg.solve(matern(x, x) + 1e-8 * np.eye(1100), cross.T).T
    ).sum(1)
    inflated = exact * surrogate.model.inflation(torch.tensor(fresh)).numpy()
    assert surrogate.predict(fresh).sd ** 2 - 1e-8 == pytest.approx(inflated, rel=1e-4)


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_a_fit_needs_no_gradients(mode):
    x = uniform(2, 30, 0)
    with mode():
        found = fit(SQUARE, x, wave(x)).predict(x + 0.01).upper
    assert found == pytest.approx(fit(SQUARE, x, wave(x)).predict(x + 0.01).upper)


def test_what_cannot_be_fitted_says_why(monkeypatch):
    with pytest.raises(InputError, match="finite points and values"):
        fit(SQUARE, uniform(2, 8, 0), [*range(7), np.nan])
    with pytest.raises(InputError, match="one value for each of x1, x2"):
        fit(SQUARE, uniform(3, 8, 0), range(8))
    monkeypatch.setattr(Kernel, "outputscale", torch.tensor(-1.0).double())
    with pytest.raises(InputError, match="not positive definite"):
        fit(SQUARE, uniform(2, 8, 0), range(8))


def test_the_order_of_words_does_not_matter():
    def fitted(places):
        space = Space([Steps("w", (0, 1, 2, 3), words=tuple("abcd")), Range("x", 0, 1)])
        x, fresh = (space.quantiles(uniform(2, 40, seed)) for seed in (0, 1))
        values = np.abs(x[:, 1] - np.array([0.2, 0.9, 0.3, 0.6])[x[:, 0].astype(int)]) - 1
        for points in x, fresh:
            points[:, 0] = np.array(places)[points[:, 0].astype(int)]
        found = fit(space, x, values).predict(fresh)
        return np.r_[found.estimate, found.upper]

    assert fitted([0, 1, 2, 3]) == pytest.approx(fitted([2, 0, 3, 1]), abs=1e-5)


def test_fifteen_inputs_that_are_drawn_together():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(2000, 3)) @ rng.normal(size=(3, 14)) + rng.normal(0, 0.2, (2000, 14))
    columns = [Steps(f"u{i}", tuple(column), table="t") for i, column in enumerate(draws.T)]
    space = Space([Range("a", 0, 1)], columns)
    x, fresh = space.quantiles(uniform(15, 150, 0)), space.quantiles(uniform(15, 500, 1))
    values, truth = (np.tanh(p[:, 1:4].mean(1) / 2) + p[:, 0] ** 2 for p in (x, fresh))
    found = fit(space, x, values).predict(fresh)
    assert np.std(found.estimate - truth) < 0.05 * truth.std()
    assert np.mean((found.lower <= truth) & (truth <= found.upper)) > 0.93


@pytest.mark.parametrize("sem", [0.2, np.nan])
def test_noise_whether_stated_or_not_is_averaged_out(sem):
    x, fresh = uniform(2, 300, 0), uniform(2, 300, 1)
    noise = np.random.default_rng(0).normal(0, 0.2, (2, 300))
    surrogate = fit(SQUARE, x, wave(x) + noise[0], sem)
    assert np.std(surrogate.predict(fresh).estimate - wave(fresh)) < 0.07
    assert check(surrogate, runs(fresh, wave(fresh) + noise[1], sem)).coverage == pytest.approx(
        0.95, abs=0.04
    )


@pytest.mark.parametrize("count", [0, 1])
def test_too_few_samples_say_how_many_are_needed(count):
    with pytest.raises(InputError, match="at least 4"):
        fit(SQUARE, uniform(2, 2, 0)[:count], np.ones(count))


def test_checks_pass_a_good_fit_and_fault_a_poor_one():
    x = uniform(2, 60, 0)
    for values, poor in (wave(x), False), (np.sin(900 * x[:, 0] * x[:, 1]), True):
        found = cross_check(fit(SQUARE, x, values), runs(x, values), [0.5])
        assert (found.count, bool(found.faults)) == (60, poor)


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        (("uniform", (2, 5)), stats.uniform(2, 3)),
        (("normal", (1, 2), 0, 3), stats.truncnorm(-0.5, 1, 1, 2)),
        (("lognormal", (1, 0.5)), stats.lognorm(0.5, scale=np.e)),
        (("beta", (2, 5)), stats.beta(2, 5)),
        (("gamma", (3, 0.5)), stats.gamma(3, scale=0.5)),
    ],
)
def test_distributions_have_the_right_moments(entry, law):
    draws = Distribution("x", *entry).quantile(uniform(1, 2**14, 0)[:, 0])
    assert (draws.mean(), draws.std()) == pytest.approx((law.mean(), law.std()), rel=5e-3)
