import subprocess
import sys

import pytest

from sensitivity.sampling import uniform
from studies import InputError, load, outcomes_of
from studies.definition.file.loading import BUILT_IN

AXIS = "\n[vary]\nR0 = { range = [1, 3] }\n"
CLEAN = 'title = "Café"\nmodel = "sidarthe"\n[fixed]\nduty = "2/7"\nT = 14' + AXIS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "[fixed]\nsigma_1 = 0.5" + AXIS,
            "sigma_1 is not a parameter of sidarthe; did you mean sigma1?",
        ),
        ("[fixed]\nX = 8" + AXIS, "X = 8 open days do not fit in T = 7"),
        ("[vary]\nX = { range = [1, 9], step = 1 }", "X = 9 open days do not fit"),
        ("[fixed]\nsigma2 = -0.1" + AXIS, "[fixed]: sigma2 is -0.1"),
        ("[vary]\nq = { range = [1, 0] }", "[vary] q: the range [1, 0] is reversed"),
        ("[fixed]\nq = nan" + AXIS, "[fixed] q is nan"),
        ("[fixed]\nq = true" + AXIS, "[fixed] q is True"),
        ("[fixed]\nq = 0,2" + AXIS, "not valid TOML"),
        ("[fixed]\nR0 = 2" + AXIS, "R0 also stands in another section"),
        ("[fixed]\nX = 2\nY = 5\nT = 8" + AXIS, "disagree"),
        ("[fixed]\nlockdown_day = 60" + AXIS, "comes after release_day"),
        ("[fixed]\ninitial_I = 2e7" + AXIS, "more than population"),
        ("[fixed]\ndays = 1e9" + AXIS, "from 0 to 100000"),
        ("[fixed]\nT = 0.001\nX = 0" + AXIS, "200,000 switches"),
        ('[fixed]\npolicy = "constant"' + AXIS, "move it above"),
        ("[vary]\nq = { range = [0, 1], step = 1e-9 }", "over 1,000 steps"),
        ("[vary]\nq = { range = [0, 1], stpe = 0.1 }", "did you mean step?"),
        ("[vary]\nq = [0, 1]", "write it as { range"),
        ("[vary]\nalpha_x = { range = [0, 1] }", 'no effect under policy = "fpsp"'),
        (AXIS + "[uncertain]\nq = { normal = [0.175, 0.1] }", "add min = 0"),
        (AXIS + "[uncertain]\nq = { gamma = [-1, 1] }", "no distribution"),
        ('policy = "outer"' + AXIS, "did you mean outer_loop?"),
        ('outcome = "peak"' + AXIS, "did you mean peak_day?"),
        ('model = "sir"\noutcome = "deaths_percent"' + AXIS, "does not apply"),
        ('model = "sidarth"' + AXIS, "did you mean sidarthe?"),
        ('model = "gone.py:f"' + AXIS, "gone.py: cannot be read"),
        ("level = [1]" + AXIS, "did you mean levels?"),
        ("levels = []" + AXIS, "at least 1"),
        ("levels = " + "[" * 5000, "nested too deeply"),
        (
            'model = "external"\n[vary]\n'
            + "".join(f"x{i} = {{ range = [0, 1] }}\n" for i in range(51)),
            "limit of 50",
        ),
        ("[fixed]\nq = 0.2", "at least one axis"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_study_gets_one_message_before_any_work(fpsp, here, text, cause):
    path = here("bad.toml", text)
    [message] = fpsp("level_sets x_r0 bad.toml", status=2).err.splitlines()
    assert message.startswith("Error: bad.toml: ")
    assert cause in message
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--out file/results", "cannot write to this folder"),
        ("--samples 100001", "the limit is 100,000"),
        ("--samples 10 --active 11", "raise --samples"),
        ("--format jpg", "choose from png, pdf, svg"),
        ("x_q x_q", "same name"),
        ("x_z", "neither a file nor a built-in"),
        ("--levels 1,nan", "finite number"),
    ],
)
def test_bad_options(fpsp, here, arguments, cause):
    here("file", "")
    assert cause in fpsp("level_sets", arguments, status=2).err


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r")),
        CLEAN.replace('"sidarthe"', "“SIDARTHE”").replace(" = ", "\xa0= "),
    ],
)
def test_a_study_as_people_save_it(here, saved):
    study, clean = load(here("a.toml", saved)), load(here("b.toml", CLEAN))
    assert (study.text.title, study.source.identity, study.space.inputs) == (
        "Café",
        clean.source.identity,
        clean.space.inputs,
    )


