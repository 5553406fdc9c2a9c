"""A new study file: a built-in one with a comment on each line, or one for a file of reports."""

import json
import os
import re
import shutil
from pathlib import Path

from sensitivity.errors import InputError, suggest
from sensitivity.io.files import make_folder, write_text
from studies.definition.effects import idle_parameters
from studies.definition.file.json_schema import json_schema
from studies.definition.file.loading import BUILT_IN, load
from studies.definition.file.schema import StudyFile
from studies.definition.file.starter import starter
from studies.definition.file.survey import Survey
from studies.definition.study import Study

SCHEMA = "fpsp.schema.json"
EXAMPLES = {
    "[outcomes]": 'worst = { peak = "infected", unit = "persons" }',
    "[limits]": "closed_days = { below = 200 }",
    "[uncertain]": "d = { uniform = [0, 0.2] }",
    "[[phases]]": "start = 100\nlength = 14\nbeta = 0.5",
    "[[reports]]": 'file = "cases.csv"\ncolumn = "cases"\nentered = "I"',
}


def write_template(path: Path, name: str) -> list[Path]:
    """Returns the study, and the files that go with it. None of the user's is overwritten."""
    if (source := BUILT_IN.get(name.lower())) is None:
        raise InputError(f"{name} is not a built-in study; {suggest(name, BUILT_IN)}")
    path = _named(path)
    text = source.read_text(encoding="utf-8")
    data = [each for each in source.parent.glob("*.csv") if each.name in text]
    copies = {path.with_name(each.name): each for each in data}
    changed = (
        to for to, each in copies.items() if to.exists() and to.read_bytes() != each.read_bytes()
    )
    if taken := next(changed, None):
        raise _taken(taken)
    make_folder(path.parent)
    for to, each in copies.items():
        shutil.copyfile(each, to)
    return [*_write(path, _commented(text, load(source))), *copies]


def write_starter(path: Path, found: Survey, population: float, limit: float | None) -> list[Path]:
    """A study of some reports, which is kept only if it loads."""
    path = _named(path)
    file = Path(os.path.relpath(found.path.absolute(), path.parent.resolve())).as_posix()
    text = starter(found, file, population, limit)
    make_folder(path.parent)
    write_text(path, text)
    try:
        load(path)
    except InputError:
        path.unlink()
        raise
    return _write(path, text)


def _named(path: Path) -> Path:
    path = path if path.suffix == ".toml" else path.with_name(f"{path.name}.toml")
    if path.exists():
        raise _taken(path)
    return path


def _taken(path: Path) -> InputError:
    return InputError(f"{path}: is already there; choose another name or folder")


def _write(path: Path, text: str) -> list[Path]:
    write_text(path.with_name(SCHEMA), json.dumps(json_schema(), indent=1) + "\n")
    write_text(path, f"#:schema {SCHEMA}\n{text}")
    return [path, path.with_name(SCHEMA)]


def _commented(text: str, study: Study) -> str:
    lines: list[str] = []
    section = ""
    for line in (text if "[fixed]" in text else f"{text}\n[fixed]").splitlines():
        key = re.match(r"\w*", line.lstrip("["))[0]  # type: ignore[index]
        if header := line.startswith("["):
            section = key
        if header or not section:
            meaning = "" if header and f"[{key}" in "".join(lines) else _meaning(key)
        else:
            listed = section in ("fixed", "vary", "uncertain") and key in study.parameters
            meaning = study.parameters[key].meaning if listed else ""
        lines.append(f"{line:<38}  # {meaning}" if meaning and "#" not in line else line)
        if line == "[fixed]":
            lines += _defaults(study)
    for heading, example in EXAMPLES.items():
        if heading not in text:
            lines += ["", f"# {heading:<36}  # {_meaning(heading.strip('[]'))}"]
            lines += [f"# {line}" for line in example.splitlines()]
    return "\n".join(lines) + "\n"


def _meaning(setting: str) -> str:
    return getattr(StudyFile.model_fields.get(setting), "description", None) or ""


def _defaults(study: Study) -> list[str]:
    spoken_for = {*study.fixed, *study.space.names, *idle_parameters(study)}
    return [
        f"# {f'{name} = {value:.10g}':<36}  # {study.parameters[name].meaning}"
        for name, value in study.defaults.items()
        if name not in spoken_for and study.uses(name) and (value or "initial_" not in name)
    ]
