"""Numbers as people type them: 1,5 and 1 234.5 and −3 and 2/7."""

import math
import re
from collections.abc import Iterable, Sequence

from sensitivity.errors import InputError

MISSING = {"", "na", "n/a", "nan", "null", "none", "failed", "#n/a", "-", "—", "–"}
# How agencies mark a count that they withhold, and the numbers that stand in for one.
HIDDEN = re.compile(
    r"(<|<=|≤|less than|fewer than|under) ?\d+|\d ?(-|–|to) ?\d\d?|[*.:…†‡^~#?]+|--+|x+"
    r"|[\[(]?([cdsuxz]|low|n\.?[dpr]\.?|supp?\.?)[\])]?|[+-]?inf(inity)?"
    r"|.*(suppress|redact|withh[eo]ld|censor|mask|confiden|hidden|unknown|missing).*"
    r"|(not |un)(available|reported|published|known)|no data"
    r"|9{5,}|[-−](9{3,}|8{4,}|7{4,})([.,][09]+)?",
    re.IGNORECASE,
)
ACCOUNTED = re.compile(r"^(?:\((\d[\d., ]*)\)|(\d[\d., ]*)-)$")
BOOLEANS = {"false": False, "true": True}
OTHER = {".": ",", ",": "."}
# 1,234 and 1.234 can each be read in two ways.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
FORMS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{OTHER[mark]} ']\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark in ".,"
}
LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
    | {chr(0xFEE0 + ord(each)): each for each in "0123456789.,+-"}  # as typed in East Asia
)


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that it fits; empty if it is no number."""
    if is_missing(text):
        return dict.fromkeys(".,", math.nan)
    text = text.translate(LOOKALIKES)
    if text.casefold().lstrip("+-") in ("inf", "infinity"):
        return dict.fromkeys(".,", float(text))
    if fraction := re.fullmatch(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})", text):
        return dict.fromkeys(".,", int(fraction[1]) / int(fraction[2]))
    if not re.match(r"[+-]?[.,]?\d", text):
        return {}
    return {
        mark: float(re.sub(f"[{OTHER[mark]} ']", "", text).replace(",", "."))
        for mark, form in FORMS.items()
        if form.fullmatch(text)
    }


def signed(cells: Sequence[str]) -> Sequence[str]:
    """With -1.5 for the (1.5) and 1.5- of accountants, if those stand among plain numbers."""
    if not any(cell[-1:] in (")", "-") for cell in cells) or not any(map(readings, cells)):
        return cells
    return [ACCOUNTED.sub(r"-\1\2", cell) if ACCOUNTED.match(cell) else cell for cell in cells]


def whole(text: str) -> int:
    if found := [int(x) for x in readings(text).values() if x % 1 == 0]:
        return found[0]
    raise InputError(f"{text!r} is not a whole number")


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of some cells, if those that can be read in only one way agree on it."""
    found = (readings(text) for text in texts if "," in text or "." in text)
    marks = {mark for each in found if len(each) == 1 for mark in each}
    return marks.pop() if len(marks) == 1 else None
