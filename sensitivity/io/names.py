"""Names as people type them, and as our messages spell them."""

import json
import re
from collections.abc import Callable, Collection
from unicodedata import normalize

Spelling = Callable[..., str]  # as_option or as_key
SHOWN = 5


def fold(name: str) -> str:
    return "_".join(normalize("NFKC", name).casefold().split())  # macOS saves é in two parts


def spelt(word: str) -> str:
    """What is left of a word however it was typed: in any case, and with or without a full stop."""
    return fold(word).rstrip(".")


def words(name: str) -> list[str]:
    """The words of Week Ending, weekEnding or week_ending. w/e is one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?i)\b(w)[/.]([ec])\b", r"\1\2", name))
    return re.findall(r"[^\W\d_]+", fold(spaced))


def match(name: str, known: Collection[str]) -> str | None:
    """The known name that differs at most in letter case and in spaces for underscores."""
    if name in known:
        return name
    found = [option for option in known if fold(option) == fold(name)]
    return found[0] if len(found) == 1 else None


def some(names: Collection[str], most: int = SHOWN) -> str:
    shown = [name or "(empty)" for name in list(names)[:most]]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(shown) + more


def as_option(name: str, value: str, column: str | None = None) -> str:
    """A setting as it is given on the command line."""
    value = value if column is None else f"{column}={value}"
    plain = all(each.isalnum() or each in "=.,_-/!" for each in value)
    return f"--{name.replace('_', '-')} {value if plain else _quoted(value)}"


def as_key(name: str, value: str, column: str | None = None) -> str:
    """The same, as a study file has it."""
    if column is None:
        return f"{name} = {_quoted(value)}"
    bare = column.isascii() and column.isidentifier()
    return f"{name} = {{ {column if bare else _quoted(column)} = {_quoted(value)} }}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
