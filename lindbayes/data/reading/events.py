"""Decode a column that says what happened to each unit, as people write it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lindbayes.data.reading import names
from lindbayes.data.reading.cells import Cells
from lindbayes.data.reading.numbers import MISSING_NUMBER, SHEET_ERRORS, plain
from lindbayes.data.reading.table import Mask, Remarks, Table, option, quote, quote_all
from lindbayes.errors import DataError
from lindbayes.messages import fill


class Kind(IntEnum):
    """What a code says of its row. A unit that `FAILED` did so at its time, or between its ends."""

    FAILED = 0
    EXACT = 1
    LEFT = 2
    INTERVAL = 3
    RIGHT = 4
    MISSING = 5


Kinds = NDArray[np.uint8]
Coding = dict[str, Kind]

_MEANINGS = {
    Kind.FAILED: "an event",
    Kind.EXACT: "an exact time",
    Kind.LEFT: "left-censored",
    Kind.INTERVAL: "interval-censored",
    Kind.RIGHT: "censored",
}
# Answers to the question that the column's name asks.
_YES = names.vocabulary("1 true t yes y ja oui si sí sim wahr vrai verdadero")
_NO = names.vocabulary("0 false f no n nein nee non não falsch faux falso")
# Words that say what happened, whatever the column is called.
_FAILED = names.vocabulary("""
    dead died death deceased failed failure fail event observed uncensored exact relapse relapsed
    recurred recurrence progressed progression broken f d e
""")
_SURVIVED = names.vocabulary("""
    alive living survived censored censor cens suspended suspension running working runout s c a +
    survivor unfailed
""") | {"right censored", "no event", "not failed", "lost to follow up", "run out", "in service"}
_CENSORING_WORDS = re.compile(r"censor(ed|ing)?|cens|data|failures?|observations?|times?|\W")
_SIDES = {
    Kind.LEFT: names.vocabulary("left l lc"),
    Kind.RIGHT: names.vocabulary("right r rc"),
    Kind.INTERVAL: names.vocabulary("interval int i ic"),
    Kind.EXACT: names.vocabulary("exact complete none not non un e u x o"),
}
_NUMBERED = re.compile(r"(\d+) ?[:=. ] ?([^\W\d].*)|([^\W\d].*?) ?\((\d+)\)")
# The codes of R's Surv(time, time2, event, type="interval").
R_INTERVAL_CODING = {"0": Kind.RIGHT, "1": Kind.EXACT, "2": Kind.LEFT, "3": Kind.INTERVAL}
_MOST_CODES = 50
_CODES_SHOWN = 6


def code(label: Any) -> str:
    """Reduce a cell to its code, so that 1.0 is 1 and "Dead " is "dead"; "" if missing."""
    text = unicodedata.normalize("NFC", plain(str(label))).strip().casefold()
    if text in MISSING_NUMBER + SHEET_ERRORS and text not in ("none", "*"):
        return ""
    if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?", text):
        return f"{float(text.replace(',', '.')):.15g}"
    return re.sub(r"[\s_-]+", " ", re.sub(r"(?<=[^\W\d])\.$", "", text))


def codes_of(cells: Cells) -> set[str]:
    """Give a column's codes; none if it has too many values to be a coding."""
    if not cells.has_at_most(_MOST_CODES):
        return set()
    return set(map(code, cells.labels.to_pylist())) - {""}


def _parts(value: str) -> tuple[str, str]:
    """Split a code such as "1:deceased" into its number and its word. Any other is both."""
    found = _NUMBERED.fullmatch(value)
    return (found[1] or found[4], found[2] or found[3]) if found else (value, value)


def is_answers(codes: set[str]) -> bool:
    """Whether codes are 1/0, yes/no or true/false. A lone F may be "false" or "failed"."""
    return bool(codes) and codes <= _YES | _NO and codes != {"f"}


def _is_outcomes(words: set[str]) -> bool:
    return bool(words) and words <= _FAILED | _SURVIVED and words != {"f"}


def tells_an_outcome(codes: set[str]) -> bool:
    """Whether any code is a word such as failed or alive, whatever the others are."""
    return any(len(word) > 1 and word in _FAILED | _SURVIVED for _, word in map(_parts, codes))


def _side(word: str) -> Kind | None:
    bare = _CENSORING_WORDS.sub("", word)
    return next((kind for kind, spellings in _SIDES.items() if bare in spellings), None)


