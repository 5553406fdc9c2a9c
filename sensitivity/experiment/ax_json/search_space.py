"""A space as Ax's parameters and their constraints, and back."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from sensitivity.constraints import Constraint
from sensitivity.errors import within
from sensitivity.experiment.ax_json import linear
from sensitivity.experiment.ax_json.fields import Json, enum, is_plain
from sensitivity.space import MAX_STEPS, Axis, Categories, Input, Range, Space, Steps

log = logging.getLogger("fpsp")

NARROWEST = 2e-5  # Ax refuses a range below 1.5e-5


def read_space(search_space: Json) -> tuple[Space, dict[str, Any]]:
    """The space of the parameters that vary, and the values of those that are fixed."""
    parameters = search_space["parameters"]
    fixed = {p["name"]: _only_value(p) for p in parameters if _only_value(p) is not None}
    free = [p for p in parameters if p["name"] not in fixed and "expression_str" not in p]
    space = Space([_axis(parameter) for parameter in free])
    return space.under(read_constraints(search_space, space, fixed)), fixed


def _only_value(parameter: Json) -> Any:
    values = parameter.get("values", ())
    return values[0] if len(values) == 1 else parameter.get("value")


def _axis(parameter: Json) -> Axis:
    name, kind = str(parameter["name"]), parameter["parameter_type"]["name"]
    log_scale = bool(parameter.get("log_scale"))
    with within(f"parameter {name}"):
        if kind in ("STRING", "BOOL"):
            words = tuple(map(str, parameter["values"])) if kind == "STRING" else (False, True)
            return Steps(name, tuple(map(float, range(len(words)))), words=words)
        if "values" in parameter:
            values = tuple(sorted(map(float, parameter["values"])))
            ordered = parameter.get("is_ordered") is not False or len(values) == 2
            return (Steps if ordered else Categories)(name, values, log_scale)
        low, high = float(parameter["lower"]), float(parameter["upper"])
        if kind == "INT" and 0 < high - low < MAX_STEPS:
            return Steps(name, tuple(map(float, range(int(low), int(high) + 1))), log_scale)
        return Range(name, low, high, log_scale, whole=kind == "INT")


def read_constraints(
    search_space: Json, space: Space, fixed: Mapping[str, Any] = {}
) -> list[Constraint]:
    constraints = []
    for entry in _stated(search_space):
        try:
            terms, equal = _excess(entry, [*space.names, *fixed])
            bound = -terms.pop(linear.CONSTANT, 0.0)
            bound -= sum(terms.pop(name) * float(fixed[name]) for name in fixed.keys() & terms)
            if not (terms and terms.keys() <= {*space.names} - {*space.words}):
                raise ValueError("it is not about numbers that vary")
            constraints.append(Constraint(terms, bound + 0.0, equal))
        except (ValueError, LookupError, RecursionError) as error:
            shown = str(entry.get("inequality") or entry.get("equality") or entry)[:100]
            log.warning(f"The constraint {shown} is ignored, since it cannot be read: {error}.")
    return constraints


def _excess(entry: Json, names: Sequence[str]) -> tuple[linear.Terms, bool]:
    """A sum that must be at most 0, and whether it must be just 0, from any version's form."""
    if "lower_name" in entry:
        return {entry["lower_name"]: 1.0, entry["upper_name"]: -1.0}, False
    if "parameter_names" in entry:
        terms = dict.fromkeys(entry["parameter_names"], 1.0) | {linear.CONSTANT: -entry["bound"]}
        return linear.combine((1 if entry["is_upper_bound"] else -1, terms)), False
    if "constraint_dict" in entry:
        terms = {**entry["constraint_dict"], linear.CONSTANT: -entry["bound"]}
        return linear.combine((1, terms)), bool(entry.get("is_equality"))
    left, side, right = re.split("(<=|>=|==)", entry.get("inequality") or entry["equality"])
    [a], [b], sign = linear.parse(left, names), linear.parse(right, names), (side != ">=") * 2 - 1
    return linear.combine((sign, a), (-sign, b)), side == "=="


