"""What a report says: run the analysis, and set it out in sections."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.errors import DataWarning, require_count
from lindbayes.messages import join, without
from lindbayes.report import pictures
from lindbayes.report.blocks import Block, Heading, Table, Text, cell
from lindbayes.report.findings import Findings, Inference, data_blocks
from lindbayes.report.ranking import cross_validation, ranking_notes, ranking_table, verdict
from lindbayes.report.rivals import Rivals, has_rivals
from lindbayes.report.stages import stage
from lindbayes.workflows.compare import Comparison, compare_results
from lindbayes.workflows.contest import Contest

_ROWS_SHOWN = 10
_COLUMNS_SHOWN = 12
_REJECT_BELOW = 0.05


@dataclass
class Section:
    """A part of the page. Its `details` stay folded until the reader opens them."""

    title: str
    blocks: list[Block]
    details: dict[str, list[Block]] = field(default_factory=dict)


class Analysis:
    """The ranking, and the best families examined by their fits and posteriors."""

    def __init__(
        self,
        data: Lifetimes,
        contest: Contest,
        top: int,
        inference: Inference,
        progress: bool | None = None,
    ) -> None:
        require_count("top", top)
        self.data, self.contest, self.inference = data, contest, inference
        self.criterion, self._progress = contest.criterion, progress
        self.bayesian: pd.DataFrame | None = None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            self._run(top)
        self._warnings = [str(w.message) for w in caught if w.category is DataWarning]
        for warning in {str(w.message): w.message for w in caught}.values():
            warnings.warn(warning, stacklevel=4)

    def _compare(self, data: Lifetimes, contest: Contest) -> Comparison:
        seed, n_jobs = self.inference.seed, self.inference.n_jobs
        return compare_results(data, contest, 0, seed, n_jobs, self._progress)

    def _run(self, top: int) -> None:
        contest = self.contest
        # Unless posteriors decide the ranking, only the best families need one.
        sample_later = contest.bayes and self.criterion != "loo"
        ranking = self._compare(
            self.data, contest.without_posteriors() if sample_later else contest
        )
        self.table, sampled = ranking.table, ranking
        best = list(self.table.index[self.table["delta"].notna()][:top])
        self.rivals = None
        if best and (fit := ranking.fits.get(best[0])) and has_rivals(fit):
            self.rivals = Rivals(fit, self.table, contest, self._compare)
        if sample_later and best:
            with stage(f"Compiling and sampling {', '.join(best)}", self._progress):
                sampled = self._compare(self.data, contest.among(best))
        if contest.bayes and best:
            self.bayesian = sampled.table
        self.findings: dict[str, Findings] = {}
        for name in best:
            fit, posterior = ranking.fits.get(name), sampled.posteriors.get(name)
            with stage(f"Examining {name}", self._progress):
                findings = self.findings[name] = Findings(fit, posterior, self.inference)
            # The row's note also holds what LOO found, and why a school gave no result.
            if extra := without(sampled.table.loc[name, "note"], findings.notes):
                findings.remarks.append(extra)

    def sections(self, cautions: Collection[str]) -> Iterator[Section]:
        """Set it out. `cautions` are the warnings that reading the data gave."""
        yield Section("Summary", list(self._summary(cautions)))
        yield Section(
            "The data",
            [*data_blocks(self.data, cautions), *self._times(), *pictures.of_data(self.data)],
            {"The first rows": [self._first_rows()]},
        )
        yield self._ranking()
        for rank, findings in enumerate(self.findings.values(), 1):
            with stage(f"Drawing the plots of family {rank}", self._progress):
                plotted = [Heading("Plots"), *pictures.of_findings(findings)]
            yield Section(f"{rank}. {findings.title}", [*findings.blocks(), *plotted])

    def _summary(self, cautions: Collection[str]) -> Iterator[Block]:
        yield Text(f"The data have {self.data.describe()}.")
        yield Text(verdict(self.table, self.criterion))
        if self.rivals is not None:
            yield self.rivals.verdict()
        for name, findings in list(self.findings.items())[:1]:
            yield from self._adequacy(name, findings)
            yield from self._typical_lives(name, findings)
        said = " ".join(note for findings in self.findings.values() for note in findings.notes)
        concerns = [
            text for text in dict.fromkeys([*cautions, *self._warnings]) if text not in said
        ]
        families: dict[str, list[str]] = {}
        for name, findings in self.findings.items():
            for note in findings.notes:
                families.setdefault(note, []).append(name)
        shared: dict[str, list[str]] = {}
        for note, names in families.items():
            shared.setdefault(", ".join(names), []).append(note)
        concerns += [f"{names}: " + join(" ", notes) for names, notes in shared.items()]
        if concerns:
            yield Heading("Before you rely on these numbers")
            yield from (Text(text, "warning") for text in concerns)

    def _adequacy(self, name: str, findings: Findings) -> Iterator[Text]:
        if findings.gof is None:
            return
        p = findings.gof.loc["ad", "p_bootstrap"]
        test = f"(Anderson-Darling, bootstrap p = {p:.3f})"
        if p <= _REJECT_BELOW:
            yield Text(
                f"Even so, {name} fits the data poorly {test}. Look at its plots.", "warning"
            )
        elif p > _REJECT_BELOW:
            yield Text(
                f"The data give no clear evidence against {name} {test}. This test, and the "
                "intervals, do not allow for the family having been chosen on the same data."
            )

    def _typical_lives(self, name: str, findings: Findings) -> Iterator[Table]:
        if findings.results[0].internals.model.design.columns:
            return
        shares, level = [0.1, 0.5, 0.9], self.inference.level
        parts = {
            getattr(result, "method", "posterior"): result.predict("quantile", shares, level=level)[
                ["estimate", "lower", "upper"]
            ]
            for result in findings.estimated
        }
        table = pd.concat(parts, axis=1).set_axis([f"{share:.0%}" for share in shares])
        caption = (
            f"The time by which a share has failed, under {name}, with {100 * level:g}% intervals"
        )
        yield Table(table.rename_axis("failed"), caption)

    def _times(self) -> Iterator[Table]:
        data = self.data
        exact, used = data.left == data.right, data.weights > 0
        kinds = {
            "exact events": (exact, data.left),
            "right-censored at": (~data.event, data.left),
            "failed before": (data.event & ~exact, data.right),
            "entered at": (data.entry > 0, data.entry),
        }
        rows = {
            kind: [int(mask.sum()), *np.quantile(times[mask], [0, 0.5, 1])]
            for kind, (chosen, times) in kinds.items()
            if (mask := chosen & used).any()
        }
        columns = ["rows", "least", "median", "greatest"]
        yield Table(pd.DataFrame.from_dict(rows, "index", columns=columns), "Times, by row")

    def _first_rows(self) -> Table:
        rows = self.data.to_frame()
        shown = rows.iloc[:_ROWS_SHOWN, :_COLUMNS_SHOWN].map(lambda value: cell(value, column="at"))
        caption = (
            f"{len(shown)} of {len(rows)} rows and {shown.shape[1]} of {rows.shape[1]} columns"
        )
        return Table(shown.set_axis(pd.RangeIndex(1, len(shown) + 1, name="row")), caption)

    def _ranking(self) -> Section:
        blocks = [*ranking_table(self.table, self.criterion, whole=True)]
        if self.bayesian is not None:
            blocks += cross_validation(self.bayesian)
        if self.rivals is not None:
            blocks += self.rivals.blocks()
        if rivals := {name: f.estimated[0] for name, f in self.findings.items() if f.estimated}:
            blocks += [
                Heading("The best families together"),
                *pictures.of_rivals(rivals, self.inference.level),
            ]
        notes = [*ranking_notes(self.table.drop(list(self.findings)))][1:]
        if not self.findings:
            return Section("Ranking", blocks + notes)
        return Section("Ranking", blocks, {"Notes on the other families": notes} if notes else {})
