import numpy as np
import pytest
from scipy import stats

from sensitivity.evaluation import Local, evaluate
from sensitivity.sampling import uniform
from sensitivity.surrogate import fit
from sensitivity.surrogate.inflation import FREEDOM, T95, Z95, chance_below
from studies import load
from studies.simulation.study_function import StudyFunction
from tests.reference import ISHIGAMI, cube, ishigami, sobol_g


def test_chances_are_students_with_the_band_at_95_percent():
    z = np.array([-np.inf, -20, -3, 0, 0.4, 7, np.inf])
    assert chance_below(z) == pytest.approx(stats.t.cdf(z * T95 / Z95, FREEDOM), rel=1e-5)
    assert chance_below(np.array([-Z95, Z95])) == pytest.approx([0.025, 0.975])


def covered(function, space, bounds=(-np.inf, np.inf)):
    """The share that the band covers, as [design, size]."""
    points = space.quantiles(np.vstack([uniform(len(space), 200, seed) for seed in range(7)]))
    points, values = points.reshape(7, 200, -1), evaluate(function, points, Local(2000)).values
    values, shares = values.reshape(7, 200), np.empty((6, 2))
    for i, j in np.ndindex(6, 2):
        n = (24, 50)[j]
        found = fit(space, points[i, :n], values[i, :n], bounds=bounds).predict(points[6])
        shares[i, j] = np.mean((found.lower <= values[6]) & (values[6] <= found.upper))
    return shares


def test_bands_from_few_runs_cover_the_papers_maps():
    studies = map(load, ["x_r0", "t_q", "t_d"])
    shares = np.array([covered(StudyFunction.of(s, 0, 0), s.space, (0, 100)) for s in studies])
    assert shares.min() >= 0.8
    assert 0.93 <= shares.mean() <= 0.99


@pytest.mark.parametrize(("function", "space"), [(ishigami, ISHIGAMI), (sobol_g, cube(6))])
def test_bands_from_few_runs_cover_other_functions(function, space):
    shares = covered(function, space)
    assert shares.min() >= 0.8
    assert shares.mean() >= 0.93
