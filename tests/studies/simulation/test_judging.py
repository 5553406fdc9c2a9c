import numpy as np

from sensitivity.evaluation import evaluate
from studies import load
from studies.simulation.judging import Unsafe, with_chance


def test_any_broken_limit_is_a_breach():
    limits = {"peak_percent": {"below": 2}, "duty_cycle": {"above": 1 / 7}}
    study = load({"limits": limits, "vary": {"X": {"range": [0, 7], "step": 1}}})
    found = evaluate(Unsafe.of(study, 4, 0), np.array([[0.0], [1], [2], [5]]))
    assert found.values.tolist() == [1, 0, 0, 1]
    assert (7 * found.extras["duty_cycle"]).round(9).tolist() == [0, 1, 2, 5]


def test_only_a_random_study_gains_an_input():
    file = {"model": "sir", "vary": {"X": {"values": [1, 2]}}}
    assert len(with_chance(load(file))) == 1
    assert len(with_chance(load(file | {"dynamics": "jump"}))) == 2
