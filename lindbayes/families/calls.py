"""Read a family's name that is written as a call, such as ``mixture(weibull, lindley)``."""

import re
from typing import NamedTuple


class Call(NamedTuple):
    """The pieces of such a name. Arguments stay text, and may be calls themselves."""

    head: str
    args: list[str]
    keywords: dict[str, str]


def parse_call(text: str) -> Call | None:
    """Take a name apart, or give None if it is no call."""
    if not (whole := re.fullmatch(r"([^()]+)\((.*)\)\s*", text, re.DOTALL)):
        return None
    call = Call(whole[1].strip(), [], {})
    for piece in split_arguments(whole[2]):
        if not (named := re.fullmatch(r"([^=()\[\]]+)=(.*)", piece, re.DOTALL)):
            call.args.append(_unquoted(piece))
        elif (key := _unquoted(named[1])) in call.keywords:
            raise ValueError(f"{key} is given twice in {text!r}.")
        else:
            call.keywords[key] = _unquoted(named[2])
    return call


def split_arguments(text: str) -> list[str]:
    """Split at the commas that no brackets enclose."""
    pieces, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if depth < 0:
            break
        if character == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += character
    if depth:
        raise ValueError(f"The brackets in {text!r} do not match.")
    return [piece.strip() for piece in pieces] if text.strip() else []


def _unquoted(text: str) -> str:
    return text.strip().strip("'\"")
