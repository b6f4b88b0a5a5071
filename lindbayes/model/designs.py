"""Which study designs have a meaning together, and what a model assumes of them."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.spells import Spells
from lindbayes.data.validation import refuse_rows
from lindbayes.errors import DataError, counted
from lindbayes.formula.design import Design
from lindbayes.laws.cured import CURE
from lindbayes.messages import option
from lindbayes.model.history import is_aft


def refuse_meaningless(design: Design, is_mixture_cure: bool, estimated: Collection[str]) -> None:
    """Raise if the data's design and the model have no meaning together."""
    data = design.data
    _refuse_clashing_columns(data)
    _refuse_unknown_exposure(design)
    if is_mixture_cure:
        _refuse_changing_mixture(changing_targets(design))
        if CURE in estimated and np.isfinite(data.cutoff).all(where=data.weights > 0):
            raise DataError(
                "Every row is in the data only because it failed by its cutoff, so the data say "
                "nothing of a share that never fails: it cancels from the likelihood. Leave the "
                "cure fraction out, and the family describes those who do fail."
            )


def _refuse_clashing_columns(data: Lifetimes) -> None:
    if data.background.any():
        refuse_rows(
            (data.background > 0) & data.event & (data.left < data.right),
            "A failure with a background hazard has no exact time",
            None,
            "Its probability would need the background hazard over the whole interval, and the "
            "data hold it at one time only. Give exact or right-censored times.",
        )
        if np.isfinite(data.cutoff).any():
            raise DataError(
                "A cutoff cannot go with background hazards: the chance of dying by the cutoff "
                "would need the background hazard at every age until then."
            )
    if (spells := data.spells) is not None:
        refuse_rows(
            np.isfinite(data.cutoff) & (spells.counts[spells.subject] > 1),
            "A subject with several spells has a cutoff",
            lambda row: f"subject {spells.label(row)}",
            "The chance of failing by the cutoff would need the covariates that the subject would "
            "have had after its failure. Give it one row, with its covariates at entry.",
        )


def changing_targets(design: Design) -> list[str]:
    """Name the targets whose covariates or groups change between some subject's spells."""
    if (spells := design.data.spells) is None:
        return []
    columns = [(t, terms.matrix) for t, terms in design.fixed.items()]
    columns += [(t, terms.offset) for t, terms in design.fixed.items() if terms.offset is not None]
    targets = [target for target, values in columns if spells.changes(values)]
    return list(dict.fromkeys([*targets, *changing_group_targets(design)]))


def changing_group_targets(design: Design) -> list[str]:
    """Name the targets whose group effects change between some subject's spells."""
    if (spells := design.data.spells) is None:
        return []
    terms = design.groups
    return [t.target for t in terms if spells.changes(t.index) or spells.changes(t.design)]


def _refuse_unknown_exposure(design: Design) -> None:
    """Raise if an AFT effect has covariates, and some subject's are unknown for a while."""
    if design.source.spells is None or not any(
        is_aft(target) and (terms.columns or target in changing_group_targets(design))
        for target, terms in design.fixed.items()
    ):
        return
    source = design.source
    spells: Spells = design.source.spells
    refuse_rows(
        spells.gaps(source.time),
        "A gap comes before the spell",
        lambda row: (
            f"subject {spells.label(row)}: from {source.time[spells.previous[row]]:g} to "
            f"{source.entry[row]:g}"
        ),
        "Under AFT exposure accumulates, so the covariates must be known throughout. Fill in the "
        "gap, or end the subject's follow-up there. Or use "
        + option("effect", "ph")
        + ", under which time in a gap is simply not at risk.",
    )
    if design.n_dropped and source.covariates is not None:
        lost = source.covariates[list(design.columns)].isna().any(axis=1).to_numpy()
        refuse_rows(
            ~lost & (spells.rank > 0) & lost[spells.previous],
            "A gap, where covariates are missing, comes before the spell",
            lambda row: f"subject {spells.label(row)}",
            "Under AFT exposure accumulates, so the covariates must be known throughout. Fill "
            "them in, or remove the subject's later spells too.",
        )


def _refuse_changing_mixture(changing: Collection[str]) -> None:
    """Raise if anything but an AFT effect changes in time, in a mixture cure model."""
    if others := [target for target in changing if not is_aft(target)]:
        raise DataError(
            f"The covariates of {', '.join(others)} change between a subject's spells. In a "
            "mixture cure model a unit is cured or not from time 0, so a spell has no hazard of "
            "its own. Let them act through "
            + option("effect", "aft")
            + ", or use "
            + option("cure", "non_mixture")
            + "."
        )


def exposure_notes(data: Lifetimes) -> list[str]:
    """Say what an accumulating exposure takes for the time before a subject was first seen."""
    if data.spells is None or not (late := int((data.entry[data.spells.rank == 0] > 0).sum())):
        return []
    return [
        f"{counted(late, 'subject')} entered late. Exposure before entry is taken to have "
        "accumulated under the covariates of the subject's first spell."
    ]