def censoring_kinds(codes: set[str], name: str) -> Coding | None:
    """Decode words such as left, right, interval and exact, if the codes are such words."""
    words = {value: _parts(value)[1] for value in codes}
    sides = {word: side for word in words.values() if (side := _side(word)) is not None}
    others = set(words.values()) - sides.keys()
    if set(sides.values()) <= {Kind.EXACT} or not others <= _FAILED | _SURVIVED:
        return None
    # Beside "dead", "left" may mean that a patient left the study, and L that she is living.
    plain_words = any(side != Kind.LEFT and len(word) > 1 for word, side in sides.items())
    spelled_out = any("cens" in text for text in (*sides, name.casefold()))
    if not (plain_words or spelled_out or len(sides) > 1 or others == {"f", "s"}):
        return None
    outcomes = {word: Kind.FAILED if word in _FAILED else Kind.RIGHT for word in others}
    return {value: (sides | outcomes)[word] for value, word in words.items()}


def speaks_for_itself(codes: set[str]) -> bool:
    """Whether codes mark events under any name.

    Letters other than F/S may be mere groups, and left/right alone the side of a body.
    """
    words = {_parts(value)[1] for value in codes}
    if any(len(word) == 1 for word in words):
        return words == {"f", "s"}
    is_sides = len(words) > 1 and words != {"left", "right"} and censoring_kinds(codes, "")
    return _is_outcomes(words) or bool(is_sides)


def is_event_coding(labels: set[str]) -> bool:
    """Whether the labels of an unnamed column show both events and censoring."""
    codes = set(map(code, labels))
    return len(codes) > 1 and (is_answers(codes) or speaks_for_itself(codes))


def usual_coding(codes: set[str], name: str, role: str = "event") -> Coding | None:
    """Give what the codes mean in a column of this name, if that is beyond doubt."""
    numbers, words = ({value: _parts(value)[part] for value in codes} for part in (0, 1))
    if _is_outcomes(set(words.values())):
        return _binary(codes, {value for value in codes if words[value] in _FAILED})
    if kinds := censoring_kinds(codes, name):
        return kinds
    answers = words if is_answers(set(words.values())) else numbers
    if not is_answers(set(answers.values())):
        return None
    parts = set(names.words(name))
    negated = parts & {"no", "not", "non", "free"} and parts & names.LIKELY_EVENT
    if role == "censored" or names.event_word(name) in names.OPPOSITE:
        failed = {value for value in codes if answers[value] in _NO}
    elif negated or parts & (names.EITHER_SENSE | names.OPPOSITE):
        return None
    else:
        failed = {value for value in codes if answers[value] in _YES}
    # In "0:dead" the word overrules the number, and leaves the other codes in doubt.
    contradicted = (
        words[value] in (_SURVIVED if value in failed else _FAILED)
        for value in codes
        if words[value] != answers[value]
    )
    return None if any(contradicted) else _binary(codes, failed)


def coding_of_causes(codes: set[str]) -> Coding:
    """Take 0 and words such as alive for no failure. A letter such as C may name a cause."""
    no_failure = {word for word in _SURVIVED if len(word) > 1} | {"0", "none"}
    return _binary(codes, {value for value in codes if not no_failure & set(_parts(value))})


def _binary(codes: Iterable[str], failed: set[str]) -> Coding:
    return {value: Kind.FAILED if value in failed else Kind.RIGHT for value in codes}


def count_codes(cells: Cells, rows: Mask | None = None) -> Counter[str]:
    """Count the rows that hold each code."""
    counts: Counter[str] = Counter()
    for label, count in zip(cells.labels.to_pylist(), cells.rows_per_label(rows), strict=True):
        if count and (value := code(label)):
            counts[value] += int(count)
    return counts


def kinds_by_row(cells: Cells, coding: Coding) -> Kinds:
    """Apply a coding to a column."""
    kinds = [coding.get(code(label), Kind.MISSING) for label in cells.labels.to_pylist()]
    return cells.to_rows(np.array(kinds, np.uint8))


