"""What a study's reports say of its uncertain inputs."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sensitivity.inference.checkpoint import Fingerprint
from sensitivity.inference.diagnostics import rows_left, summary
from sensitivity.inference.netcdf import Series, write_netcdf
from sensitivity.io.files import locked
from sensitivity.io.text import read_saved
from studies.analyses.calibration import diagnostics, paths, pictures, rt
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.holdout import Holdout
from studies.definition.requirements import require_reports
from studies.definition.study import Study
from studies.results import Result, answer, recorded, table
from studies.results.findings import wording
from studies.results.record import with_record


@dataclass(frozen=True, kw_only=True)
class Calibration(Result):
    analysis = "calibrate"
    summary = "calibration.json"

    fit: Fit
    draws: pd.DataFrame  # equally weighted, with a column for each input, step and weekday
    estimates: pd.DataFrame  # of the uncertain inputs
    log_evidence: float
    converged: bool
    fits: bool
    holdout: pd.DataFrame | None  # the scores of each series


def fit_reports(
    study: Study,
    out: Path | str = "results",
    *,
    seed: int | None = None,
    holdout: float | None = None,
    client: Any = None,
) -> Calibration:
    """Fit the study to its reports, and write the tables to `out`/<study>. `client` is Dask's.

    With `holdout`, a second fit leaves out the last so many days, and is scored on them.
    """
    require_reports(study, holdout)
    with locked(folder := Path(out) / study.name):
        study = with_record(study, folder)
        fitted = partial(calibrated, study, folder, seed, holdout, client)
        return recorded(study, folder, lambda: with_rt(fitted()))


def calibrated(
    study: Study, folder: Path, seed: int | None, holdout: float | None, client: Any
) -> Calibration:
    fit = Fit.of(study, study.observations, folder / ".calibration.npz", seed, client)
    posterior, text, seed = fit.posterior, study.text, fit.posterior.seed
    details = _details(fit)
    holdouts = _earlier_holdouts(fit, details["digest"], read_saved(folder / Calibration.summary))
    tables = {"posterior": pd.DataFrame(posterior.draws, columns=posterior.names)}
    test = Holdout.of(study, holdout, folder / ".holdout.npz", seed, client) if holdout else None
    if test:
        holdouts = [*(each for each in holdouts if each["days"] != holdout), test.record]
        tables["holdout"] = pd.DataFrame(test.record["scores"]).astype({"naive_crps": float})
        earlier = test.fit.posterior
        tables["holdout_posterior"] = pd.DataFrame(earlier.draws, columns=earlier.names)
    estimates = pd.DataFrame.from_dict(details["parameters"], "index")
    intervals, walked = pictures.intervals(text, estimates), paths.table_of(fit)
    if len(walked):
        tables["drift"] = walked
    findings = [
        *diagnostics.verdict(fit),
        *diagnostics.lessons(fit, dict(intervals["posterior"])),
        *paths.findings(fit, walked),
        answer("evidence", **diagnostics.evidence(fit)),
        table("before_and_after", rows=intervals.reset_index(names="parameter")),
    ]
    for each in holdouts:
        findings += diagnostics.forecasting(each)
        details |= {"holdout": each, "holdouts": holdouts}
    say = wording(study, Calibration.analysis)
    details["doubts"] = [say(each) for each in findings if each.role == "warning"]
    series = {
        x.label: Series(x.days, each, fit.replicates[x]) for x, each in fit.predictives.items()
    }
    return Calibration(
        study=study,
        seed=seed,
        findings=findings,
        tables=tables,
        figures=pictures.figures(fit, intervals["posterior"], walked, test),
        files={"posterior.nc": lambda path: write_netcdf(path, posterior, series, text.start_date)},
        details=details,
        replaces=["pairs", "drift", "rt", *(() if holdouts else ("holdout", "holdout_posterior"))],
        fit=fit,
        draws=tables["posterior"],
        estimates=estimates.reset_index(names="parameter"),
        log_evidence=details["log_evidence"],
        converged=posterior.converged,
        fits=fit.fits,
        holdout=tables.get("holdout"),
    )


def with_rt(found: Calibration) -> Calibration:
    """It takes time, so it is added only to a calibration that is to be shown."""
    if not (found.study.spec.has("compartments") and found.study.today):
        return found
    table, draws = rt.table_of(found.fit)
    return replace(
        found,
        findings=[*rt.findings(found.fit, table, draws), *found.findings],
        tables={**found.tables, "rt": table},
        figures={"rt": partial(rt.plot, found.fit, table, draws), **found.figures},
        details={**found.details, "rt_today": table.iloc[-1].to_dict()},
    )


def _earlier_holdouts(fit: Fit, digest: str, saved: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """They stand while the reports, the priors and the likelihood do, whatever the seed."""
    with suppress(KeyError, TypeError, ValueError):
        fingerprint = fit.posterior.fingerprint
        if saved["digest"] == digest or fingerprint.matches(Fingerprint(**saved["fingerprint"])):
            return saved.get("holdouts") or [saved["holdout"]]
    return []


def _details(fit: Fit) -> dict[str, Any]:
    posterior, learned = fit.posterior, fit.learned
    names = [item.name for item in posterior.priors]
    estimates = pd.DataFrame(summary(posterior.priors, posterior.inputs), names)
    left = rows_left(posterior.priors, posterior.inputs)
    numbers = posterior.draws.tobytes() + posterior.log_evidences.tobytes()
    return {
        **diagnostics.evidence(fit),
        "converged": posterior.converged,
        "fits": fit.fits,
        "draws": len(posterior.draws),
        "effective_draws": round(1 / sum(1 / n for n in (len(posterior.draws), *left.values()))),
        "simulations": posterior.evaluations,
        "failed": posterior.failures,
        "stages": posterior.stages,
        "parameters": estimates.assign(r_hat=posterior.r_hat[: len(names)]).to_dict("index"),
        "uninformed": learned.uninformed,
        "confounded": [{"parameters": k, "correlation": x} for k, x in learned.confounded],
        "prior_conflicts": list(learned.conflicts),
        "predictive_checks": [
            {"series": seen.label, "check": check.name, "chance": check.chance}
            for seen, found in fit.assessments.items()
            for check in found.checks
        ],
        "diagnoses": {
            x.label: found.causes for x, found in fit.assessments.items() if found.causes
        },
        "digest": hashlib.sha256(numbers + repr(posterior.names).encode()).hexdigest()[:16],
        "fingerprint": asdict(posterior.fingerprint),
    }
