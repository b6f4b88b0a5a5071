"""What a column's name suggests that it holds."""

from __future__ import annotations

import re
import unicodedata

from lindbayes.data.columns import COLUMNS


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
# These name the lifetime only if no column has a plainer name.
_LESSER_TIMES = vocabulary("""
    lenfol rfstime ftime runtime uptime tenure aval
    mileage kilometers kilometres survival survmm survyy
""")
_LESSER_FILLERS = vocabulary("""
    operating running run service test total elapsed length last contact since from diagnosis
    relapse recurrence progression free disease censoring or
""")
_ENDPOINTS = vocabulary("os dfs pfs rfs efs dss dfi pfi ttp")

EXIT = vocabulary("exit exittime exitage ageexit ageatexit")
LEFT = vocabulary("left lower l lo low lefttime timeleft lowerbound leftend")
RIGHT = vocabulary("right upper r hi high righttime timeright upperbound rightend")
BOUNDS = (LEFT | RIGHT) - {"l", "r"}
_END_FILLERS = vocabulary("time age bound limit end endpoint interval")
_SPANS = {("start", "end"), ("start", "stop"), ("from", "to"), ("t1", "t2"), ("1", "2"), ("", "2")}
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
    EVENT
    | OPPOSITE
    | EITHER_SENSE
    | vocabulary("outcome relapse recurrence progression failures deaths churn churned arrest")
)
_EVENT_FILLERS = vocabulary("is was has flag indicator ind code vital os right survival")
_LESSER_EVENTS = EVENT | vocabulary("fstat stat occurred churn churned")

_COUNTING = vocabulary("""
    n no nr num number count counts cnt freq frequency qty quantity total multiplicity
""")
_COUNTED = vocabulary("""
    units items parts patients subjects cases events failures deaths suspensions observations
    survivors anzahl nombre cantidad
""")
_COUNT_FILLERS = vocabulary("""
    of in state group row at risk failed failure censored censor event obs unit
""")
_LISTS = {
    "failures": vocabulary("f failures failure failed fail events deaths uncensored"),
    "suspensions": vocabulary("""
        s suspensions suspension suspended censored survivors survived runouts running unfailed
    """),
}
_DATES = {
    "start_date": vocabulary("""
        start started begin installed install installation commissioned entry enrolled enrolment
        enrollment diagnosis randomised randomized randomisation randomization admission
    """),
    "end_date": vocabulary("end ended stop stopped exit removed removal failure failed last"),
}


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


def may_be_time(name: str) -> bool:
    """Whether a name such as ``PFS_MONTHS`` or ``tenure`` means the lifetime, failing others."""
    parts = set(words(name))
    telling = _TIME_WORDS | _DURATIONS
    allowed = telling | _TIME_FILLERS | UNITS | _LESSER_FILLERS | _ENDPOINTS
    if bound_key(name) in _LESSER_TIMES or key(name) in ("hour", "day", "week", "cycle"):
        return True
    return parts <= allowed and bool(parts & telling)


def interval_end(name: str) -> str | None:
    """Say whether a name such as ``Years (lower)`` is that of a "left" or a "right" end."""
    parts = set(words(re.sub(r"[()\[\]]", " ", name))) - UNITS - _END_FILLERS
    for role, keys in (("left", LEFT), ("right", RIGHT)):
        if bound_key(name) in keys or (len(parts) == 1 and parts <= keys & BOUNDS):
            return role
    return None


def may_be_interval(first: str, second: str) -> bool:
    """Whether two names such as Start and End may be the ends of intervals, or entry and exit."""
    return tuple(bound_key(name).replace("time", "") for name in (first, second)) in _SPANS


def event_word(name: str) -> str:
    """Find the one word that marks an event column, as in ``is_censored``; or ``""``."""
    parts = set(words(name)) - _EVENT_FILLERS
    if len(parts) > 1:
        parts -= {"status"}
    word = parts.pop() if len(parts) == 1 else ""
    return word if word in EVENT | OPPOSITE | EITHER_SENSE else ""


def may_be_event(name: str) -> bool:
    """Whether a name such as ``DEATH_EVENT`` or ``E`` marks events, failing others."""
    parts = set(words(name)) - _EVENT_FILLERS - _ENDPOINTS
    return key(name) == "e" or (bool(parts) and parts <= _LESSER_EVENTS)


def is_event_of(time: str, name: str) -> bool:
    """Whether a name marks the events of a time, as ``OS`` of ``OS.time``, or Stata's ``_d``."""
    is_endpoint = key(name) in _ENDPOINTS & set(words(time))
    return is_endpoint or (time, name) == ("_t", "_d")


def may_count(name: str) -> bool:
    """Whether a name is such as ``n_events`` or ``Number of units``, but not ``unit number``."""
    parts = words(name.replace("#", " number "))
    if not parts or not set(parts) <= _COUNTING | _COUNTED | _COUNT_FILLERS:
        return False
    labelling = {"no", "nr", "num", "number"}
    return bool(set(parts) & (_COUNTING | _COUNTED) - labelling) or (
        parts[0] in labelling and len(parts) > 1
    )


def counts_something(name: str) -> bool:
    """Whether a name is such as ``No. of bearings``, which may count units or a unit's parts."""
    first, *rest = words(name.replace("#", " number ")) or [""]
    return bool(rest) and (first in _COUNTING or rest[-1] in ("count", "counts", "qty"))


def endpoints_differ(time: str, event: str) -> bool:
    """Whether two names belong to different outcomes, as ``DFS_MONTHS`` and ``OS_STATUS`` do."""
    first, second = (_ENDPOINTS & set(words(name)) for name in (time, event))
    return bool(first and second and first != second)


def is_identifier(name: str) -> bool:
    """Whether a name is that of a column which tells the rows apart."""
    return "id" in words(name) or key(name) in IDENTIFIERS


def list_role(name: str) -> str | None:
    """Say whether a name could head a list of "failures" or of "suspensions"."""
    parts = set(words(name))
    if len(parts) > 1:
        parts -= UNITS | {"time", "times", "to", "right", "data", "still", "units", "at"}
    return next((role for role, names in _LISTS.items() if parts and parts <= names), None)


def counted_outcome(name: str) -> str | None:
    """Say whether a name such as ``n.event`` could count "failures" or "suspensions"."""
    parts = set(words(name)) - _COUNTING - {"of"}
    if parts & {"event", "died", "dead"}:
        return "failures"
    return "suspensions" if parts & {"censor", "withdrawn", "lost"} else list_role(" ".join(parts))


def date_role(name: str) -> str | None:
    """Say whether a column of dates with this name is a "start_date" or an "end_date"."""
    parts = {word.removesuffix("date") for word in words(name)}
    roles = [role for role, names in _DATES.items() if parts & names]
    return roles[0] if len(roles) == 1 else None


def is_known(name: str) -> bool:
    """Whether a name suggests any role."""
    headers = LEFT.union(RIGHT, *(column.headers for column in COLUMNS))
    return bool(time_rank(name) or event_word(name)) or bound_key(name) in headers
