"""Which code page a file is in, when it is not UTF-8."""

import re
from collections.abc import Collection
from contextlib import suppress

from sensitivity.lazy import charset_normalizer

# Those that Windows and its spreadsheets save in.
NAMES = {
    "utf-8": "UTF-8 with some damaged letters",
    "cp1252": "Windows-1252",
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp1253": "Windows-1253",
    "gb18030": "GBK",
    "cp932": "Shift-JIS",
    "cp949": "CP949",
    "big5hkscs": "Big5",
}
LETTER = "[A-Za-zÀ-ÖØ-öø-ÿ]"
COMMON = set("äöüßåæøéèêàç")
# As Windows-1252 shows other scripts: a run of signs, a sign inside a word, or one that is rare.
SIGNS = re.compile(
    rf"[^\0-\x7f\xa0«»“”„‘’–—…€°²³]{{3}}|{LETTER}[¡-¨¯¿¹¼-¾³]{LETTER}|{LETTER}•|[£¥Œ][ól]"
    r"|[\ufffdƒ†‡ˆ‹Ÿ˜¤¦¨¬¯¸]|^[^\0-\x7f]{4,}$"
)
# The bytes of the commonest characters, which each of these standards puts in a block.
EVERYDAY = {
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x98].",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "big5hkscs": rb"[\xa1\xa4-\xc6].",
}
SAMPLE = 200_000  # bytes


def code_page(data: bytes, expected: Collection[str]) -> str:
    """Detectors are often wrong on a few Western words, so Windows-1252 stands where it fits."""
    text = data.decode("utf-8", errors="replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", errors="ignore")):
        return "utf-8"
    # Among a table's numbers, a detector overlooks the few words.
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())[:SAMPLE]
    words = [w for w in dict.fromkeys(re.split(rb'[\s,;"]+', lines)) if not w.isascii()]
    sample, pages = b" ".join(words), [page for page in NAMES if page != "utf-8"]
    pages = [page for page in pages if _shows(lines, page, expected)] or pages
    if "cp1252" in pages and all(_is_western(word.decode("cp1252", "replace")) for word in words):
        return "cp1252"

    # A few words suit several pages, but seldom with everyday letters in more than one.
    pages = [page for page in pages if _is_everyday(words, page)] or pages
    if _is_everyday(words, "gb18030") and len(pages) > 1:  # Big5 seldom keeps to those bytes
        pages = [page for page in pages if page != "big5hkscs"]
    found = charset_normalizer.from_bytes(sample, cp_isolation=pages, threshold=1).best()
    return next((page for page in pages if found and page in found.could_be_from_charset), pages[0])


def _is_everyday(words: list[bytes], page: str) -> bool:
    if page in EVERYDAY:
        letters = re.findall(rb"[\x80-\xff].?", b" ".join(words), re.DOTALL)
        return sum(bool(re.match(EVERYDAY[page], each)) for each in letters) > 0.9 * len(letters)
    parts = re.findall(r"\w+|\ufffd", b" ".join(words).decode(page, "replace"))
    latin = page in ("cp1250", "cp1252")
    spelt = [
        (x.islower() or x.istitle() or x.isupper()) and latin == bool(re.search("[A-Za-z]", x))
        for x in parts
        if not x.isascii()
    ]
    return sum(spelt) > 0.8 * len(spelt)


def _is_western(word: str) -> bool:
    spelt = re.fullmatch(f"{LETTER}+", word) and re.search("[A-Za-z]", word)
    return bool(spelt) or set(word.lower()) <= COMMON or not SIGNS.search(word)


def _shows(data: bytes, page: str, expected: Collection[str]) -> bool:
    for word in expected:
        with suppress(UnicodeEncodeError):
            if not word.isascii() and word.encode(page) in data:
                return True
    return False
