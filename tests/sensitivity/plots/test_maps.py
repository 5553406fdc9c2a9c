from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb

from sensitivity.levels import Bound, LevelMap, Region
from sensitivity.plots.areas import doubtful_areas
from sensitivity.plots.chart import Chart
from sensitivity.plots.maps import plot_map, plot_sheet
from sensitivity.plots.shades import shades_of
from sensitivity.plots.sides import BAR
from sensitivity.plots.style import COLUMN, PAGE
from sensitivity.space import Range, Steps, ticks
from tests.legibility import assert_legible, drawn_texts

LONG = "People in intensive care at once, in the whole of the northern region (persons)"
PLAIN, STEPS = Range("a", 0, 1), Steps("n", (1, 2, 3, 4, 5))
WORDS = Steps(
    "w", (0, 1, 2), words=("none at all", "cloth masks in shops", "respirators_everywhere")
)
AXES = {
    "one": [PLAIN],
    "one of words": [WORDS],
    "bars": [STEPS, PLAIN],
    "words upwards": [Range("big", 1e5, 2.5e7), WORDS],
    "cells": [WORDS, STEPS],
    "small and logarithmic": [Range("s", 2.7e-5, 4e-5), Range("l", 1e-6, 1e3, log=True)],
    "dates": [Range("day", 0, 400), Steps("until", (30, 60, 400))],
    "bars of dates": [Steps("until", tuple(range(0, 140, 7))), Range("day", 0, 40)],
    "slices": [PLAIN, STEPS, WORDS],
}


def chart(axes, kind="value", scale=1.0):
    """Of the mean of the axes, each from 0 to 1."""
    grid = [ticks(axis, 41) for axis in axes]
    y = np.mean(np.meshgrid(*(np.linspace(0, 1, len(x)) for x in grid), indexing="ij"), 0)
    columns = {"estimate": scale * y, "lower": scale * (y - 0.02), "upper": scale * (y + 0.02)}
    levels = tuple(scale * x for x in (0.2, 0.4, 0.45, 0.7))
    bounds, margins = [Bound("outcome", levels[1])], [y - 0.4]
    if kind == "limits":
        bounds, margins = [*bounds, Bound("z", 0.1, above=True)], [*margins, 0.1 - y]
    margin = np.max(margins, 0)
    p = (0.95 - 2 * np.array([margin, margin + 0.02, margin - 0.02])).clip(0, 1)
    sets = margin < -0.02, margin < 0.02, np.argmax(margins, 0)
    region = Region((*bounds,), margin, *sets, p if kind == "chance" else None)
    chance, marks = 0.95 if kind == "chance" else None, {"still_rising": abs(y - 0.3) < 0.03}
    found = LevelMap((*axes,), grid, levels, columns, {}, chance, region, marks)
    labels = dict.fromkeys([*(a.name for a in axes), *(b.name for b in bounds)], LONG)
    dates = {"start": date(2020, 9, 1), "days": {"day", "until"}}
    return Chart(found, np.nan, LONG, LONG, labels=labels, **dates)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, "value") for name in AXES),
        *((name, "chance") for name in ("one", "bars", "cells")),
        *((name, "limits") for name in ("one", "dates")),
    ],
)
def test_a_map_with_long_names_is_legible_in_a_column(name, kind):
    plot = plot_map(chart(AXES[name], kind, scale=2.5e6))
    assert_legible(plot, PAGE if name == "slices" else COLUMN)


def test_maps_with_the_same_levels_share_one_colour_bar_and_others_keep_their_own():
    first = chart(AXES["bars"])
    steeper = replace(first.map, columns={k: 3 * v for k, v in first.map.columns.items()})
    six = plot_sheet([first, replace(first, map=steeper)] * 3)
    assert len(six.axes) == 7
    assert_legible(six)
    mixed = plot_sheet([first, chart(AXES["cells"], "chance"), chart(AXES["one"])])
    assert len(mixed.axes) == 5
    assert_legible(mixed)


def test_no_curve_runs_between_bars_or_through_the_label_of_another():
    plot = plot_map(chart(AXES["bars"]))
    axes, boxes = plot.axes[0], drawn_texts(plot)
    curves = [each.get_segments() for each in axes.collections if type(each) is LineCollection]
    pieces = {tuple(map(tuple, line)) for lines in curves for line in lines}
    for line in map(np.array, pieces):
        assert np.abs(line[:, 0] - round(line[0, 0])).max() <= BAR + 1e-9
    assert len(axes.texts) >= 3
    to_points = axes.transData + plot.dpi_scale_trans.inverted()
    middles = 72 * to_points.transform([np.mean(line, 0) for line in pieces])
    for text in axes.texts:
        assert boxes[text].count_contains(middles) == 1
        assert text.get_bbox_patch().get_facecolor() == (1, 1, 1, 1)  # which breaks its own


@pytest.mark.parametrize("kind", ["value", "chance"])
def test_colours_darken_towards_danger_so_they_read_in_grey(kind):
    colours = shades_of(chart(AXES["bars"], kind)).colours
    greys = [np.dot(to_rgb(colour), [0.299, 0.587, 0.114]) for colour in colours]
    assert np.diff(greys).max() < -0.05


def test_what_is_in_doubt_has_a_pattern_so_that_it_never_reads_as_safe_in_grey():
    hatches = [area.hatch for area in doubtful_areas(chart(AXES["bars"]))]
    assert hatches and all(hatches)


def test_a_chance_map_is_one_panel_with_the_accepted_risk_as_its_line():
    panel, _ = plot_map(chart([PLAIN, Range("b", 0, 1)], "chance")).axes
    assert [text.get_text() for text in panel.texts] == ["5%"]
    [line] = [each for each in panel.collections if type(each) is LineCollection][-1].get_segments()
    assert line.mean(1) == pytest.approx(0.4)


@pytest.mark.parametrize("dpi", [100, 135, 250])
def test_a_bar_takes_no_colour_from_its_neighbour(dpi):
    found = chart([STEPS, PLAIN]).map
    values = np.where(np.arange(5)[:, None] == 0, 0.19, 1e3) + 0 * found.columns["estimate"]
    columns = dict.fromkeys(found.columns, values)
    steep = Chart(replace(found, columns=columns, region=None, marks={}), np.nan)
    plot = plot_sheet([steep] * 3)
    plot.set_dpi(dpi)
    (canvas := FigureCanvasAgg(plot)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3]
    for axes in plot.axes[:3]:
        (left, y), (right, _) = axes.transData.transform([(0, 0.5), (0.5, 0.5)]).astype(int)
        assert (pixels[y, left:right] >= pixels[y, left]).all()


def test_tips_give_dates_and_units():
    dated = replace(chart([Range("day", 0, 400)], scale=5000), unit=" persons")
    assert dated.describe((20,)) == (
        "day = 20 Mar 2021: 2,500 persons (2,400 persons to 2,600 persons)"
    )
    peak_day = replace(chart([PLAIN], scale=100), days={"outcome"})
    assert peak_day.describe((0,)) == "a = 0: 1 Sep 2020 (30 Aug 2020 to 3 Sep 2020)"
