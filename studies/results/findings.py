"""What an analysis found. Its words are in templates/, in a macro named after its kind."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from studies.definition.effects import idle_parameters
from studies.definition.study import Study

Role = Literal["answer", "caveat", "brief", "learning", "check", "warning", "table"]
MOST_NAMED = 4


class Finding(NamedTuple):
    kind: str
    values: Mapping[str, Any]
    role: Role


def _maker(role: Role) -> Callable[..., Finding]:
    return lambda kind, /, **values: Finding(kind, values, role)


answer = _maker("answer")  # the first is the headline
caveat = _maker("caveat")  # part of the headline, which would mislead without it
brief = _maker("brief")  # for a decision maker: first a figure, and then one sentence
learning = _maker("learning")  # an answer on what is worth finding out
check = _maker("check")  # how the answer was found, and so how far to trust it
warning = _maker("warning")
table = _maker("table")  # its `rows` are shown on the page, and its template is their caption


def wording(study: Study, analysis: str) -> Callable[[Finding], str]:
    """Puts findings into words, by the analysis's own template or else the common one."""
    own, common = (_module(name, study) for name in (analysis, "common"))

    def say(finding: Finding) -> str:
        macro = getattr(own, finding.kind, None) or getattr(common, finding.kind)
        values = {name: x for name, x in finding.values.items() if name in macro.arguments}
        return " ".join(macro(**values).split())

    return say


def assumptions(study: Study) -> dict[str, str]:
    """All that was in force, and nothing that was overridden, under headings."""
    rows = (row.partition(":") for row in str(_module("assumptions", study)).split("\n# ")[1:])
    return {name: " ".join(text.split()) for name, _, text in rows if text.strip()}


def listed(parts: Iterable[str], joint: str = "and") -> str:
    *most, last = [*parts] or [""]
    return f"{', '.join(most)} {joint} {last}" if most else last


def briefly(parts: Iterable[str]) -> str:
    """Of many, the first few and how many more."""
    if len(names := [*parts]) > MOST_NAMED:
        names[MOST_NAMED - 1 :] = [f"{len(names) - MOST_NAMED + 1} more"]
    return listed(names)


def percent(share: float, digits: int = 2) -> str:
    """To about so many digits, and never rounded to none or to all."""
    gap, digits = (share, digits) if share <= 0.5 else (1 - share, 1)
    places = max(digits - 1 - math.floor(math.log10(100 * gap)), 0) if gap > 1e-9 else 0
    return f"{100 * share:.{places}f}".removesuffix("." + "0" * places) + "%"


def _module(name: str, study: Study) -> Any:
    known = {"study": study, "text": study.text, "criteria": study.criteria}
    return _templates().get_template(f"{name}.j2").make_module(known)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("studies.results"),
        undefined=StrictUndefined,
        finalize=lambda value: str(value).replace("\n", " "),
    )
    templates.globals |= {"idle_parameters": idle_parameters, "inf": math.inf}
    templates.filters |= {"listed": listed, "briefly": briefly, "percent": percent, "f": format}
    templates.filters["each"] = lambda items, function: [*map(function, items)]
    templates.filters["count"] = "{:,.0f}".format
    return templates
