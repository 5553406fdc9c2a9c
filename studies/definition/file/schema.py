"""The shape of a study file."""

import math
import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, ValidationError

from policies import POLICIES
from sensitivity.errors import InputError, suggest
from studies.definition.drift import DriftEntry
from studies.definition.events import MAX_EVENTS, EventEntry
from studies.definition.fields import Names, Number, Pair, Section, Several, Value, Word
from studies.definition.file.model import EXAMPLE as FLOW
from studies.definition.file.model import FlowEntry, ModelEntry
from studies.definition.file.strata import Strata
from studies.definition.measures import OutcomeEntry
from studies.definition.observations import EXAMPLE, ReportEntry
from studies.definition.phases import PhaseEntry
from studies.definition.tiers import MAX_TIERS, TierEntry

MAX_OUTCOMES, MAX_LIMITS, MAX_PHASES = 100, 10, 200


class Vary(Section):
    range: Pair | None = None
    """the lowest and the highest value"""
    step: Annotated[Number, Field(gt=0)] | None = None
    """the step along the range, if only some values can be chosen"""
    values: list[Value] | None = None
    """a list of numbers, or for a function also of words or booleans"""
    log: bool = False
    """whether the axis is logarithmic"""
    options: dict[str, dict[str, Number]] | None = None
    """named options, each with the parameters that it sets"""


class Uncertain(Section):
    uniform: Pair | None = None
    """[low, high]"""
    normal: Pair | None = None
    """[mean, sd]"""
    lognormal: Pair | None = None
    """[mean, sd] of the logarithm"""
    beta: Pair | None = None
    """[a, b]"""
    gamma: Pair | None = None
    """[shape, scale]"""
    min: Number = -math.inf
    """truncates the distribution from below"""
    max: Number = math.inf
    """truncates it from above"""
    table: str | None = None
    """a file of joint draws, in place of a distribution"""
    column: str | None = None
    """the table's column, if its name is not the parameter's"""
    exact: Annotated[bool | None, Field(strict=True)] = None
    """whether the table is the whole distribution and not a sample; by default, up to 32 rows"""


class LimitEntry(Section):
    below: Number = math.inf
    """the most that the outcome may be"""
    above: Number = -math.inf
    """the least that it may be"""


class StudyFile(Section):
    model: Annotated[
        Annotated[str, Tag("named")] | Annotated[ModelEntry, Tag("declared")],
        Discriminator(lambda x: "declared" if isinstance(x, Mapping | ModelEntry) else "named"),
    ] = "sidarthe"
    """a built-in model, "file.py:name", "external" for an outside simulator, or a [model]"""
    policy: Annotated[Literal[*POLICIES], Word] = "fpsp"  # type: ignore[valid-type]
    """what decides when society is open"""
    dynamics: Annotated[Literal["ode", "sde", "jump", "agents"], Word] = "ode"
    """deterministic, or one of three stochastic forms"""
    outcome: str = "peak_percent"
    """what is mapped and ranked"""
    levels: Annotated[list[Number], Several, Field(min_length=1, max_length=20)] = [1, 2, 5, 10, 20]
    """the levels to draw"""
    limit: Number | None = None
    """the level that the outcome must stay below"""
    minimize: Annotated[Names, Field(max_length=2)] | None = None
    """the outcome that a recommendation makes least, or two for their front"""
    maximize: str | None = None
    """the outcome that a recommendation makes most"""
    risk: Annotated[Number, Field(ge=1e-4, le=0.5)] = 0.05
    """the accepted chance of breaking any limit"""
    replicates: Annotated[int, Field(ge=1, le=10_000, strict=True)] | None = None
    """runs averaged for each case of a random simulation, by default 16"""
    tolerance: Annotated[Number, Field(ge=1e-13, le=1e-3)] = 1e-5
    """the solver's relative error in a step"""
    observed: Names = []
    """the compartments that the policy watches"""
    watch: str = ""
    """the formula that the reviews of the tiers go by"""
    rule: Annotated[Literal["totals", "printed"], Word] = "totals"
    """how the outer loop totals its reports"""
    overlay: Annotated[list[Literal["R_average", "R_periodic"]], Several] = []
    """draw where R_average or R_periodic is 1"""
    vectorized: bool | None = None
    """whether a function takes a whole batch"""
    timeout: Annotated[Number, Field(gt=0)] | None = None
    """seconds allowed for one case of a function"""
    start_date: date | None = None
    """day 0, after which a date may stand for any day"""
    title: str = ""
    """for plots and the report"""
    caveats: Names = []
    """warnings to put on every answer"""
    fixed: dict[str, Value] = {}
    """what is known: numbers, or formulas of other parameters"""
    vary: dict[str, Vary] = {}
    """what can be chosen: the axes of a map"""
    uncertain: dict[str, Uncertain] = {}
    """what is not known: distributions, or priors for the reports"""
    drift: dict[str, DriftEntry] = {}
    """what takes a random step every so many days: R0, a rate, or a report's fraction"""
    outcomes: Annotated[dict[str, OutcomeEntry], Field(max_length=MAX_OUTCOMES)] = {}
    """your own measures, and formulas over them"""
    limits: Annotated[dict[str, LimitEntry], Field(max_length=MAX_LIMITS)] = {}
    """what a policy must keep to"""
    phases: Annotated[list[PhaseEntry], Several, Field(max_length=MAX_PHASES)] = []
    """a stretch of the calendar with its own contact"""
    tiers: Annotated[list[TierEntry], Several, Field(max_length=MAX_TIERS)] = []
    """an alert level, from the mildest on, with its triggers and its contact"""
    events: Annotated[list[EventEntry], Several, Field(max_length=MAX_EVENTS)] = []
    """people who move at an instant, once or every so many days"""
    reports: Annotated[list[ReportEntry], Several] = []
    """observed counts to calibrate to"""
    strata: Strata | None = None
    """groups, with a contact matrix for each setting"""
    stages: dict[str, int] = {}
    """gamma-distributed stays, by their shape"""
    groups: dict[str, list[str]] = {}
    """inputs to rank together"""
    labels: dict[str, str] = {}
    """your own words for inputs and outcomes"""