def test_every_built_in_study_loads():
    assert all(len(load(name).space) for name in BUILT_IN)
    assert len(load("rates").space) == 19


@pytest.mark.parametrize(
    ("fixed", "cases", "X", "duty"),
    [
        ({"Y": 4}, {}, 3, 3 / 7),
        ({"X": 3, "Y": 11}, {}, 3, 3 / 14),
        ({"duty": "2/7", "T": 28}, {}, 8, 2 / 7),
        ({"duty": "2/7"}, {"T": 14}, 4, 2 / 7),
        ({"X": 2, "T": 7}, {"X": 1, "Y": 9}, 1, 0.1),
        ({"X": 2, "T": 14}, {"duty": 0.5}, 7, 0.5),
        ({}, {"X": 2, "T": 7, "duty": 0.2857}, 2, 2 / 7),
    ],
)
def test_any_two_of_x_t_y_and_duty(fixed, cases, X, duty):
    found = outcomes_of(load({"fixed": fixed}), cases, ["final_X", "duty_cycle"])
    assert [value.item() for value in found.values()] == pytest.approx([X, duty])


def test_joint_draws_stay_together(here):
    here("draws.csv", "# Stan\nlp__,R0,contact\n-1,2,0.1\n-2,3,0.3\n")
    study = load(
        {
            "uncertain": {
                "R0": {"table": "draws.csv"},
                "q": {"table": "draws.csv", "column": "contact"},
            }
        }
    )
    assert {tuple(row) for row in study.space.quantiles(uniform(2, 16, 0))} == {(2, 0.1), (3, 0.3)}


def test_identity_follows_the_code_and_not_its_comments(here):
    def identity(code, helper="K = 1"):
        here("own.py", "import beside_it\n" + code)
        here("beside_it.py", helper)
        return load({"model": "own.py:f"}).source.identity

    plain = identity("def f(x): return x")
    assert identity('def f(x):\n    """Words."""\n    return x  # more') == plain
    assert identity("def f(x): return -x") != plain
    assert identity("def f(x): return x", "K = 2") != plain


def test_a_file_beside_the_model_is_read_again_when_it_changes(here):
    here("own.py", "from next_to_it import K\ndef f(x): return K * x")
    for K in 2, 30:
        here("next_to_it.py", f"K = {K}")
        assert outcomes_of(load({"model": "own.py:f", "outcome": "y"}), {"x": 1})["y"] == K


def test_an_error_in_a_model_file_names_its_line(here):
    here("own.py", "x = 1\ny = z\n")
    with pytest.raises(InputError, match=r"own\.py: line 2: NameError"):
        load({"model": "own.py:f"})


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["level_sets", "bad.toml"], 2),
        (["simulate", "bad.toml", "--out", "a.csv"], 2),
    ],
)
def test_help_and_a_bad_study_need_neither_torch_nor_ax(here, arguments, status):
    here("bad.toml", "[fixed]\nX = 8" + AXIS)
    program = (
        "import sys; sys.modules.update(torch=None, ax=None); "
        "from studies.commands.main import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr


def test_a_clash_with_the_users_own_models_py_is_explained(here):
    path = here("models.py", "raise RuntimeError")
    done = subprocess.run(
        [sys.executable, "-m", "studies.level_sets"], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert str(path.resolve()) in done.stderr
    assert "fpsp level_sets" in done.stderr
