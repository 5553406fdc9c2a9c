import json
import os
from pathlib import Path

import numpy as np
import pytest
import torch
from ax.api.client import Client

from sensitivity.errors import InputError
from sensitivity.evaluation import Local, run_pending
from sensitivity.experiment import Experiment
from sensitivity.sampling import add_sobol
from sensitivity.space import Distribution, Range, Space, Steps

SPACE = Space(
    [Steps("X", (1.0, 2.0, 3.0)), Range("gamma", 0, 1)], [Distribution("N", "normal", (0, 1))]
)
PATH = Path("experiment.json")


def total(points):
    return points.sum(1)


def grown(count, function=total, space=SPACE, path=PATH, **options):
    experiment = Experiment(path, space, **{"seed": 42} | options)
    add_sobol(experiment, count)
    run_pending([experiment], function, Local(100))
    return experiment


def results(experiment):
    return [(run.point, run.value) for run in experiment.runs]


@pytest.mark.parametrize(
    "space", [SPACE, Space([Steps("a", tuple(range(4))), Steps("b", (7, 14, 28))])]
)
def test_five_samples_and_then_ten_are_the_ten_of_one_run(here, space):
    calls = []

    def counted(points):
        calls.append(len(points))
        return total(points)

    grown(5, counted, space)
    assert results(grown(10, counted, space)) == results(
        grown(10, space=space, path=Path("once.json"))
    )
    assert calls == [5, 5]
    assert results(grown(10, space=space, path=Path("other.json"), seed=0)) != results(
        grown(10, space=space)
    )


def test_a_small_space_is_completed_at_once(here, caplog):
    caplog.set_level("INFO", "fpsp")
    experiment = grown(10, space=Space([Steps("a", (0, 1)), Steps("b", (2, 3))]))
    assert sorted(run.point for run in experiment.runs) == [(0, 2), (0, 3), (1, 2), (1, 3)]
    assert "complete" in caplog.text


def test_the_round_trip_through_plain_ax(here):
    ours = grown(12, lambda points: 1e-12 * total(points), outcome="beta")
    client = Client.load_from_json_file(str(PATH))
    assert len(client.summarize()) == 12
    [(suggested, _)] = client.get_next_trials(1).items()
    client.complete_trial(suggested, {"outcome": 7.0})
    client.complete_trial(client.attach_trial({"X": 2, "gamma": 0.5, "N": 0.25}), {"outcome": 8.0})
    client.attach_trial({"X": 3, "gamma": 0.5, "N": 0.5})
    client.save_to_json_file(str(PATH))

    resumed = grown(20, outcome="beta")
    assert results(resumed)[:12] == results(ours)  # Ax itself rounds them to 0
    assert [run.value for run in resumed.runs[12:15]] == [7, 8, 4]
    again = Client.load_from_json_file(str(PATH))
    assert len(again._experiment.lookup_data().df) == 20


def test_failures_are_named_and_can_be_retried(here):
    def fragile(points):
        if (points[:, 1] < 0.1).any():
            raise ZeroDivisionError("too small")
        return torch.where(points[:, 1] > 0.9, torch.nan, total(points))

    grown(40, fragile)
    experiment = Experiment(PATH, SPACE)
    for run in experiment.runs:
        reason = (
            "ZeroDivisionError: too small"
            if run.point[1] < 0.1
            else "the outcome is nan" * (run.point[1] > 0.9)
        )
        assert (run.state, run.reason) == ("failed" if reason else "done", reason)
    assert (
        len(Client.load_from_json_file(str(PATH))._experiment.lookup_data().df)
        == len(experiment.having("done"))
        < 40
    )
    experiment.retry_failed()
    run_pending([experiment], total)
    assert [run.value for run in Experiment(PATH, SPACE).runs] == pytest.approx(
        [sum(run.point) for run in experiment.runs]
    )


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"identity": {"q": 0.3}}, "q was 0.2 and is now 0.3"),
        ({"seed": 1}, "seed was 42 and is now 1"),
        ({"outcome": "other"}, 'outcome was "outcome" and is now "other"'),
        (
            {"space": Space([SPACE.axes[0], Range("gamma", 0, 2)], SPACE.uncertain)},
            "the input gamma was",
        ),
    ],
)
def test_a_changed_function_is_never_mixed_in(here, options, shown):
    grown(5, identity={"q": 0.2})
    before = PATH.read_bytes()
    with pytest.raises(InputError, match="--out") as refusal:
        grown(10, **{"identity": {"q": 0.2}} | options)
    assert shown in str(refusal.value)
    assert PATH.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "not whole JSON"),
        (lambda text: "", "not whole JSON"),
        (lambda text: "[1]", "damaged"),
        (lambda text: text.replace('"trials"', '"trails"'), "damaged"),
        (lambda text: text.replace('"format": 2', '"format": 3'), "format version 3"),
        (lambda text: "[" * 100_000, "nested"),
    ],
)
def test_a_damaged_or_newer_file_is_left_alone(here, damage, cause):
    grown(5)
    PATH.write_text(text := damage(PATH.read_text()))
    with pytest.raises(InputError, match=cause):
        grown(10)
    assert PATH.read_text() == text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_saved_again_by_an_editor(here, encoding):
    before = results(grown(5))
    PATH.write_bytes(
        json.dumps(json.loads(PATH.read_text()), indent=1).replace("\n", "\r\n").encode(encoding)
    )
    assert results(Experiment(PATH, SPACE)) == before


def test_a_full_disk_leaves_the_last_good_state(here, monkeypatch):
    before = results(grown(5))

    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match=r"experiment\.json"):
            grown(10)
    assert results(Experiment(PATH, SPACE)) == before
    assert [path.name for path in Path().iterdir()] == ["experiment.json"]
    assert np.isfinite([run.value for run in grown(10).runs]).sum() == 10


OTHER_PRIOR = Space(SPACE.axes, [Distribution("N", "normal", (0, 2))])


@pytest.mark.parametrize(
    ("renew", "change"),
    [
        ("priors", {"space": OTHER_PRIOR}),
        ("priors", {"space": Space(SPACE.axes), "identity": {"N": 0}}),
        ("always", {"identity": {"rate": 2}}),
    ],
)
def test_a_renewed_file_is_kept_and_comes_back_with_its_settings(here, renew, change):
    first, saved = grown(5), PATH.read_bytes()
    second = grown(3, renew=renew, seed=None, **change)
    assert (len(second.runs), second.seed, second.renewed.read_bytes()) == (3, 42, saved)
    assert grown(3, renew=renew, **change).renewed is None
    back = Experiment(PATH, SPACE, renew=renew)
    assert (results(back), PATH.read_bytes()) == (results(first), saved)
    assert results(grown(0, renew=renew, **change)) == results(second)
    assert len([*Path().glob("*.json")]) == 2


def test_what_renewing_does_not_cover_is_still_refused(here):
    grown(5)
    for options in {"space": OTHER_PRIOR}, {"identity": {"rate": 2}, "renew": "priors"}:
        with pytest.raises(InputError, match="other settings"):
            grown(5, **options)
    here(PATH, PATH.read_text()[:-9])
    with pytest.raises(InputError, match="Nothing was overwritten"):
        grown(5, renew="always")
    assert [*Path().glob("*.json")] == [PATH]
