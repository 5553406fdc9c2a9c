"""A study's model as the report shows it: a diagram of its flows, and its equations."""

import re
from typing import Any

from models import Flow, Infection, Model, Transfer
from models.declaration import Rate
from studies.definition.study import Study
from studies.results.diagram import Link, diagram

MOST_BOXES, MOST_ARROWS, MOST_LINES = 40, 120, 200
SHORT = 12  # characters of a rate that may stand on its arrow
PLAIN = re.compile(r"[\w.]+(\([^()]*\))?")  # needs no brackets as a factor


def portrait(study: Study) -> dict[str, Any]:
    """Plain data, for report/model.html. With strata it is of one stratum."""
    if not study.spec.has("compartments"):
        return {}
    model: Model = getattr(study.model, "base", study.model)
    slopes = dict.fromkeys(model.compartments, "")
    named: list[tuple[str, str]] = []
    labels: dict[Link, list[str]] = {}
    kinds: dict[Link, str] = {}
    for flow in model.flows:
        label, flux = _flux(model, flow)
        if len(label) > SHORT or isinstance(flow, Infection):
            named.append((f"F{len(named) + 1}", flux))
            label = flux = named[-1][0]
        labels.setdefault(link := (flow.source, flow.target), []).append(label)
        kinds.setdefault(link, "infection" if model.transmits(flow) else "flow")
        for end, sign in zip(link, "−+", strict=True):
            if end:
                slopes[end] += f" {sign} {flux}"
    for number, event in enumerate(study.spec.events, 1):
        for link in dict.fromkeys((_bare(a, x), _bare(b, x)) for a, b, x in event.moves):
            if link[0] != link[1] and {*link} <= {None, *model.compartments}:
                labels.setdefault(link, []).append(f"event {number}")
                kinds.setdefault(link, "event")
    arrows = {link: ", ".join(each) for link, each in labels.items()}
    equations = [
        (f"d{x}/dt", slope.strip().removeprefix("+ ") or "0") for x, slope in slopes.items()
    ]
    words = {**model.labels, **study.text.labels}
    found = {
        "equations": [*equations, *named][:MOST_LINES],
        "more": max(len(equations) + len(named) - MOST_LINES, 0),
        "names": [(name, words[name]) for name in model.compartments if name in words],
        "stages": {name: count for name, count in model.stages.items() if count > 1},
        "strata": model is not study.model,
        "transfers": any(isinstance(each, Transfer) and each.source for each in model.flows),
        "rescaled": "R0" in (*study.known, *study.varied),
        "seasonal": "season" not in model.parameters
        and bool(study.known.get("season") or "season" in study.varied),
        "events": bool(study.spec.events),
        "random": study.compartmental.dynamics != "ode",
    }
    if len(model.compartments) > MOST_BOXES or len(arrows) > MOST_ARROWS:
        return found
    drawn = diagram(model.compartments, arrows)
    boxes = [
        {"name": name, "x": x, "y": y, "infected": name in model.infected}
        for name, (x, y) in zip(model.compartments, drawn.pop("centres"), strict=True)
    ]
    for link, path in zip(arrows, drawn["paths"], strict=True):
        path |= {"label": arrows[link], "kind": kinds[link], "ends": link}
    return found | drawn | {"boxes": boxes}


def _bare(name: str | None, stratum: str) -> str | None:
    return name.removesuffix(f"_{stratum}") if name and stratum else name


def _flux(model: Model, flow: Flow | Infection | Transfer) -> tuple[str, str]:
    """Its rate, and the persons a day who move."""
    beta = ""
    if flow.input:
        beta = "β · " if len(model.inputs) == 1 else f"β_{flow.input} · "
    if isinstance(flow, Infection):
        force = " + ".join(f"{_factor(model, rate)} · {name}" for name, rate in flow.by.items())
        return "", f"{beta}{flow.source} · ({force}) / N"
    rate = flow.rate if isinstance(flow, Flow) else flow.persons
    label = f"{beta}{_factor(model, rate)}" if beta else _written(model, rate)
    flux = beta + _factor(model, rate)
    return label, f"{flux} · {flow.source}" if isinstance(flow, Flow) else flux


def _written(model: Model, rate: Rate) -> str:
    if isinstance(rate, str):
        return " ".join(rate.replace("**", "^").replace("*", " · ").split())
    if isinstance(rate, int | float):
        return f"{rate:.10g}"
    expr = model.expr(rate)
    states = (name for each in expr.states for name in each.compartments or ["t"])
    return f"f({', '.join(dict.fromkeys([*expr.names, *states]))})"


def _factor(model: Model, rate: Rate) -> str:
    text = _written(model, rate)
    return text if PLAIN.fullmatch(text) else f"({text})"
