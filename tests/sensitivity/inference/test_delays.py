import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from sensitivity.inference.delays import Daily, Gamma, Lognormal, delayed

LAGS = [
    (Gamma(4, 1.5), stats.gamma(4, scale=1.5)),
    (Gamma(0.3, 2), stats.gamma(0.3, scale=2)),
    (Lognormal(-0.5, 0.9), stats.lognorm(0.9, scale=np.exp(-0.5))),
]


@pytest.mark.parametrize(("lag", "exact"), LAGS)
def test_an_event_lies_anywhere_in_its_day(lag, exact):
    chances = lag.chances(10_000)
    for k in 0, 1, 6:
        wanted = quad(lambda u, k: exact.cdf(k + 1 - u) - exact.cdf(k - u), 0, 1, args=k)[0]
        assert chances[k] == pytest.approx(wanted, rel=1e-6)
    assert chances.sum() == pytest.approx(1, abs=1e-8)
    assert chances @ np.arange(len(chances)) == pytest.approx(exact.mean(), rel=1e-6)
    assert lag.cdf(np.array([-1, 0, 2.5])) == pytest.approx(exact.cdf([-1, 0, 2.5]))


def test_a_mean_and_an_sd_give_the_distribution_that_has_them():
    gamma, log = Gamma.with_moments(6, 4), Lognormal.with_moments(6, 4)
    assert stats.gamma(gamma.shape, scale=gamma.scale).stats() == pytest.approx((6, 16))
    assert stats.lognorm(log.log_sd, scale=np.exp(log.log_mean)).stats() == pytest.approx((6, 16))


@pytest.mark.parametrize("days", [1, 40, 1600])
@pytest.mark.parametrize("kind", [Gamma, Lognormal, lambda a, b: Daily([a, 0, b])])
def test_each_draw_may_have_its_own_delay(kind, days):
    events, firsts = np.random.default_rng(0).random((2, days)), np.array([[0.5], [3]])
    together = delayed(events, kind(firsts, 0.7))
    for row, first, found in zip(events, firsts[:, 0], together, strict=True):
        wanted = np.convolve(row, kind(first, 0.7).chances(days))[:days]
        assert found == pytest.approx(wanted)
        assert delayed(row[None], kind(first, 0.7))[0] == pytest.approx(wanted)
