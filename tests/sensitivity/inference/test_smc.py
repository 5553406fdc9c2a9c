import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from sensitivity.inference import Impossible, sample, smc
from sensitivity.inference.diagnostics import Learned, r_hat, rows_left
from sensitivity.inference.mixture import FREEDOM, Mixture
from sensitivity.inference.posterior import R_HAT
from sensitivity.space import Distribution, Steps


def normals(count):
    return [Distribution(f"x{i}", "normal", (0, 1)) for i in range(count)]


def near(centre, sd=0.1):
    return lambda points: stats.norm.logpdf(centre, points[:, 0].numpy(), sd)


def test_a_linear_model_has_its_exact_posterior_and_evidence():
    design = np.random.default_rng(1).normal(size=(8, 8)) * np.geomspace(20, 0.2, 8)[:, None]
    seen = design @ np.full(8, 0.5)
    found = sample(lambda x: stats.norm.logpdf(seen - x.numpy() @ design.T).sum(1), normals(8))
    spread = np.linalg.inv(np.eye(8) + design.T @ design)
    sd = np.sqrt(spread.diagonal())
    assert found.converged and found.draws.shape == (4000, 8)
    assert np.abs((found.draws.mean(0) - spread @ design.T @ seen) / sd).max() < 0.07
    assert found.draws.std(0) == pytest.approx(sd, rel=0.05)
    evidence = stats.multivariate_normal(cov=np.eye(8) + design @ design.T).logpdf(seen)
    assert found.log_evidence == pytest.approx(evidence, abs=0.2)


def test_two_modes_get_their_shares():
    found = sample(lambda x: stats.norm.logpdf(np.abs(x[:, 0].numpy() - 0.3), 1, 0.02), normals(2))
    heights = stats.norm.pdf([1.3, -0.7])
    assert found.converged
    assert (found.draws[:, 0] > 0).mean() == pytest.approx(heights[0] / heights.sum(), abs=0.03)
    assert found.log_evidence == pytest.approx(np.log(heights.sum()), abs=0.1)


def test_a_table_as_the_prior_keeps_its_rows_whole():
    a = np.random.default_rng(0).normal(size=2000)
    priors = [Steps(name, tuple(x), table="t") for name, x in {"a": a, "b": a**2}.items()]
    found, fit = sample(near(0.8, 0.2), priors), stats.norm.logpdf(0.8, a, 0.2)
    assert (found.draws[:, 1] == found.draws[:, 0] ** 2).all()
    assert found.draws[:, 0].mean() == pytest.approx(np.average(a, weights=np.exp(fit)), abs=0.015)
    assert found.log_evidence == pytest.approx(logsumexp(fit) - np.log(len(a)), abs=0.1)


def test_the_weights_of_a_table_are_part_of_the_prior():
    a = np.random.default_rng(0).uniform(-4, 4, 400)
    prior = Steps("a", tuple(a), table="t", weights=tuple(stats.norm.pdf(a)))
    found, weights = sample(near(2, 0.5), [prior]), stats.norm.pdf(a) * stats.norm.pdf(2, a, 0.5)
    assert found.draws.mean() == pytest.approx(np.average(a, weights=weights), abs=0.03)
    kish = weights.sum() ** 2 / (weights**2).sum()
    assert rows_left([prior], found.draws) == {"t": pytest.approx(kish, rel=0.1)}


def test_a_fingerprint_ignores_only_the_seed():
    first = sample(near(1), normals(1)).fingerprint
    assert sample(near(1), normals(1), seed=1).fingerprint.matches(first)
    assert not sample(near(1.01), normals(1)).fingerprint.matches(first)
    assert not sample(near(1), normals(1), stamp="other rows").fingerprint.matches(first)


def test_what_fails_is_ruled_out_and_counted():
    found = sample(lambda x: np.where(x[:, 0] > 1, 0, np.nan), normals(1))
    assert found.draws.min() > 1 and found.failures > 3000
    assert found.log_evidence == pytest.approx(stats.norm.logsf(1), abs=0.1)
    assert found.possible == pytest.approx(stats.norm.sf(1), abs=1e-3)
    assert found.log_evidence_if_possible == pytest.approx(0, abs=0.1)
    assert sample(lambda x: np.where(x[:, 0] > 1, 0, -np.inf), normals(1)).possible == 1
    with pytest.raises(Impossible, match="none of 4,000 draws"):
        sample(lambda x: np.full(len(x), -np.inf), normals(1))


