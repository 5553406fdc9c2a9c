"""Fill in the reference from the code: `python -m docs.generate`.

A page marks each place as `<!--kind:subject-->`, and the generated list ends at `<!--end-->`.
"""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import typer
from pydantic.fields import FieldInfo

from policies import POLICIES
from policies.declaration import Parameter
from studies.commands.main import COMMANDS
from studies.definition.file.schema import Section  # which imports every kind of section
from studies.definition.outcomes import OUTCOMES
from studies.definition.parameters import TIMELINE

PAGES = sorted(Path(__file__).with_name("reference").glob("*.md"))
PLACE = re.compile(r"<!--(\w+):(\w+)-->\n.*?<!--end-->", re.DOTALL)
SHARED_BY = 3  # commands, from which an option is described once for all


def filled(page: str) -> str:
    def fill(place: re.Match[str]) -> str:
        kind, subject = place.groups()
        return "\n".join([f"<!--{kind}:{subject}-->", *LISTS[kind](subject), "<!--end-->"])

    return PLACE.sub(fill, page)


def sections(parent: type[Section] = Section) -> dict[str, type[Section]]:
    """Each part of a study file that has keys."""
    found = {}
    for child in parent.__subclasses__():
        found |= {child.__name__: child, **sections(child)}
    return found


def keys(section: str) -> Iterator[str]:
    for name, field in sections()[section].model_fields.items():
        if not field.description:
            raise ValueError(f"{section}.{name} needs a docstring, which the reference shows")
        yield _item(field.alias or name, field.description, _choices(field), field.default)


def parameters(policy: str) -> Iterator[str]:
    known: Mapping[str, Parameter] = TIMELINE if policy == "all" else POLICIES[policy].parameters
    return (_item(name, each.meaning, [], each.default) for name, each in known.items())


def outcomes(_: str) -> Iterator[str]:
    return (f"- `{name}`: {each.label}." for name, each in OUTCOMES.items())


def options(which: str) -> Iterator[str]:
    """Either the `shared` ones, or each command with its `own`."""
    commands = {name: _command(name) for name in COMMANDS}
    described = {name: dict(map(_option, _flags(each))) for name, each in commands.items()}
    counts = Counter(pair for each in described.values() for pair in each.items())
    shared = [pair for pair, count in counts.items() if count >= SHARED_BY]
    if which == "shared":
        yield from (f"- `{flag}`: {meaning}" for flag, meaning in shared)
        return
    for name, command in commands.items():
        arguments = [
            x.metavar or x.name.upper() for x in command.params if x not in _flags(command)
        ]
        yield f"\n## {name}\n\n`fpsp {' '.join([name, *arguments])}`: {command.help}"
        if own := [pair for pair in described[name].items() if pair not in shared]:
            yield ""
            yield from (f"- `{flag}`: {meaning}" for flag, meaning in own)


def _command(name: str) -> Any:
    app = typer.Typer(add_completion=False)
    app.command()(getattr(import_module(f"studies.commands.{name}"), name))
    return typer.main.get_command(app)


def _flags(command: Any) -> list[Any]:
    return [each for each in command.params if each.param_type_name == "option"]


def _option(option: Any) -> tuple[str, str]:
    flag = "/".join([option.opts[0], *option.secondary_opts])
    if option.metavar:
        flag += f" {option.metavar}"
    return flag, f"{option.help} Default: {option.default}." if option.default else option.help


def _choices(field: FieldInfo) -> list[str]:
    words = re.search(r"Literal\[('.+?')\]", str(field.annotation))
    return re.findall("'(.+?)'", words[1]) if words else []


def _item(name: str, meaning: str, choices: list[str], default: Any) -> str:
    text = f"- `{name}`: {' '.join(meaning.split())}"
    if choices:
        return f"{text} ({', '.join(f'**`{x}`**' if x == default else f'`{x}`' for x in choices)})."
    if isinstance(default, int | float) and not isinstance(default, bool):
        return f"{text}, by default {default:,.10g}." if math.isfinite(default) else f"{text}."
    if isinstance(default, str | list) and default:
        return f"{text}, by default `{json.dumps(default)}`."
    return f"{text}."


LISTS = {"keys": keys, "parameters": parameters, "outcomes": outcomes, "options": options}

if __name__ == "__main__":
    for path in PAGES:
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
