"""Reading a study, and refusing a bad one before anything is solved."""

import json
import logging
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from models import Model
from models.library import MODELS
from sensitivity.errors import InputError, recording, suggest, within
from sensitivity.io.text import decode, read_bytes
from sensitivity.own_code.digest import digest
from sensitivity.own_code.function import OwnFunction
from sensitivity.own_code.loading import load_code
from studies.definition.cautions import warn_of_model
from studies.definition.effects import warn_of_idle
from studies.definition.file import inputs
from studies.definition.file.consistency import check_parameters, check_settings
from studies.definition.file.dates import in_days
from studies.definition.file.derived import with_derived
from studies.definition.file.drift import with_drift
from studies.definition.file.interventions import interventions
from studies.definition.file.model import NAME, ModelEntry
from studies.definition.file.observation_checks import check_observations, with_random_future
from studies.definition.file.observations import read_observations
from studies.definition.file.options import check_options, options_of
from studies.definition.file.question import own_outcomes, question_of
from studies.definition.file.schema import StudyFile, validate
from studies.definition.file.strata import split
from studies.definition.formula import Formula
from studies.definition.identity import SETTINGS, identity
from studies.definition.measures import parts
from studies.definition.observations import Observation
from studies.definition.phases import Phase
from studies.definition.provenance import Provenance
from studies.definition.requirements import require_whole_space
from studies.definition.source import StudySource
from studies.definition.specs.compartmental import Compartmental
from studies.definition.specs.external import External
from studies.definition.specs.function import Function
from studies.definition.specs.spec import ModelSpec
from studies.definition.study import Study
from studies.definition.text import Captions

log = logging.getLogger("fpsp")

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parents[2].glob("builtin/*.toml"))}
PAPERS_SIX = "x_r0", "x_q", "x_d", "t_r0", "t_q", "t_d"
MAX_BYTES = 1_000_000
ONLY_DECLARED = {
    "dynamics",
    "observed",
    "rule",
    "stages",
    "overlay",
    "tolerance",
    "phases",
    "watch",
    "tiers",
    "events",
    "strata",
}
TYPOGRAPHY = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "−": "-", "\u200b": ""}
)


def load(study: Any, name: str | None = None) -> Study:
    """A study from a file, a built-in name, or a dictionary shaped like a file.

    A function or a Model may be the dictionary's "model", or stand alone.
    """
    if isinstance(study, Model) or callable(study):
        study = {"model": study}
    with recording() as warnings:
        return _read(study, name).with_source(warnings=tuple(warnings))


def _read(study: str | Path | Mapping[str, Any], name: str | None) -> Study:
    if isinstance(study, Mapping):
        return build(study, name or "study", StudySource(name or "the study"), Path())
    path = Path(study)
    if not path.is_file() and str(study).lower() in BUILT_IN:
        path = BUILT_IN[str(study).lower()]
    with within(study):
        if not path.exists():
            raise InputError(
                f"is neither a file nor a built-in study; {suggest(path.stem, BUILT_IN)}"
            )
        if path.suffix.lower() in (".json", ".csv", ".xlsx"):
            raise InputError("is not a study file; to use saved runs, name it with --from")
        document = _parse(decode(read_bytes(path, MAX_BYTES), path))
    return build(document, name or path.stem, StudySource(str(study), path.absolute()), path.parent)


