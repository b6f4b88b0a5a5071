"""What a column's name suggests that it holds."""

from __future__ import annotations

import re
import unicodedata


def vocabulary(text: str) -> frozenset[str]:
    """Collect the words of `text`."""
    return frozenset(text.split())


UNITS = vocabulary("""
    s sec secs second seconds min mins minute minutes h hr hrs hour hours day days wk wks week
    weeks mo month months yr yrs year years cycles km miles
""")
_TIME_WORDS = vocabulary("""
    time times duration durations lifetime lifetimes life lifespan futime survtime stime ttf tte
    followup exit stop tstop
""")
_TIME_FILLERS = vocabulary("""
    to in of until at failure fail survival surv death event follow up fu os overall observed obs
""")
_DURATIONS = vocabulary("seconds minutes hours hrs days weeks months years cycles km miles")

EXIT = vocabulary("exit exittime exitage ageexit ageatexit")
ENTRY = vocabulary("entry entrytime entryage ageentry ageatentry enter")
LIKELY_ENTRY = ENTRY | vocabulary("start starttime tstart t0 truncation trunc lefttruncation")
LIKELY_COUNT = vocabulary("""
    count counts freq frequency frequencies n number qty quantity weights numberinstate
""")
LEFT = vocabulary("left lower l lo low lefttime timeleft lowerbound leftend")
RIGHT = vocabulary("right upper r hi high righttime timeright upperbound rightend")
BOUNDS = (LEFT | RIGHT) - {"l", "r"}
IDENTIFIERS = vocabulary("id no nr index obs row unit item serial subject patient sample specimen")
GROUPINGS = vocabulary("sex gender male female group arm treatment treated trt rx")

EVENT = vocabulary("""
    event events status delta dead death died deceased failed failure fail fustat observed
    uncensored
""")
OPPOSITE = vocabulary("censored rightcensored suspended suspension alive survived")
# R's data sets use these for 1 = event; SAS and clinical trial files, for 1 = censored.
EITHER_SENSE = vocabulary("cens censor censoring censorship cnsr")
LIKELY_EVENT = (
    EVENT | OPPOSITE | EITHER_SENSE | vocabulary("outcome relapse recurrence failures deaths")
)
_EVENT_FILLERS = vocabulary("is was has flag indicator ind code vital os right survival")


def words(name: str) -> list[str]:
    """Split a name into lower-case words, leaving out what is in brackets."""
    bare = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare).casefold())


def key(name: str) -> str:
    """Reduce a name to what survives changes of case, spacing and unit."""
    return "".join(words(name))


def bound_key(name: str) -> str:
    """Reduce a name as `key` does, without a trailing unit, as in ``left_days``."""
    return "".join(word for word in words(name) if word not in UNITS)


def time_rank(name: str) -> int:
    """Say how plainly a name means the lifetime: 2, 1, or 0 for not at all."""
    parts = set(words(name))
    if key(name) in {"time", "times", "t"} | EXIT:
        return 2
    if not parts <= _TIME_WORDS | _TIME_FILLERS | UNITS:
        return int(key(name) in {"survivaltime", "failuretime", "timetofailure", "eventtime"})
    return 2 if parts & _TIME_WORDS else int(bool(parts & _DURATIONS))


def event_word(name: str) -> str:
    """Find the one word that marks an event column, as in ``is_censored``; or ``""``."""
    parts = set(words(name)) - _EVENT_FILLERS
    if len(parts) > 1:
        parts -= {"status"}
    word = parts.pop() if len(parts) == 1 else ""
    return word if word in EVENT | OPPOSITE | EITHER_SENSE else ""


def is_known(name: str) -> bool:
    """Whether a name suggests any role."""
    return bool(time_rank(name) or event_word(name)) or bound_key(name) in LEFT | RIGHT | ENTRY
