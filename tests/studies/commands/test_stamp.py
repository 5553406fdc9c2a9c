import subprocess
import sys
from pathlib import Path

import studies
from studies.commands import stamp

STUDY = 'model = "sir"\nlevels = [90]\n[fixed]\ndays = 80\n[vary]\nX = { values = [1, 2, 3] }\n'
JOB = "level_sets s.toml --format png"
SAME = "Nothing has changed"


def test_a_second_run_says_the_same_without_torch(fpsp, here):
    here("s.toml", STUDY)
    first = fpsp(JOB)
    warning = "No level lies between"
    assert SAME not in first.err
    again = fpsp(JOB)
    assert (again.out, SAME in again.err, warning in again.err) == (first.out, True, True)

    program = (
        f"import sys, atexit; sys.path[:] = {[*sys.path, str(Path(studies.__file__).parents[1])]}\n"
        "atexit.register(lambda: print({'torch', 'ax', 'matplotlib'} & {*sys.modules}))\n"
        "from studies.commands.main import main; main()"
    )
    said = subprocess.check_output([sys.executable, "-c", program, *JOB.split()], text=True)
    assert said == first.out + "set()\n"


def test_any_change_brings_a_fresh_answer(fpsp, here, monkeypatch, tmp_path):
    here("s.toml", STUDY)
    fpsp(JOB)
    for change in (
        lambda: here("s.toml", STUDY.replace("90", "3")),
        lambda: Path("results/s/grid.csv").unlink(),
        lambda: here("results/s/contour.png", "spoilt"),
        lambda: here(f"results/s/{stamp.NAME}", "[]"),
        lambda: monkeypatch.setattr(stamp, "HOME", tmp_path),  # other code
    ):
        change()
        assert SAME not in fpsp(JOB).err
    assert SAME in fpsp(JOB).err
    assert SAME not in fpsp(JOB, "--levels 4").err
    assert "below_4" in Path("results/s/safe.csv").read_text()


def test_an_analysts_own_code_is_always_asked_again(fpsp, here):
    here("own.py", "def f(a):\n    return a + float(open('data').read())")
    here("s.toml", 'model = "own.py:f"\noutcome = "y"\n[vary]\na = { values = [0, 1, 2] }')
    here("data", "0.5")
    fpsp(JOB)
    here("data", "7")
    fpsp(JOB, status=2)
