import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from studies import load
from studies.definition.file.json_schema import json_schema
from studies.definition.file.loading import BUILT_IN

QUESTIONS = sorted(Path(__file__).parents[2].glob("data/questions/*.toml"))


def as_json(path):
    return json.loads(json.dumps(tomllib.loads(path.read_text()), default=str))


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_new_study_is_the_built_in_one_with_comments(fpsp, name):
    fpsp("new mine/first --from", name)
    mine, theirs = load("mine/first.toml"), load(name)
    assert (mine.source.identity, mine.space.inputs) == (
        theirs.source.identity,
        theirs.space.inputs,
    )
    assert "# what is known" in Path("mine/first.toml").read_text()
    assert "already there" in fpsp("new mine/first.toml", status=2).err


def test_the_schema_takes_good_studies_and_names_a_misspelling():
    Draft202012Validator.check_schema(
        schema := json.loads(json.dumps(json_schema(), allow_nan=False))
    )
    validator = Draft202012Validator(schema)
    for path in *BUILT_IN.values(), *QUESTIONS:
        validator.validate(as_json(path))
    for bad in {"polcy": "fpsp"}, {"policy": "fps"}, {"vary": {"X": {"rang": [1, 2]}}}:
        assert not validator.is_valid(bad)