def test_runs_that_find_different_needles_do_not_converge(monkeypatch):
    def needles(x):
        return -1e5 * (np.sin(6 * x.numpy()) ** 2).sum(1)

    monkeypatch.setattr(smc, "PARTICLES", (20, 30))
    monkeypatch.setattr("sensitivity.inference.particles.MOST_MOVES", 3)
    assert not sample(needles, normals(3)).converged


def test_runs_that_agree_have_not_converged_if_their_particles_hardly_move(monkeypatch, tmp_path):
    monkeypatch.setattr("sensitivity.inference.particles.MOST_MOVES", 1)
    monkeypatch.setattr("sensitivity.inference.particles.STEPS", np.full(6, 0.02))
    for _ in ("afresh", "resumed"):
        found = sample(near(0, 2), normals(2), checkpoint=tmp_path / "saved.npz")
        assert found.runs_agree and not found.converged


def test_an_interrupted_run_goes_on_to_the_same_draws(tmp_path):
    def stop(done, total):
        if done > 50:
            raise KeyboardInterrupt

    def counted(points):
        counts.append(len(points))
        return near(1, 0.001)(points)

    counts, saved = [], tmp_path / "saved.npz"
    whole = sample(near(1, 0.001), normals(2), seed=3)
    with pytest.raises(KeyboardInterrupt):
        sample(near(1, 0.001), normals(2), seed=3, checkpoint=saved, progress=stop)
    resumed = sample(counted, normals(2), checkpoint=saved)
    assert (resumed.draws == whole.draws).all() and resumed.log_evidence == whole.log_evidence
    assert resumed.evaluations == whole.evaluations > 1.5 * sum(counts)
    counts.clear()
    assert (sample(counted, normals(2), checkpoint=saved).draws == whole.draws).all()
    assert sum(counts) < 100


def test_a_checkpoint_serves_only_its_own_question(tmp_path):
    saved = tmp_path / "saved.npz"
    saved.write_bytes(b"PK\x03\x04 cut short")
    first = sample(near(1), normals(1), checkpoint=saved).draws
    assert (sample(near(1), normals(1), checkpoint=saved, seed=1).draws != first).any()
    assert sample(near(-1), normals(1), checkpoint=saved).draws.mean() < -0.9
    narrow = [Distribution("x0", "normal", (0, 0.2))]
    assert sample(near(-1), narrow, checkpoint=saved).draws.mean() == pytest.approx(-0.8, abs=0.01)


@pytest.mark.parametrize("size", [1, 0.6])
def test_a_step_preserves_the_mixture(size):
    rng, shares, centres, scales = np.random.default_rng(0), [0.3, 0.7], [-1, 1], [0.3, 1]
    mixture = Mixture(np.array(shares), np.reshape(centres, (2, 1)), np.reshape(scales, (2, 1, 1)))
    law = stats.t(FREEDOM, centres, scales)
    points = np.where(rng.random(20_000) < 0.3, *law.rvs((20_000, 2), rng).T)[:, None]
    for _ in range(5):
        points = mixture.step(points, np.full(len(points), size), rng)
    assert stats.kstest(points[:, 0], lambda x: law.cdf(x[:, None]) @ shares).pvalue > 0.01


def test_r_hat_sees_a_run_with_another_centre_or_spread():
    runs = np.random.default_rng(0).normal(size=(4, 1000, 3))
    runs[0] = runs[0] * [1, 1, 2] + [0, 0.5, 0]
    assert (r_hat(runs) > R_HAT).tolist() == [False, True, True]


def test_what_was_learned_is_named():
    z = np.random.default_rng(0).normal(size=(9, 4000))
    sum_of_three = z[3:6] - z[3:6].mean(0) + 0.02 * z[6]
    columns = [z[0], 0.5 * z[1], -0.5 * z[1] + 0.05 * z[2], *sum_of_three, 3 + 0.1 * z[7]]
    learned = Learned.of(normals(8), np.stack([*columns, 0.1 * z[8]], 1))
    assert learned.uninformed == ["x0"] and learned.conflicts == {"x6": "above"}
    assert sorted(names for names, _ in learned.confounded) == [["x1", "x2"], ["x3", "x4", "x5"]]
