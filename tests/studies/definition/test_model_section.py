"""[model]: a declaration in the study file."""

import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from models import Infection
from models.library import MODELS
from sensitivity.errors import InputError
from studies import load, outcomes_of
from studies.definition.file.json_schema import json_schema

SIR = """
[model]
compartments = ["S", "I", "R"]
infected = "I"
initial = { I = 100 }
parameters = { b = 0.4, stay = "13/2" }
flows = [{ from = "S", to = "I", by = { I = "b" } }, { from = "I", to = "R", rate = "1 / stay" }]
"""


def test_sidarthe_written_out_is_the_built_in_one():
    built_in = MODELS["sidarthe"]
    flows = [
        {"from": x.source, "to": x.target}
        | ({"by": x.by} if isinstance(x, Infection) else {"rate": x.rate})
        for x in built_in.flows
    ]
    keys = "compartments", "infected", "initial", "parameters", "dead"
    model = {key: getattr(built_in, key) for key in keys} | {"flows": flows}
    found, wanted = (
        outcomes_of(load({"model": each, "fixed": {"days": 80}}), {"R0": [2, 3]})
        for each in (model, "sidarthe")
    )
    assert {k: x.tolist() for k, x in found.items()} == {k: x.tolist() for k, x in wanted.items()}


def test_all_but_its_labels_enter_the_identity():
    def identity(text):
        return json.dumps(load(tomllib.loads(text)).source.identity)

    assert identity(SIR) == identity(SIR + 'labels = { b = "spread" }\npopulation = 1e7')
    changes = ("1 / stay", "2 / stay"), ("0.4", "0.5"), ("100", "10"), ("} }", "}, input = false }")
    assert len({identity(SIR), *(identity(SIR.replace(*each)) for each in changes)}) == 5


def test_the_json_schema_takes_it():
    validator = Draft202012Validator(json_schema())
    assert validator.is_valid(tomllib.loads(SIR))
    assert not validator.is_valid(tomllib.loads(SIR.replace("rate =", "rat =")))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("rate =", "rat =", ["flow 2", "rat", "rate"]),
        ('rate = "1 / stay"', "rate = 1, persons = 2", ["flow 2", "I → R", "exactly one"]),
        ('"1 / stay"', '"1 / sty"', ["I → R", "sty", "stay"]),
        ('"1 / stay"', "\"__import__('os')\"", ["I → R"]),
        ('"1 / stay"', "true", ["flow 2", "rate"]),
        ('"1 / stay"', "-1", ["I → R", "-1"]),
        ('to = "R"', 'to = "Q"', ["'Q'"]),
        ('from = "I", ', "", ["flow 2", "persons"]),
        ('{ from = "I", to = "R", rate = "1 / stay" }', '"I -> R"', ["flow 2", "write it as"]),
        ('infected = "I"', "", ["[model] infected", "missing"]),
        ('infected = "I"', 'infected = "I"\npolicy = "constant"', ["policy", "above"]),
        ("initial", "inital", ["inital", "initial"]),
    ],
)
def test_an_error_names_the_flow_and_the_fix(old, new, named):
    with pytest.raises(InputError) as error:
        load(tomllib.loads(SIR.replace(old, new)))
    assert [word for word in named if word not in str(error.value)] == []
