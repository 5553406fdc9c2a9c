"""The forecast from each origin of a backtest, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import torch

from sensitivity.evaluation.jobs import in_threads, on_cluster
from sensitivity.inference.scoring import naive
from sensitivity.io.files import remove, replacing
from sensitivity.progress import progress
from studies.analyses.calibration.fitting import Fit
from studies.analyses.forecasting.outlook import Outlook
from studies.definition.study import Study
from studies.definition.weeks import WEEK
from studies.simulation.study_function import send_own_code

SPARE = 9  # saved fits beyond those in use: today's, and those of a longer backtest


@dataclass(frozen=True)
class Refit:
    """Quantiles are of each series: [horizon, level]."""

    ends: np.ndarray
    quantiles: Mapping[str, np.ndarray]
    naive: Mapping[str, np.ndarray]
    table: pd.DataFrame
    converged: bool
    wild: Sequence[str]  # series
    incomplete: bool  # some draws failed
    postponed: bool
    checkpoint: bytes | None  # unless the saved one served as it was


def refits(
    origins: Sequence[Study], weeks: int, seed: int, folder: Path, client: Any
) -> Iterator[tuple[int, Refit | Exception]]:
    """Each fit is saved as it ends, and serves again while its rows and likelihood are the same."""
    paths = [_path(folder, each) for each in origins]
    saved = [path.read_bytes() if path.is_file() else b"" for path in paths]
    jobs = [partial(_refit, x, weeks, seed, old) for x, old in zip(origins, saved, strict=True)]
    if client:
        send_own_code()
        finished = on_cluster(jobs, client)
    else:  # a plain function may not bear being called twice at once
        declared = origins[0].spec.has("compartments")
        finished = in_threads(jobs, torch.get_num_threads() if declared else 1)
    with closing(finished), progress(f"{origins[0].name}: origins") as report:
        report(0, len(jobs))
        for done, (place, found) in enumerate(finished, 1):
            if isinstance(found, Refit) and found.checkpoint:
                _save(paths[place], found.checkpoint)
            report(done, len(jobs))
            yield place, found
    newest = sorted(folder.glob(".backtest/*.npz"), key=lambda path: -path.stat().st_mtime)
    for path in {*newest[len(paths) + SPARE :]} - {*paths}:
        remove(path)


def keep_for_next_week(study: Study, folder: Path) -> None:
    """Today's calibration is the fit of a later backtest's origin, unless its rows are revised."""
    if (calibration := folder / ".calibration.npz").is_file():
        _save(_path(folder, study), calibration.read_bytes())


def _path(folder: Path, study: Study) -> Path:
    return folder / ".backtest" / f"day_{study.today:g}.npz"


def _save(path: Path, checkpoint: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as draft:
        draft.write_bytes(checkpoint)


def _refit(study: Study, weeks: int, seed: int, saved: bytes) -> Refit:
    """The checkpoint travels with the job, since a worker need not see the study's folder."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "fit.npz")).write_bytes(saved)
        fit = Fit.of(study, study.observations, path, seed)
        checkpoint = path.read_bytes()
    outlook = Outlook.after(fit, weeks, seed, wait=True)
    baselines = {}
    for label, seen in outlook.series.items():
        late = int(((study.today or 0) - seen.day_after) // WEEK)
        baselines[label] = naive(outlook.history(label), late + weeks)[late:]
    return Refit(
        ends=outlook.ends,
        quantiles=outlook.quantiles,
        naive=baselines,
        table=outlook.table(),
        converged=fit.posterior.converged,
        wild=[each.values["series"] for each in outlook.own_warnings() if each.kind == "wild"],
        incomplete=bool(outlook.failures),
        postponed=outlook.assumed.postponed,
        checkpoint=None if checkpoint == saved else checkpoint,
    )
