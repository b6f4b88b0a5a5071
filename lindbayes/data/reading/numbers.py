"""How numbers, and their absence, are written."""

import re
import unicodedata
from functools import lru_cache

MISSING = ("", "na", "n/a", "nan", "null", "#n/a", "<na>")
# These may be real labels, so they count as missing only among numbers.
MISSING_NUMBER = (*MISSING, ".", "-", "--", "–", "—", "?", "*", "n.a.", "none", "missing")
SHEET_ERRORS = ("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")


def _pattern(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"(?:{mark}[0-9]{{3}})+" for mark in (thousands, " ", "['’]"))
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{grouped}))"
    digits = rf"(?:{whole}(?:{decimal}[0-9]*)?|{decimal}[0-9]+)(?:[eE][+-]?[0-9]+)?"
    return rf"[+-]?(?:{digits}|(?i:inf|infinity))"


PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
OTHER_MARK = {".": ",", ",": "."}
_NUMBER = re.compile(rf"(?:{PATTERNS['.']}|{PATTERNS[',']})(?: ?\+)?")


def plain(text: str) -> str:
    """Replace typographic digits, signs and spaces by their ASCII forms."""
    if text.isascii():
        return text
    # Superscripts stay, or 10³ would become 103.
    folded = "".join(c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text)
    return folded.replace("−", "-").replace("∞", "inf").replace("\u200b", "").strip(" ")


@lru_cache(maxsize=4096)  # Each trial of a layout asks about the same cells.
def is_number(text: str) -> bool:
    """Whether `text` is a number in some notation, with or without a censoring mark."""
    return bool(_NUMBER.fullmatch(plain(text)))