def decode_events(
    cells: Cells, role: str, event_value: Any, table: Table, kept: Mask, remarks: Remarks
) -> Kinds:
    """Give each row's kind, and note how the codes were understood."""
    counts = count_codes(cells, kept)
    coding = usual = usual_coding(set(counts), cells.name, role)
    labels = {code(n): code(label) for n, label in table.value_labels.get(cells.name, {}).items()}
    if usual is None and counts.keys() <= set(labels.values()):
        numbered = {f"{n}:{label}": label for n, label in labels.items() if label in counts}
        if by_number := usual_coding(set(numbered), cells.name, role):
            coding = usual = {numbered[value]: kind for value, kind in by_number.items()}
    if event_value is not None:
        coding = _binary(counts, _chosen(event_value, set(counts), labels, cells.name))
    if coding is None:
        raise _undecided(cells, counts, table)
    sides = {kind: sorted(v for v in coding if coding[v] == kind) for kind in _MEANINGS}
    meaning = "; ".join(f"{quote_all(v)} = {_MEANINGS[kind]}" for kind, v in sides.items() if v)
    sentence = f"Events are from column {quote(cells.name)}: {meaning}."
    if coding is not usual and {Kind.LEFT, Kind.INTERVAL} & set((usual or {}).values()):
        remedy = fill(" Without {}, its words give the kinds of censoring.", option("event_value"))
        remarks.warn(sentence + remedy)
    elif coding is not usual and len(sides[Kind.RIGHT]) > 1:
        # Several leftover codes may be competing causes, or a misspelling of the event.
        remarks.warn(sentence)
    else:
        remarks.note(sentence)
    return kinds_by_row(cells, coding)


def _chosen(event_value: Any, present: set[str], labels: dict[str, str], name: str) -> set[str]:
    if isinstance(event_value, str):
        values = [event_value] if code(event_value) in present else event_value.split(",")
    else:
        values = list(event_value) if isinstance(event_value, Iterable) else [event_value]
    chosen: set[str] = set()
    for wanted in map(code, values):
        spellings = {wanted, labels.get(wanted)}
        if is_answers(present):
            spellings |= next((words for words in (_YES, _NO) if wanted in words), set())
        if not (found := {value for value in present if spellings & {value, *_parts(value)}}):
            raise DataError(
                option("event_value") + f" {quote(wanted)} does not occur in column "
                f"{quote(name)}, which holds {quote_all(sorted(present))}."
            )
        chosen |= found
    return chosen


def _effect(counts: Counter[str], coding: Coding) -> str:
    censored = sum(counts[value] for value, kind in coding.items() if kind == Kind.RIGHT)
    total = counts.total()
    return f"would make {total - censored} of the {total} rows failures, and censor {censored}"


def _advice_on_value(counts: Counter[str]) -> str:
    present = sorted(counts)
    example = next((value for value in present if _parts(value)[1] in _FAILED), None)
    example = example or ("1" if set(present) == {"0", "1"} else present[:_CODES_SHOWN][-1])
    named = option("event_value", int(example) if example.isdecimal() else example)
    return fill("{} {}", named, _effect(counts, _binary(present, {example})))


def advice_on_column(cells: Cells, role: str = "event") -> str:
    """Say how to take the events from a column, and what that would do."""
    counts = count_codes(cells)
    if coding := usual_coding(set(counts), cells.name, role):
        return fill("{} {}", option(role, cells.name), _effect(counts, coding))
    if not counts:
        return option(role, cells.name) + " names an empty column"
    return fill("{} with {}", option(role, cells.name), _advice_on_value(counts))


def _undecided(cells: Cells, counts: Counter[str], table: Table) -> DataError:
    name, present = quote(cells.name), sorted(counts)
    ignore = fill(
        "If it does not mark events, name another column; {} would make all {} rows failures.",
        option("event", "none"),
        str(len(cells.column)),
    )
    if not present:
        return DataError(f"The event column {name} is empty. " + ignore)
    codes = np.array([code(label) for label in cells.labels.to_pylist()], dtype=object)
    contents = ", ".join(
        f"{quote(value)} (first in {table.place(int(cells.to_rows(codes == value).argmax()))})"
        for value in present[:_CODES_SHOWN]
    )
    more = f" and {len(present) - _CODES_SHOWN} more" if len(present) > _CODES_SHOWN else ""
    why = "That coding has no fixed meaning"
    if is_answers(set(present)):
        why = "Columns of this name are coded both ways"
    message = (
        f"The event column {name} holds {contents}{more}. {why}: say which value is the event. "
    )
    message += "For example, " + _advice_on_value(counts) + ". "
    as_causes = coding_of_causes(set(present))
    if 2 < len(present) <= _CODES_SHOWN and Kind.RIGHT in as_causes.values():
        causes = option("cause", cells.name), _effect(counts, as_causes)
        message += fill("If they are causes of failure, {} {}. ", *causes)
    is_numbers = all(value.lstrip(" ").isdecimal() for value in present)
    if any(_side(value) is not None for value in present) or (is_numbers and len(present) > 2):
        message += "If they are kinds of censoring, write exact, left, right or interval censored. "
    if is_numbers and max(map(int, present)) > _CODES_SHOWN:
        message += fill("If they count units, the column is for {}. ", option("weights"))
    return DataError(message + ignore)
