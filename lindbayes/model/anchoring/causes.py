"""The anchoring of competing risks: each cause has its own, about its own reference time."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from lindbayes.laws.competing import of_cause, within_cause
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.values import Domain, Values
from lindbayes.model.anchoring.base import Anchoring
from lindbayes.model.reference import Reference


class CauseAnchoring(Anchoring):
    """The coordinates that each cause would have alone. Its `log_time` is given by cause."""

    def __init__(self, causes: Mapping[str, Anchoring], domains: Mapping[str, Domain]) -> None:
        self._causes, self.domains = causes, domains

    @property
    def anchors(self) -> list[str]:
        return [
            of_cause(cause, name) for cause, own in self._causes.items() for name in own.anchors
        ]

    def solve(
        self, xp: Backend, at: Mapping[str, Array], others: Mapping[str, Array], log_time: Array
    ) -> Values:
        free = {**at, **others}
        for cause, own in self._causes.items():
            own_at = within_cause(cause, at)
            values = own.solve(xp, own_at, within_cause(cause, others), log_time[cause])
            free |= {of_cause(cause, name): values.free(name) for name in own_at}
        return Values(xp, self.domains, free=free)

    def measure(
        self, values: Values, names: Collection[str], log_time: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        at = {name: values.free(name) for name in names}
        slopes: dict[str, Array] = dict.fromkeys(names, 0.0)
        for cause, own in self._causes.items():
            renamed = values.renamed({name: of_cause(cause, name) for name in own.domains})
            found = own.measure(renamed, within_cause(cause, at), log_time[cause])
            for whole, part in zip((at, slopes), found, strict=True):
                whole |= {of_cause(cause, name): value for name, value in part.items()}
        return at, slopes

    def describe(self, name: str, names: Collection[str]) -> str:
        cause, _, own = name.partition(":")
        if cause not in self._causes or not own:
            return self.domains[name].free_name(name)
        text = self._causes[cause].describe(own, within_cause(cause, dict.fromkeys(names)))
        return (
            self.domains[name].free_name(name)
            if text == self.domains[name].free_name(own)
            else text
        )

    def normal(
        self, name: str, names: Collection[str], reference: Reference
    ) -> tuple[float, float] | None:
        cause, _, own = name.partition(":")
        if cause not in self._causes or not own:
            return None
        own_names = within_cause(cause, dict.fromkeys(names))
        return self._causes[cause].prior(own, own_names, reference.causes[cause])

    def constraints_met(self, at: Mapping[str, Array]) -> list[str]:
        return [
            f"{rule}, for the cause {cause}"
            for cause, own in self._causes.items()
            for rule in own.constraints_met(within_cause(cause, at))
        ]