def update_space(experiment: Json, space: Space, moved: bool) -> Space:
    """The space under the file's constraints too. The file gains ours, and bounds that `moved`."""
    saved = experiment["search_space"]
    known = read_constraints(saved, space)
    unknown = [rule for rule in space.constraints if rule not in known]
    wanted = write_space(Space(space.axes, space.uncertain, unknown))
    saved["parameter_constraints"] = _stated(saved) + wanted["parameter_constraints"]
    if moved:
        saved["parameters"] = wanted["parameters"]
    return space.under(known)


def _stated(search_space: Json) -> list[Json]:
    """Its constraints, but for those that only keep Ax within a range that was widened for it."""
    lows = {
        p["name"]: p["lower"]
        for p in search_space.get("parameters", ())
        if math.isclose(p.get("upper", 0) - p.get("lower", 0), NARROWEST, rel_tol=1e-3)
    }

    def narrows(entry: Json) -> bool:
        with suppress(ValueError, LookupError, RecursionError):
            terms, _ = _excess(entry, list(lows))
            [name] = terms.keys() - {linear.CONSTANT}
            return math.isclose(terms[name] * lows[name] + terms[linear.CONSTANT], -1, rel_tol=1e-3)
        return False

    return [x for x in search_space.get("parameter_constraints") or () if not narrows(x)]


def write_space(space: Space) -> Json:
    parameters = [write_parameter(item) for item in space.inputs]
    rules = [*space.constraints]
    for item, parameter in zip(space.inputs, parameters, strict=True):
        if parameter.get("upper", item.high) > item.high:
            width = item.high - item.low
            rules.append(Constraint({item.name: 1 / width}, item.high / width))
    # Ax constrains only linear ranges. Any other constraint stays in the file that it came from.
    ranges = {p["name"] for p in parameters if "lower" in p and not p["log_scale"]}
    return {
        "__type": "SearchSpace",
        "parameters": parameters,
        "parameter_constraints": [
            {"__type": "ParameterConstraint", "equality" if rule.equal else "inequality": str(rule)}
            for rule in rules
            if all(name in ranges and is_plain(name) for name in rule.weights)
        ],
    }


def write_parameter(item: Input) -> Json:
    ends = [item.low, item.high]
    listed = isinstance(item, Steps) and not item.table
    values = [in_ax(item, x) for x in (item.values if isinstance(item, Steps) and listed else ends)]
    kind = {str: "STRING", bool: "BOOL", int: "INT", float: "FLOAT"}[type(values[0])]
    common = {
        "name": item.name,
        "parameter_type": enum("ParameterType", kind),
        "is_fidelity": False,
        "target_value": None,
    }
    ordered = len(values) == 2 or not (kind == "STRING" or isinstance(item, Categories))
    if listed and not (ordered and kind == "INT" and len(values) == item.high - item.low + 1):
        return common | {
            "__type": "ChoiceParameter",
            "values": values if kind == "STRING" else sorted(values),
            "is_ordered": ordered,
            "sort_values": kind != "STRING",
            "log_scale": item.log,
            "is_task": False,
            "dependents": None,
        }
    # A narrower range is widened for Ax, and a constraint then keeps Ax within ours.
    wide = item.high - item.low >= NARROWEST
    return common | {
        "__type": "RangeParameter",
        "lower": min(values),
        "upper": max(values) if wide else item.low + NARROWEST,
        "log_scale": item.log and wide,
        "logit_scale": False,
        "digits": None,
    }


def in_ax(item: Input, value: float) -> Any:
    if isinstance(item, Steps) and item.words:
        return item.words[round(value)]
    return int(value) if getattr(item, "whole", False) and value % 1 == 0 else float(value)
