"""The sampler for many unknowns, against posteriors that are known exactly."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, ndtri, softmax

from sensitivity.errors import InputError
from sensitivity.evaluation import Local, Results
from sensitivity.inference import Impossible, Walk, Weekdays, guided, sample
from sensitivity.inference.diagnostics import settled
from sensitivity.inference.unknowns import Unknowns
from sensitivity.space import Distribution, Steps

START = Distribution("start", "lognormal", (0, 1))


def walk(count, start="start", sd=0.3, name="x", **options):
    return Walk(tuple(f"{name}{i}" for i in range(count)), start, sd, **options)


def covariance(count, kept=1.0):
    """Of a walk with steps of sd 1."""
    effects = np.tril(kept ** np.subtract.outer(np.arange(count), np.arange(count)))
    return effects @ effects.T


def fit(errors, priors, walks, sd=lambda x: 1.0, **options):
    """With normal noise. `errors` gives [point, row]."""

    def likelihood(points):
        found, scale = errors(points.numpy()), sd(points.numpy())
        total = (-((found / scale) ** 2) / 2 - np.log(scale * np.sqrt(2 * np.pi))).sum(1)
        return Results(total, extras={"residuals": found / scale})

    return sample(likelihood, priors, joint=walks, residuals=likelihood, **options)


def conditional(prior, seen, noise):
    """The log evidence, mean and variance of a normal vector whose first entries are seen."""
    count = len(seen)
    spread = prior[:count, :count] + noise**2 * np.eye(count)
    gain = np.linalg.solve(spread, prior[:count]).T
    evidence = stats.multivariate_normal(cov=spread).logpdf(seen)
    return evidence, gain @ seen, (prior - gain @ prior[:count]).diagonal()


def assert_agrees(found, draws, parts):
    """With an equal mixture of priors, each of which has a (log evidence, mean, variance)."""
    evidences, means, variances = map(np.array, zip(*parts, strict=True))
    weights = softmax(evidences)
    mean = weights @ means
    sd = np.sqrt(weights @ (variances + (means - mean) ** 2))
    assert found.converged
    assert np.abs((draws.mean(0) - mean) / sd).max() < 0.12
    assert draws.std(0) == pytest.approx(sd, rel=0.1)
    assert found.log_evidence == pytest.approx(logsumexp(evidences) - np.log(len(parts)), abs=0.12)


def test_a_walk_with_a_half_life_has_its_exact_posterior_and_evidence():
    seen = np.sin(np.arange(24) / 3)
    found = fit(
        lambda x: np.log(x[:, 1:25]) - seen, [START], [walk(30, half_life=4)], lambda x: 0.05
    )
    assert found.names == ["start", *walk(30).names] and found.draws.shape == (4000, 31)
    prior = 1 + np.pad(0.09 * covariance(30, 0.5**0.25), (0, 1))
    assert_agrees(found, np.log(np.roll(found.draws, -1, 1)), [conditional(prior, seen, 0.05)])


@pytest.mark.parametrize("count", [3, 20])
def test_a_funnel_is_followed_into_its_neck(count):
    """The data are flat, so the sd may be as small as it likes. The last steps are unseen."""
    seen = np.random.default_rng(0).normal(0.5, 0.1, count)
    sd = Distribution("sd", "normal", (0, 0.2), min=0)
    walks = [walk(count + 4, sd="sd")]
    found = fit(lambda x: np.log(x[:, 2:-4]) - seen, [START, sd], walks, lambda x: 0.1)
    parts = []
    for each in sd.quantile((np.arange(2000) + 0.5) / 2000):
        prior = 1 + np.pad(each**2 * covariance(count + 4), (0, 1))
        evidence, mean, variance = conditional(prior, seen, 0.1)
        parts.append((evidence, [*mean, np.log(each)], [*variance, 0]))
    assert_agrees(found, np.log(np.roll(found.draws, -2, 1)), parts)


def test_two_walks_and_the_noise_share_the_scatter_of_one_series():
    rng, steps = np.random.default_rng(1), covariance(12)
    seen = rng.normal(0, 0.2, 12).cumsum() + rng.normal(0, 0.1, 12)
    scales = [Distribution(name, "lognormal", (-2, 0.7)) for name in ("a", "b", "noise")]
    walks = [walk(12, 1.0, "a"), walk(12, 1.0, "b", "y", half_life=1)]
    found = fit(
        lambda x: np.log(x[:, 3:15] * x[:, 15:]) - seen,
        scales,
        walks,
        lambda x: x[:, 2:3],
        noise=["noise"],
    )
    parts = []
    for logs in -2 + 0.7 * ndtri(stats.qmc.Sobol(3, seed=0).random(2048)):
        a, b, noise = np.exp(logs)
        evidence, *_ = conditional(a**2 * steps + b**2 * covariance(12, 0.5), seen, noise)
        parts.append((evidence, logs, np.zeros(3)))
    assert_agrees(found, np.log(found.draws[:, :3]), parts)


def test_a_second_mode_gets_its_share():
    """The data tell how far the walk is from 0.3, but not on which side."""
    seen, prior = np.full(20, 1.0), 1 + 0.01 * covariance(20)
    found = fit(
        lambda x: (np.log(x[:, 1:]) - 0.3) * np.sign(np.log(x[:, 1:2]) - 0.3) - seen,
        [START],
        [walk(20, sd=0.1)],
        lambda x: 0.05,
    )
    sides = [conditional(prior, 0.3 + side * seen, 0.05)[0] for side in (1, -1)]
    assert found.converged
    assert (found.draws[:, 1] > 1).mean() == pytest.approx(softmax(sides)[0], abs=0.04)
    assert found.log_evidence == pytest.approx(logsumexp(sides), abs=0.1)


def test_a_walk_may_start_from_a_table_whose_rows_stay_whole():
    logs, offsets = np.random.default_rng(0).normal(0, [[0.5], [0.2]], (2, 300))
    table = [Steps("start", tuple(np.exp(logs)), table="t"), Steps("b", tuple(offsets), table="t")]
    seen, prior = np.linspace(0.3, 1, 10), 0.04 * covariance(10)
    found = fit(
        lambda x: np.log(x[:, 2:]) + x[:, 1:2] - seen, table, [walk(10, sd=0.2)], lambda x: 0.1
    )
    assert {*map(tuple, found.draws[:, :2])} <= {*zip(np.exp(logs), offsets, strict=True)}
    parts = []
    for first, offset in zip(logs, offsets, strict=True):
        evidence, mean, variance = conditional(prior, seen - first - offset, 0.1)
        parts.append((evidence, [first, *(mean + first)], [0, *variance]))
    assert_agrees(found, np.log(np.delete(found.draws, 1, 1)), parts)


def test_weekday_factors_have_their_dirichlet_posterior():
    counts = np.array([[40, 25, 30, 22, 9, 0, 0], [3, 1, 4, 1, 5, 9, 2]])
    rates = np.repeat(counts.mean(1), 7)

    def likelihood(points):
        means, seen = points.numpy() * rates, counts.ravel()
        rows, best = stats.poisson.logpmf(seen, means), stats.poisson.logpmf(seen, seen)
        residuals = np.sign(seen - means) * np.sqrt(2 * (best - rows).clip(0))
        return Results(rows.sum(1), extras={"residuals": residuals})

    joint = [Weekdays(tuple(f"{series}{day}" for day in range(7))) for series in "ab"]
    found = sample(likelihood, [], joint=joint, residuals=likelihood)
    evidence = sum(
        stats.poisson.logpmf(x.sum(), x.sum()) + stats.dirichlet_multinomial.logpmf(x, [1] * 7, n)
        for x, n in zip(counts, counts.sum(1), strict=True)
    )
    laws = map(stats.dirichlet, counts + 1)
    means, variances = np.hstack([(7 * law.mean(), 49 * law.var()) for law in laws])
    assert_agrees(found, found.draws, [(evidence, means, variances)])
    assert found.draws[:, :7].sum(1) == pytest.approx(7)


def test_heavy_tailed_steps_are_students():
    prior = Unknowns([], [walk(3, 2.0, 0.5, freedom=4)])
    logs = prior.draw(4000, np.random.default_rng(0))
    steps, law = np.diff(logs, prepend=np.log(2)), stats.t(4, scale=0.5)
    assert stats.kstest(steps.ravel(), law.cdf).pvalue > 0.01
    assert prior.density(logs)[0] == pytest.approx(law.logpdf(steps).sum(1))


def test_what_is_impossible_is_ruled_out_though_the_mode_is_on_its_edge():
    def errors(x):
        return np.where(x[:, 5:6] > np.exp(0.5), np.log(x[:, :1]), np.nan)

    found = fit(errors, [], [walk(6, 1.0)], lambda x: 100.0)
    law = stats.truncnorm(0.5 / (sd := 0.3 * np.sqrt(6)), np.inf, scale=sd)
    evidence = stats.norm.logsf(0.5 / sd) + stats.norm.logpdf(0, 0, 100)
    assert_agrees(found, np.log(found.draws[:, 5:]), [(evidence, [law.mean()], [law.var()])])
    assert found.failures > 1000
    with pytest.raises(Impossible, match="none of 12,000 draws"):
        fit(lambda x: x * np.nan, [], [walk(6, 1.0)])


def test_the_part_of_a_prior_that_gives_a_walk_no_sd_is_counted_as_failing():
    sd = Distribution("sd", "normal", (0.1, 0.1))
    found = fit(lambda x: 0 * x[:, :1], [sd], [walk(3, 1.0, "sd")])
    assert found.draws[:, 0].min() > 0
    assert found.possible == pytest.approx(stats.norm.cdf(1), abs=0.002)
    assert found.log_evidence_if_possible == pytest.approx(stats.norm.logpdf(0), abs=0.1)


def test_a_walk_that_is_not_well_declared_is_refused():
    with pytest.raises(InputError, match="sd must be above 0"):
        walk(3, sd=0)
    with pytest.raises(InputError, match="start has no prior"):
        fit(np.log, [], [walk(3)])
    with pytest.raises(InputError, match="residuals"):
        sample(lambda x: x.sum(1), [START], joint=[walk(3)])


def test_an_interrupted_fit_goes_on_to_the_same_draws_unless_the_question_changed(tmp_path):
    def stop(done, total):
        if done > 40:
            raise KeyboardInterrupt

    def run(level=0.0, sd=0.3, **options):
        def errors(x):
            counts.append(len(x))
            return 10 * (np.log(x[:, 1:]) - level)

        counts.clear()
        return fit(errors, [START], [walk(4, sd=sd)], **options)

    counts, saved = [], tmp_path / "saved.npz"
    whole = run(seed=3)
    with pytest.raises(KeyboardInterrupt):
        run(seed=3, checkpoint=saved, progress=stop)
    resumed = run(checkpoint=saved, runner=Local(300))
    assert (resumed.draws == whole.draws).all() and resumed.log_evidence == whole.log_evidence
    assert resumed.evaluations == whole.evaluations > 1.5 * sum(counts)
    assert (run(checkpoint=saved).draws == whole.draws).all() and sum(counts) < 100
    assert np.log(run(1.0, checkpoint=saved).draws[:, 2]).mean() == pytest.approx(1, abs=0.02)
    assert run(1.0, 0.01, checkpoint=saved).draws[:, 2].std() < 0.16


def test_chains_have_not_settled_while_they_remember_their_start_or_spread_out():
    then, fresh = np.random.default_rng(0).normal(size=(2, 1000, 25))
    one = np.arange(25) == 7
    assert settled(then, fresh)
    assert not settled(then * np.where(one, 0.8, 1), fresh)
    assert not settled(then + 0.25 * one, fresh)
    assert not settled(then, np.where(one, 0.4 * then + 0.92 * fresh, fresh))
    assert not settled(then, np.where(one, np.abs(then) * np.sign(fresh), fresh))


def test_a_posterior_with_more_modes_than_can_be_found_has_not_converged(monkeypatch):
    monkeypatch.setattr(guided, "ROUNDS", (12, 24))
    found = fit(lambda x: 30 * np.sin(8 * np.log(x)), [], [walk(8, 1.0, 1.0)])
    assert not found.converged and not found.settled and np.isfinite(found.draws).all()
