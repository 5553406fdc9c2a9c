"""The rows of the array in which the fused engine works. Each has one number for each lane."""

from itertools import accumulate
from typing import NamedTuple

# Rows that every model has. NOTICE is 1 where a step ends a leg, or may hold a peak. ERA and
# PHASE are places in the tables of rates and of phases, and CHANGE is when either next moves on.
H, END, BEGAN, NOTICE, AT, ERA, PHASE, CHANGE, TIME, STEPS = range(10)


class Sizes(NamedTuple):
    """How many there are of each thing. Curves are the peaks, bounds, recorded and sampled."""

    lanes: int
    powers: int
    states: int
    rows: int  # of the equations
    inputs: int
    rates: int
    peaks: int
    timed: int  # bounds are these, the events and the discontinuities
    events: int
    discontinuities: int
    recorded: int
    sampled: int
    readings: int  # the last so many of the peaks, which may jump where a step begins
    kinks: int  # the last so many of the discontinuities


class Rows(NamedTuple):
    """Where each block starts. A case brings those from TIME to `turns`, and changes some."""

    x: int
    top: int
    top_day: int
    above: int
    until: int  # the first that it does not change
    start: int
    X: int
    T: int
    opened: int
    closed: int
    sign: int  # a bound is passed where sign · curve rises to its level
    level: int
    rates: int
    turns: int  # in which part of the step, from 1, each peak's curve has a maximum; or 0
    phases: int  # each input's β, or NaN where no phase sets it
    values: int  # of the sampled curves, AT days into the step
    curves: int  # [curve, power]
    series: int  # [power, row]
    weights: int  # the sums' own, of which there are as many as they need


def rows_for(n: Sizes) -> Rows:
    bounds = n.timed + n.events + n.discontinuities
    changed = [n.states, n.peaks, n.peaks, n.timed]
    brought = [1, *[n.inputs] * 5, bounds, bounds, n.rates]
    curves = n.peaks + bounds + n.recorded + n.sampled
    made = [n.peaks, n.inputs, n.sampled, curves * n.powers, n.powers * n.rows]
    return Rows(*accumulate([*changed, *brought, *made], initial=STEPS + 1))
