"""What a calibration leaves in a study's folder."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from sensitivity.inference.netcdf import Series, write_netcdf
from sensitivity.io.files import remove, write_json
from sensitivity.io.tables import write_table
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.verdict import estimates

CHECKPOINT, DRAWS, SUMMARY = ".calibration.npz", "posterior.csv", "calibration.json"
PLOTS = "calibration", "priors", "pairs", "holdout"


def details(fit: Fit) -> dict[str, Any]:
    posterior, learned = fit.posterior, fit.learned
    return {
        "log_evidence": posterior.log_evidence,
        "log_evidence_error": posterior.log_evidence_error,
        "converged": posterior.converged,
        "fits": not fit.misfits,
        "draws": len(posterior.draws),
        "simulations": posterior.evaluations,
        "failed": posterior.failures,
        "stages": posterior.stages,
        "parameters": estimates(fit).set_index("parameter").to_dict("index"),
        "uninformed": learned.uninformed,
        "confounded": [{"parameters": k, "correlation": x} for k, x in learned.confounded],
        "prior_conflicts": list(learned.conflicts),
        "predictive_checks": [
            {"series": report.label, "check": check.name, "chance": check.chance}
            for report, check in fit.checks
        ],
        "digest": _digest(fit),
    }


def draws_table(fit: Fit) -> pd.DataFrame:
    return pd.DataFrame(fit.posterior.draws, columns=fit.posterior.names)


def is_written(fit: Fit, folder: Path) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        saved = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        return saved["digest"] == _digest(fit) and (folder / DRAWS).exists()
    return False


def write(fit: Fit, folder: Path, summary: dict[str, Any]) -> None:
    """The summary comes last, since it vouches for the rest."""
    if not is_written(fit, folder):  # then these show another posterior
        plots = [f"{name}.{suffix}" for name in PLOTS for suffix in ("png", "pdf", "svg")]
        for name in [SUMMARY, ".calibrate.report", "holdout.csv", "holdout_posterior.csv", *plots]:
            remove(folder / name)
    write_table(folder / DRAWS, draws_table(fit))
    series = {
        each.report.label: Series(each.report.days, each, replicates)
        for each, replicates in zip(fit.forecasts, fit.replicates, strict=True)
    }
    write_netcdf(folder / "posterior.nc", fit.posterior, series, fit.study.text.start_date)
    write_json(folder / SUMMARY, summary)


def _digest(fit: Fit) -> str:
    numbers = fit.posterior.draws.tobytes() + fit.posterior.log_evidences.tobytes()
    return hashlib.sha256(numbers + repr(fit.posterior.names).encode()).hexdigest()[:16]
