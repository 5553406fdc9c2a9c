import numpy as np
import pytest

from sensitivity.levels import LevelMap
from sensitivity.mapping import grid_ticks
from sensitivity.mapping.ranges import spans
from sensitivity.space import Range, Steps

A, B = Range("a", 0, 1), Range("b", 0, 1)


def found(inside, *axes):
    grid = grid_ticks(axes)
    return spans(LevelMap(axes, grid, (), {}, {}), inside(*np.meshgrid(*grid, indexing="ij")))


def test_ranges_follow_a_slanted_boundary_from_inside():
    at, low, high = np.array(found(lambda a, b: b < 0.801 - 0.5 * a, A, B)).T
    assert (at[0], at[-1], *{*low}) == (0, 1, 0)
    assert (high < 0.801 - 0.5 * at).all()
    assert high == pytest.approx(0.8 - 0.5 * at, abs=0.004)


def test_an_island_and_a_gap_are_both_kept():
    ring = found(lambda a, b: abs(np.hypot(a - 0.5, b - 0.5) - 0.3) < 0.1001, A, B)
    assert [span[1:] for span in ring if span.at == 0.5] == [(0.1, 0.3), (0.7, 0.9)]


def test_ranges_run_along_the_continuous_axis_at_each_step():
    steps = Steps("n", (1.0, 2.0, 3.0))
    assert found(lambda a, n: a * n**2 > 3.999, A, steps) == [(2, 1, 1), (3, 0.445, 1)]
    assert found(lambda n: n < 3, steps) == [(None, 1, 2)]
    assert found(lambda a, b: a < 0, A, B) == []


def test_words_make_no_range():
    mask = Steps("mask", (0.0, 1.0, 2.0), words=("none", "cloth", "n95"))
    assert found(lambda mask: mask >= 1, mask) == [(None, 1, 1), (None, 2, 2)]