FORMS: dict[str, tuple[type[Section], str]] = {
    "vary": (Vary, "{ range = [1, 7], step = 1 } or { values = [7, 14, 28] }"),
    "uncertain": (Uncertain, '{ normal = [0.2, 0.03], min = 0 } or { table = "draws.csv" }'),
    "drift": (DriftEntry, '{ every = 7, sd = 0.1 } or { every = 7, sd = "wander" }'),
    "outcomes": (OutcomeEntry, '{ peak = "T", unit = "persons" } or { formula = "2 * a + b" }'),
    "limits": (LimitEntry, "{ below = 5000 } or { above = 0.25 }"),
    "phases": (PhaseEntry, "[[phases]], with start, end and beta below it"),
    "tiers": (TierEntry, "[[tiers]], with above, below and beta below it"),
    "events": (EventEntry, "[[events]], with day, from, to and share below it"),
    "reports": (ReportEntry, EXAMPLE),
    "model": (ModelEntry, "[model], with compartments, infected and flows below it"),
    "strata": (Strata, "[strata], with names, shares and contacts below it"),
}


def validate(document: Mapping[str, Any]) -> StudyFile:
    sections = (document.get(key) for key in ("fixed", "vary", "uncertain"))
    names = {name for each in sections if isinstance(each, Mapping) for name in each}
    try:
        return StudyFile.model_validate(document, context=names)
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0])) from None


def _explain(error: Mapping[str, Any]) -> str:
    first, *rest = (str(part) for part in error["loc"] if not isinstance(part, int))
    place = f"[{first}] {'.'.join(rest)}" if rest else first
    if first in ("phases", "tiers", "events", "reports") and len(error["loc"]) > 1:
        place = " ".join([f"[[{first}]] {error['loc'][1] + 1}", *rest])
    section, example = FORMS.get(first, (StudyFile, ""))
    if first == "model":
        rest = rest[1:]  # without the kind of model
        place = f"[model] {'.'.join(rest[:2])}" if rest else first
        if rest[:1] == ["flows"] and len(error["loc"]) > 3:
            place = " ".join([f"[model] flow {error['loc'][3] + 1}", *rest[1:2]])
            section, example = FlowEntry, FLOW
    match error["type"]:
        case "extra_forbidden" if rest and rest[-1] in StudyFile.model_fields:
            return f"{place} is a setting; move it above the first [section]"
        case "extra_forbidden" if rest:
            return f"{place} is not a setting; {suggest(rest[-1], _keys(section))}"
        case "extra_forbidden":
            hint = suggest(first, section.model_fields)
            return f"{place} is not a setting; {hint} (parameters go under [fixed] or [vary])"
        case "model_type":
            return f"{place} is {error['input']!r}; write it as {example}"
        case "literal_error":
            known = re.findall("'(.+?)'", error["ctx"]["expected"])
            return f"{place} is {error['input']!r}; {suggest(str(error['input']), known)}"
        case "missing":
            return f"{place} is missing"
        case "too_long" if not rest or first == "model":
            return f"{place} has over the limit of {error['ctx']['max_length']} entries"
        case "value_error":
            return f"{place} {error['ctx']['error']}"
    rule = error["msg"].replace("Input", "it").replace("List", "it")
    return f"{place} is {str(error['input'])[:60]}; {rule}"


def _keys(section: type[Section]) -> list[str]:
    return [each.alias or name for name, each in section.model_fields.items()]
