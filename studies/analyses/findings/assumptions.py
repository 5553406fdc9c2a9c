"""All that was in force in a study, and nothing that was overridden, as lines of text."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from sensitivity.space import Distribution, Input, Range, Steps
from studies.definition.effects import idle_parameters
from studies.definition.study import Study

DYNAMICS = {
    "ode": "Deterministic (ode), with a tolerance of {:g}",
    "sde": "Random, as a diffusion (sde)",
    "jump": "Random, in whole persons (jump)",
    "agents": "Random, on a network (agents)",
}


def assumptions(study: Study) -> dict[str, str]:
    idle = idle_parameters(study)
    given = {*study.fixed, *study.space.names}

    def listed(values: Mapping[str, float]) -> str:
        used = (name for name in values if study.uses(name) and name not in idle)
        return "; ".join(
            f"{study.text.label(name)} = {_value(study, name, values[name])}" for name in used
        )

    found = {
        "Model": study.spec.name,
        **(dict(_declared(study)) if study.spec.has("compartments") else {}),
        "Calibration": study.source.posterior,
        "Outcome": study.text.label(study.outcome),
        "Formulas": "; ".join(f"{name} = {each.text}" for name, each in study.formulas.items()),
        "Limits": "; ".join(map(study.text.describe_limit, study.criteria.limits)),
        "Replicates": str(study.replicates) * study.random,
        "Day 0": str(study.text.start_date or ""),
        "Varied": "; ".join(_describe(study, item) for item in study.space.axes),
        "Uncertain": "; ".join(_describe(study, item) for item in study.space.uncertain),
        "Fixed": listed(study.fixed),
        "Fixed words": "; ".join(f"{name} = {word}" for name, word in study.spec.words.items()),
        "Defaults": listed({k: x for k, x in study.defaults.items() if k not in given}),
    }
    return {name: text for name, text in found.items() if text}


def _declared(study: Study) -> Iterator[tuple[str, str]]:
    model, settings = getattr(study.model, "base", study.model), study.control.settings
    yield "Stages", ", ".join(f"{k} in {name}" for name, k in model.stages.items() if k > 1)
    if strata := getattr(study.model, "strata", None):
        yield "Strata", ", ".join(f"{name} {share:.1%}" for name, share in strata.items())
        yield "Settings", ", ".join(getattr(study.model, "settings", ()))
    yield "Policy", f"{study.control.title}, {study.compartmental.policy}"
    observed = study.compartmental.observed or model.observed or model.infected
    if "observed" in settings:
        yield "Observed", " + ".join(observed)
    yield "Rule", study.compartmental.rule * ("rule" in settings)
    yield (
        "Dynamics",
        DYNAMICS[study.compartmental.dynamics].format(study.compartmental.tolerance),
    )

    def day(entry: float | str) -> str:
        if entry == "days":
            return "the horizon"
        return entry if isinstance(entry, str) else _value(study, "days", entry, "day ")

    for number, phase in enumerate(study.phases, 1):
        until = "on" if phase.end is None else f"until {day(phase.end)}"
        span = until if phase.length is None else f"for {_entry(phase.length)} days"
        inputs = zip(study.model.inputs, phase.beta, strict=True)
        betas = [f"{_entry(x)} for {name}" for name, x in inputs if x is not None]
        beta = _entry(phase.beta[0]) if len({*phase.beta}) == 1 else ", ".join(betas)
        yield f"Phase {number}", f"From {day(phase.start)} {span}, contact is {beta}"
    for name, each in study.spec.measures.items():
        window = f"from {day(each.from_day)} until {day(each.until_day)}"
        if (each.from_day, each.until_day) != (0, "days"):
            yield name, f"Counted {window}"


def _entry(entry: float | str | None) -> str:
    return f"{entry:g}" if isinstance(entry, float) else str(entry)


def _value(study: Study, name: str, value: float, prefix: str = "") -> str:
    dated = study.text.start_date and study.text.is_day(name)
    return study.text.show(name, value) if dated else f"{prefix}{value:,.7g}"


def _describe(study: Study, item: Input) -> str:
    name = study.text.label(item.name)
    if isinstance(item, Distribution):
        cuts = {"min": item.min, "max": item.max}
        ends = "".join(f", {end} {x:g}" for end, x in cuts.items() if math.isfinite(x))
        return f"{name}: {item.family}({item.arguments[0]:g}, {item.arguments[1]:g}){ends}"
    if words := study.space.words.get(item.name):
        return f"{name}: {', '.join(map(str, words))}"
    if isinstance(item, Steps) and item.table:
        low, middle, high = (
            study.text.show(item.name, x) for x in np.quantile(item.values, [0.025, 0.5, 0.975])
        )
        return (
            f"{name}: {middle}, with 95% of {len(item.values):,} joint draws from {low} to {high}"
        )
    span = f"{name}: {_value(study, item.name, item.low)} to {_value(study, item.name, item.high)}"
    if isinstance(item, Range):
        return span
    return f"{span} in {len(item.values):,} steps"
