"""Decode an event column as people write it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from lindbayes.data.reading import names
from lindbayes.data.reading.numbers import MISSING_NUMBER, SHEET_ERRORS, Cells, Mask, plain
from lindbayes.data.reading.table import Remarks, Table, option, quote, quote_all
from lindbayes.errors import DataError

# Answers to the question that the column's name asks.
_YES = frozenset({"1", "true", "t", "yes", "y"})
_NO = frozenset({"0", "false", "f", "no", "n"})
# Words that say what happened, whatever the column is called.
_FAILED = names.vocabulary("""
    dead died death deceased failed failure fail event observed uncensored exact relapse relapsed
    broken f d e
""")
_SURVIVED = names.vocabulary("""
    alive living survived censored censor cens suspended suspension running working runout s c a +
""") | {"right censored", "no event", "not failed", "lost to follow up", "run out"}
_MOST_CODES = 50


def code(label: Any) -> str:
    """Reduce a cell to its code, so that 1.0 is 1 and "Dead " is "dead"; "" if missing."""
    text = plain(str(label)).strip().casefold()
    if text in MISSING_NUMBER + SHEET_ERRORS and text != "none":
        return ""
    if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?", text):
        return f"{float(text.replace(',', '.')):.15g}"
    return re.sub(r"[\s_-]+", " ", text)


def codes_of(cells: Cells) -> set[str] | None:
    """Give a column's codes, or None if it has too many values to be a coding."""
    return set(map(code, cells.labels)) - {""} if len(cells.labels) <= _MOST_CODES else None


def is_answers(codes: set[str]) -> bool:
    """Whether codes are 1/0, yes/no or true/false. A lone F may be "false" or "failed"."""
    return bool(codes) and codes <= _YES | _NO and codes != {"f"}


def is_outcomes(codes: set[str]) -> bool:
    """Whether codes are words such as dead/alive or F/S."""
    return bool(codes) and codes <= _FAILED | _SURVIVED and codes != {"f"}


def speaks_for_itself(codes: set[str]) -> bool:
    """Whether codes mark events under any name. Letters other than F/S may be mere groups."""
    return is_outcomes(codes) and (codes == {"f", "s"} or all(len(c) > 1 for c in codes))


def is_event_coding(labels: set[str]) -> bool:
    """Whether the labels of an unnamed column show both events and censoring."""
    codes = set(map(code, labels))
    return len(codes) > 1 and (is_answers(codes) or speaks_for_itself(codes))


def decode_events(
    cells: Cells, role: str, event_value: Any, table: Table, kept: Mask, remarks: Remarks
) -> tuple[Mask, Mask]:
    """Mark the rows that are events, and those whose code is missing."""
    codes = [code(label) for label in cells.labels]
    present = sorted({codes[label] for label in cells.labels_in(kept)} - {""})
    if event_value is not None:
        failed = _chosen(event_value, present, cells.name)
    elif (usual := _usual(set(present), cells.name, role)) is not None:
        failed = usual
    else:
        firsts = {
            value: table.places[cells.spread([c == value for c in codes]).argmax()]
            for value in present[:6]
        }
        raise _undecided(cells.name, present, firsts, table.noun)
    sides = {
        "an event": [value for value in present if value in failed],
        "censored": [value for value in present if value not in failed],
    }
    meaning = "; ".join(f"{quote_all(values)} = {side}" for side, values in sides.items() if values)
    # Several leftover codes may be competing causes, or a misspelling of the event.
    say = remarks.warn if event_value is not None and len(sides["censored"]) > 1 else remarks.note
    say(f"Events are from column {quote(cells.name)}: {meaning}.")
    return cells.spread([c in failed for c in codes]), cells.spread([not c for c in codes])


def _chosen(event_value: Any, present: list[str], name: str) -> set[str]:
    if isinstance(event_value, str):
        values = [event_value] if code(event_value) in present else event_value.split(",")
    else:
        values = list(event_value) if isinstance(event_value, Iterable) else [event_value]
    chosen = set(map(code, values))
    for synonyms in (_YES, _NO):
        if is_answers(set(present)) and chosen & synonyms:
            chosen = (chosen - synonyms) | (synonyms & set(present) or chosen & synonyms)
    if absent := sorted(chosen - set(present)):
        raise DataError(
            option("event_value") + f" {quote_all(absent)} does not occur in column "
            f"{quote(name)}, which holds {quote_all(present)}."
        )
    return chosen


def _usual(present: set[str], name: str, role: str) -> set[str] | None:
    if is_outcomes(present):
        return present & _FAILED
    if not is_answers(present):
        return None
    parts = set(names.words(name))
    if role == "censored" or names.event_word(name) in names.OPPOSITE:
        return present & _NO
    negated = parts & {"no", "not", "non", "free"} and parts & names.LIKELY_EVENT
    if negated or parts & (names.EITHER_SENSE | names.OPPOSITE):
        return None
    return present & _YES


def _undecided(name: str, present: list[str], firsts: dict[str, int], noun: str) -> DataError:
    ignore = (
        "If it does not mark events, pass " + option("event", "none") + " or name another column."
    )
    if not present:
        return DataError(f"The event column {quote(name)} is empty. " + ignore)
    held = ", ".join(f"{quote(value)} (first in {noun} {place})" for value, place in firsts.items())
    more = f" and {len(present) - len(firsts)} more" if len(present) > len(firsts) else ""
    why = (
        "Columns of this name are coded both ways"
        if is_answers(set(present))
        else "That coding has no fixed meaning"
    )
    example = next((value for value in present if value in _FAILED), list(firsts)[-1])
    return DataError(
        f"The event column {quote(name)} holds {held}{more}. {why}: say which value is the event, "
        f"as in " + option("event_value", int(example) if example.isdecimal() else example) + ". "
        "Every other value then counts as censored. " + ignore
    )
