"""Whole calibrations, against the commands that users already wait for."""

import tempfile
from pathlib import Path

from benchmarks.outbreaks import WAVES, write_year
from benchmarks.speed.timing import Rows, command

DATA = Path(__file__).parents[2] / "tests/data/calibration"


def _calibrate(study: str) -> float:
    """In a fresh folder, with compiled code already cached."""
    job = "-c", "from studies.commands.main import main; main('calibrate')", study, "--out"
    command(*job, "warm")
    return command(*job, "timed")[0]


def calibration() -> Rows:
    one_map, _ = command("-m", "studies.level_sets", "x_r0")
    for name in "school", "survey", "onsets":
        seconds = _calibrate(str(DATA / f"{name}.toml"))
        work = f"`calibrate` on `{name}`, against `level_sets x_r0`"
        yield work, "3×", f"{seconds / one_map:.1f}× ({seconds:.0f} s)"


def italy() -> Rows:
    (six_maps, _), seconds = command("-m", "studies.level_sets"), _calibrate("italy")
    work = "`calibrate italy`, against the main job"
    yield work, "10×", f"{seconds / six_maps:.1f}× ({seconds:.0f} s)"


def drift() -> Rows:
    six_maps, _ = command("-m", "studies.level_sets")
    with tempfile.TemporaryDirectory() as folder:
        year = "a year of daily cases and deaths", write_year(Path(folder)), "6×"
        for name, study, target in ("`waves`", WAVES, "2×"), year:
            seconds = _calibrate(str(study))
            work = f"`calibrate` on {name}, against the main job"
            yield work, target, f"{seconds / six_maps:.1f}× ({seconds:.0f} s)"


BENCHMARKS = calibration, italy, drift
