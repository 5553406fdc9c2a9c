"""The analyses' own tests put each finding into words. These keep templates and code in step."""

import re
from pathlib import Path

import pytest

import studies
from studies import load
from studies.definition.criteria import Risk
from studies.results import answer
from studies.results.findings import percent, wording

HOME = Path(studies.__file__).parent
CODE = "\n".join(path.read_text() for path in HOME.rglob("*.py"))
TEMPLATES = "\n".join(path.read_text() for path in HOME.glob("results/templates/*.j2"))
MACROS = {*re.findall(r"macro (\w+)\(", TEMPLATES)}


def test_every_kind_of_finding_has_a_template():
    makers = "answer|brief|caveat|check|learning|table|warning"
    kinds = {*re.findall(rf"(?<![.\w])(?:{makers})\(\s*\"(\w+)\"", CODE)}
    assert len(kinds) > 50
    assert kinds - MACROS == set()


def test_no_template_is_unused():
    def used(name):
        return f'"{name}"' in CODE or len(re.findall(rf"\b{name}[()]", TEMPLATES)) > 1

    assert {name for name in MACROS if not used(name)} == set()


@pytest.mark.parametrize(
    ("risk", "words"),
    [
        (Risk(0, 0.3, 0), ""),
        (Risk(0.081, 0.001, 0), ", nearly all because infections are still rising at the horizon"),
        (Risk(0, 0, 0.2), ", all because simulations fail"),
        (Risk(0, 0.1, 0.2), ", made of 10% that a limit breaks and 20% that simulations fail"),
    ],
)
def test_a_risk_is_given_with_its_parts(risk, words):
    assert wording(load("x_q"), "common")(answer("parts", risk=risk)) == words


def test_a_share_is_never_rounded_to_none_or_to_all():
    shares = 0, 0.00004, 0.082, 0.5, 0.9996, 1
    assert [*map(percent, shares)] == ["0%", "0.0040%", "8.2%", "50%", "99.96%", "100%"]
