import math

import pytest
import torch

from models.equilibrium import settle


def settled(start, flows=(), transfers=()):
    def batch(moves):
        return [(a, b, torch.tensor([x], dtype=torch.float64)) for a, b, x in moves]

    state = torch.tensor(start, dtype=torch.float64)[:, None]
    return settle(state, batch(flows), batch(transfers))[:, 0].tolist()


def test_flows_back_and_forth_balance():
    assert settled([1, 0], [(0, 1, 0.02), (1, 0, 0.01)]) == pytest.approx([1 / 3, 2 / 3], rel=1e-12)


def test_competing_exits_share_by_their_rates_however_slow():
    found = settled([0.8, 0.2, 0, 0], [(0, 2, 3e-7), (0, 3, 1e-7)])
    assert found == pytest.approx([0, 0.2, 0.6, 0.2], abs=1e-12)


@pytest.mark.parametrize(("doses", "left"), [(0.003, 0.7), (0.009, 0.1), (0.011, 0), (0.5, 0)])
def test_doses_against_waning_protect_as_many_as_they_can_keep_up(doses, left):
    found = settled([1, 0], [(1, 0, 0.01)], [(0, 1, doses)])
    assert found == pytest.approx([left, 1 - left], abs=1e-9)


def test_doses_that_race_a_flow_leave_it_those_who_go_before_they_run_out():
    doses, rate = 0.02, 0.01
    lasts = math.log(1 + rate / doses) / rate
    found = settled([1, 0, 0], [(0, 2, rate)], [(0, 1, doses)])
    assert found == pytest.approx([0, doses * lasts, 1 - doses * lasts], abs=5e-4)


@pytest.mark.parametrize("second", [0.001, 0.0049, 0.02])
def test_a_source_that_starts_empty_fills_if_its_transfer_cannot_keep_up(second):
    found = settled([1, 0, 0], [(0, 1, 0.01), (1, 0, 0.01), (2, 0, 0.01)], [(1, 2, second)])
    twice = min(second / 0.01, 0.5)
    assert found == pytest.approx([0.5, 0.5 - twice, twice], abs=1e-9)