def _parse(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # a word processor may have curled the quotation marks
            return tomllib.loads(text.translate(TYPOGRAPHY))
    except RecursionError:
        raise InputError("is nested too deeply to be a study") from None
    except ValueError as error:
        raise InputError(
            f"is not valid TOML: {error}. Write text and fractions in quotation marks, decimals as "
            "0.5, and paths with /"
        ) from None


def build(
    document: Mapping[str, Any],
    name: str,
    source: StudySource,
    folder: Path,
    read_reports: Callable[..., Sequence[Observation]] = read_observations,
) -> Study:
    with within(source.origin):
        if not document:
            raise InputError('is empty; begin with model = "sidarthe"')
        if name.strip(". ") == "":
            raise InputError("needs a name that can be a folder's; rename it")
        given = document.get("model")
        if itself := isinstance(given, Model) or callable(given):
            document = {**document, "model": getattr(given, "__name__", "own model")}
        plain, dated = in_days(document)
        file = validate(plain)
        with within(NAME if isinstance(file.model, ModelEntry) else "model"):
            simulator, decides = _itself(given) if itself else _simulator(file.model, folder)
        if isinstance(simulator, Model):
            simulator = _shaped(simulator, file, folder, decides)
        spec, formulas = _spec(simulator, file, _integers(document), dated)
        criteria, focus = question_of(file, has_peak=spec.has("compartments"))
        study = Study(
            name=name,
            source=replace(source, document=_plain_data(document), model=given if itself else None),
            spec=spec,
            fixed={k: x for k, x in file.fixed.items() if isinstance(x, float)},
            space=inputs.space(file, folder),
            wanted=criteria,
            focus=focus,
            captions=Captions(file.title, file.labels, file.start_date),
            formulas=formulas,
            options=options_of(file),
            observations=read_reports(file.reports, folder, file.start_date),
        )
        study = with_drift(with_derived(study, _words(file)), file)
        study = with_random_future(study)
        check_parameters(study, {k: x for k, x in _words(file).items() if k not in study.fixed})
        check_options(study)
        check_settings(study, dated)
        check_observations(study, "policy" in file.model_fields_set)
    warn_of_idle(study, file.model_fields_set)
    warn_of_model(study, [*study.asked, *study.focus.overlay])
    for caveat in file.caveats:
        log.warning(caveat)
    # With ranges in it, a command decides whether every combination has to be possible.
    complete = not len(study.space) and {*study.named} <= {*study.known}
    if complete and spec.has("compartments"):
        require_whole_space(study)
    code = decides["the model's code"] if itself else ""
    provenance = Provenance.of(source.path, study.source.document, code)
    settings = file.model_dump(include=SETTINGS, exclude_defaults=True)
    return study.with_source(identity=identity(study, settings) | decides, provenance=provenance)


def _spec(
    simulator: Model | OwnFunction | None,
    file: StudyFile,
    whole: Collection[str],
    dated: Collection[str],
) -> tuple[ModelSpec, dict[str, Formula]]:
    """And the formulas. `whole` is what was given as an integer, and `dated` as a date."""
    name = file.model if isinstance(file.model, str) else NAME
    common: dict[str, Any] = {"name": name, "replicates": file.replicates}
    if isinstance(simulator, Model):
        with within("observed"):
            parts(simulator, file.observed)
        measures, formulas = own_outcomes(file, simulator)
        common |= file.model_dump(include={"policy", "dynamics", "observed", "rule", "tolerance"})
        phases = _phases(file, simulator)
        common |= interventions(file, simulator)
        return Compartmental(phases=phases, measures=measures, **common), formulas
    if stray := sorted(file.model_fields_set & ONLY_DECLARED):
        raise InputError(f"{stray[0]} applies only to a declared model; remove it")
    _, formulas = own_outcomes(file, None)
    common |= {"words": _words(file), "days": dated}
    if not simulator:
        return External(**common), formulas
    common |= file.model_dump(include={"vectorized", "timeout"})
    return Function(own=simulator, whole=whole, **common), formulas


def _integers(document: Mapping[str, Any]) -> set[str]:
    """The parameters that are written as integers wherever [fixed] or an option sets them."""
    axes = (dict(each).get("options") or {} for each in document.get("vary", {}).values())
    tables = [document.get("fixed", {}), *(each for axis in axes for each in axis.values())]
    written = [entry for table in tables for entry in table.items()]
    return {name for name, _ in written} - {name for name, x in written if type(x) is not int}


def _words(file: StudyFile) -> dict[str, str | bool]:
    return {name: x for name, x in file.fixed.items() if not isinstance(x, float)}


def _simulator(
    text: str | ModelEntry, folder: Path
) -> tuple[Model | OwnFunction | None, dict[str, Any]]:
    """The model or function (None if it is external), and its part of the study's identity."""
    if isinstance(text, ModelEntry):
        return text.declared()
    path, _, name = text.strip().rpartition(":")
    if path:
        own, code = load_code(folder / path, name, Model)
        simulator = own if isinstance(own, Model) else OwnFunction(own, from_file=True)
        return simulator, {"model": name, "the model's code": code}
    if (name := name.lower()) not in (*MODELS, "external"):
        raise InputError(
            f'{text} is not built in; {suggest(name, MODELS)} (or write "file.py:name")'
        )
    return MODELS.get(name), {"model": name}


def _itself(given: Any) -> tuple[Model | OwnFunction, dict[str, Any]]:
    simulator = given if isinstance(given, Model) else OwnFunction(given)
    return simulator, {
        "model": getattr(given, "__name__", "own model"),
        "the model's code": digest(given),
    }


def _shaped(model: Model, file: StudyFile, folder: Path, decides: dict[str, Any]) -> Model:
    """With the study's stages and strata."""
    try:
        model = replace(model, stages={**model.stages, **file.stages}) if file.stages else model
    except ValueError as error:
        raise InputError(str(error)) from None
    if file.strata:
        with within("[strata]"):
            if file.dynamics == "agents":
                raise InputError('agents have their own network; use dynamics = "jump"')
            model, decides["[strata]"] = split(model, file.strata, folder)
    return model


def _phases(file: StudyFile, model: Model) -> list[Phase]:
    phases = []
    for number, entry in enumerate(file.phases, 1):
        with within(f"[[phases]] {number}"):
            phases.append(Phase.of(entry, model))
    return phases


def _plain_data(document: Mapping[str, Any]) -> dict[str, Any]:
    """Fit for JSON: dates become text, which reads as the same dates."""
    return json.loads(
        json.dumps(dict(document), default=lambda x: str(x).removesuffix(" 00:00:00"))
    )
