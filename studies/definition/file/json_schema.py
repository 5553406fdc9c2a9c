"""The JSON Schema of a study file, with which editors complete and check one."""

from typing import Any

from models.library import MODELS
from studies.definition.file.schema import StudyFile
from studies.definition.parameters import SHARED


def json_schema() -> dict[str, Any]:
    schema = _as_typed(StudyFile.model_json_schema())
    settings = schema["properties"]
    settings["model"]["examples"] = [*MODELS, "external", "my_model.py:name"]
    for section in (settings[name] for name in ("fixed", "vary", "uncertain")):
        entry = section["additionalProperties"]
        section["properties"] = {
            name: entry | {"description": each.meaning} for name, each in SHARED.items()
        }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "fpsp study",
    }


def _as_typed(node: Any) -> Any:
    """A file has no null, may quote a number or give a date for it, and one item for a list."""
    if isinstance(node, list):
        return [_as_typed(each) for each in node if each != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    node = {k: _as_typed(v) for k, v in node.items() if k != "default" or _printable(v)}
    if node.get("type") == "number":
        node["type"] = ["number", "string"]
    if node.get("type") == "array" and "items" in node and node.get("minItems", 0) < 2:
        notes = {key: node[key] for key in ("description", "default") if key in node}
        return {"anyOf": [node, node["items"]], **notes}
    return node


def _printable(default: Any) -> bool:
    return default is not None and str(default) not in ("inf", "-inf", "nan")
