"""The week's routine: every analysis that a study has the sections for, unless it is current."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from sensitivity.errors import InputError, cause_of
from sensitivity.io.files import locked
from sensitivity.progress import progress_if_any
from studies.definition.file.origins import has_origin
from studies.definition.requirements import has_choice
from studies.definition.study import Study
from studies.definition.weeks import Weekly
from studies.report import saved
from studies.report.page import write_report

log = logging.getLogger("fpsp")


class Step(NamedTuple):
    function: str  # of `studies`, which is imported only if the step is due
    applies: Callable[[Study], object]
    options: Mapping[str, Any] = {}
    fitted: bool = True  # it rests on the calibration, if there is one


def _chooses(study: Study) -> bool:
    asked = study.criteria.stated or study.criteria.objective
    return bool(asked and study.spec.has("simulation") and has_choice(study))


def _forecasts(study: Study) -> bool:
    return any(len(Weekly(each).past) > 1 for each in study.observations)


def _ranks(study: Study) -> bool:
    """A study that only fits its reports has no outcome in mind."""
    asks = study.space.axes or study.criteria.stated or study.focus.stated or not study.observations
    return bool(asks and study.space.uncertain and len(study.space) > 1)


# In order: an answer quotes the fit and its record, and the first to sample renews the experiment.
STEPS = {
    "calibrate": Step("fit_reports", lambda study: study.observations, fitted=False),
    "backtest": Step("backtest", has_origin),
    "forecast": Step("forecast", _forecasts),
    "recommend": Step("find_policy", _chooses),
    "level_sets": Step("map_levels", lambda study: study.space.axes, {"renew": True}),
    "curves": Step("draw_curves", lambda x: x.spec.has("compartments") and not _chooses(x)),
    "indices": Step("rank_inputs", _ranks, {"renew": True}),
    "scenarios": Step("find_scenarios", lambda x: x.space.uncertain and x.criteria.stated),
}


@dataclass(frozen=True)
class Routine:
    """Each step goes by the name of its command."""

    report: Path
    done: list[str] = field(default_factory=list)
    current: list[str] = field(default_factory=list)  # so there was nothing to do
    failed: dict[str, str] = field(default_factory=dict)  # and why


def run(
    study: Study,
    out: Path | str = "results",
    *,
    seed: int | None = None,
    formats: Sequence[str] = ("png",),
    client: Any = None,
) -> Routine:
    """Do what is due, and write `out`/report.html. A step that fails does not stop the others."""
    return run_with(study, Path(out), seed, formats, lambda: nullcontext(client))


def run_with(
    study: Study,
    out: Path,
    seed: int | None,
    formats: Sequence[str],
    connect: Callable[[], AbstractContextManager[Any]],
) -> Routine:
    """`connect` gives a Dask client, and is called only if there is work for one."""
    folder, routine = out / study.name, Routine(out / "report.html")
    steps = {name: step for name, step in STEPS.items() if step.applies(study)}
    if not steps:
        raise InputError(
            f"{study.source.origin}: there is nothing to run; add [vary] or [[reports]]"
        )
    with locked(folder):
        study.source.provenance.claim(folder)
    with ExitStack() as stack, progress_if_any(study.name) as report:
        client = cache(lambda: stack.enter_context(connect()))
        for number, (name, step) in enumerate(steps.items()):
            if saved.stands(study, folder, name, seed, formats):
                routine.current.append(name)
            elif step.fitted and "calibrate" in routine.failed:
                routine.failed[name] = "it rests on the calibration, which failed"
            else:
                report(number, len(steps))
                try:
                    _do(step, study, out, formats, seed=seed, client=client())
                    routine.done.append(name)
                except OSError:
                    raise
                except Exception as error:
                    routine.failed[name] = cause_of(error)
                    log.warning(f"{study.name}: {name} failed: {routine.failed[name]}")
                report(number + 1, len(steps))
    saved.keep_failures(study, folder, routine.failed)
    write_report(out, [study.name], "recommend" if "recommend" in steps else next(iter(steps)))
    return routine


def _do(step: Step, study: Study, out: Path, formats: Sequence[str], **options: Any) -> None:
    # Not getattr: once imported, the module studies.forecast would hide the function.
    analyse = import_module("studies").__getattr__(step.function)
    result = analyse(study, out, **options, **step.options)
    import_module("studies.results.writing").illustrate(result, out / study.name, formats)
