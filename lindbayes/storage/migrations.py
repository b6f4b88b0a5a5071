"""Bring the record of an older file up to the current format, one version at a time.

Only this file knows the older formats. The rest of `storage` reads the current one alone.
"""

from collections.abc import Callable

from lindbayes.storage.archive import FORMAT_VERSION
from lindbayes.storage.tables import Record


def _from_version_1(record: Record) -> None:
    """Give each key that version 2 added the value under which the result was computed."""
    if "fit" in record:
        record["fit"]["clustering"] = None
        record["fit"]["checks_wald"] = False
    else:
        record["posterior"]["added"] = []
    record["added"] = []
    if "chain" in record["family"]:
        record["family"] |= {"shifted": False, "counts": False}
    record["frailty"] = None
    record["version_1_formulas"] = list(record["formulas"])


_STEPS: dict[int, Callable[[Record], None]] = {1: _from_version_1}


def migrate(record: Record) -> Record:
    """Update a record in place, and return it."""
    for version in range(record["version"], FORMAT_VERSION):
        _STEPS[version](record)
    return record
