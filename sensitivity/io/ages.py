"""The ages that a label stands for."""

import math
import re
from calendar import month_abbr

from sensitivity.io import dates
from sensitivity.io.names import fold, words

Band = tuple[float, float]  # the lowest and highest age, in years

BELOW = re.compile(r"<|≤|under|below|less|younger|up_?to|unter|moins|^(u|lt|le)_?\d")
ABOVE = re.compile(r"\+|>|≥|plus|over|above|older|more|inf|and_up|^(o|gt|ge|ab)_?\d|\dp$")
FILLERS = re.compile(r"ages?d?|years?|yrs?|y|yo|x|a|old|ans|jahre|anni|años|months?|mo")
MONTHS = {name.lower(): number for number, name in enumerate(month_abbr) if name}
# The stages of life, in order.
STAGES = [
    re.compile(each)
    for each in (
        "infants?|bab(y|ies)|newborns?",
        "toddlers?|pre_?school(ers)?",
        "child(ren)?|kids?|minors?|pupils?|school_?(age|children)",
        "teens?|teenagers?|adolescents?",
        "young(er|est)?|youths?",
        "young_adults?|students?",
        "adults?|working_age|middle|mid",
        "middle_aged?",
        "old(er)?(_adults?)?|seniors?|retired|retirees|pensioners?",
        "elderly|elders?|aged",
        "oldest|very_old",
    )
]


def band(label: str) -> Band | None:
    """From 0-4, 5 to 9, [10,15), <18, 65+, under_5, 6-11 months, or a first age alone."""
    text = fold(label)
    if mangled := _as_spreadsheets_have_it(label):
        return mangled
    numbers = [float(each) for each in re.findall(r"\d+", text)]
    if not 1 <= len(numbers) <= 2 or max(numbers) > 200:
        return None
    if re.search(r"month|\dm(o|os)?(?![a-z])", text):
        numbers = [numbers[0] / 12, *(x if "y" in text else x / 12 for x in numbers[1:])]
    if len(numbers) == 2:
        return (numbers[0], numbers[1]) if numbers[0] <= numbers[1] else None
    if BELOW.search(text):
        return 0, numbers[0]
    if ABOVE.search(text):
        return numbers[0], math.inf
    return (numbers[0], numbers[0]) if all(map(FILLERS.fullmatch, words(label))) else None


def stage(label: str) -> int | None:
    """The place of a word such as child or elderly among the stages of life."""
    text = "_".join(words(label))
    return next((i for i, form in enumerate(STAGES) if form.fullmatch(text)), None)


def _as_spreadsheets_have_it(label: str) -> Band | None:
    """They take 5-9 for 9 May or 5 September, and 10-14 for 14 October or October 2014."""
    parts = re.split(r"[-. /]+", label.lower().strip("."))
    if len(parts) == 2 and (named := [MONTHS[x] for x in parts if x in MONTHS]):
        numbers = [*named, *(int(x) for x in parts if x.isdecimal())]
    elif not label.isdecimal() and (day := dates.readings(label).get("dmy")):
        yearly = day.day == 1 and day.month < day.year % 100 < 20
        numbers = [day.month, day.year % 100 if yearly else day.day]
    else:
        return None
    return min(numbers), max(numbers)
