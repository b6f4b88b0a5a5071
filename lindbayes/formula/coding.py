"""Which levels of a term's categories get a column, so that no term repeats an earlier one.

This is the algorithm of patsy. A term spans one piece for each subset of its categories, with each
of them coded by contrasts; it keeps the pieces that no earlier term has. R's rule gives the same
columns for a formula that holds all the margins of its interactions.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from lindbayes.formula.grammar import Term

type Coding = dict[str, bool]
"""The factors of a block of columns, each with whether all its levels get a column."""

_MOST_CROSSED = 6


def codings(terms: Sequence[Term], categories: Collection[str]) -> Iterator[Coding]:
    """Yield the terms' blocks of columns. The intercept is the empty term, and has no block."""
    spanned: set[frozenset[str]] = set()
    for term in terms:
        crossed = [name for name in term if name in categories]
        if len(crossed) > _MOST_CROSSED:
            raise ValueError(f"The term {':'.join(term)} crosses more than six factors.")
        slopes = frozenset(term) - set(crossed)
        subsets = [s for size in range(len(crossed) + 1) for s in combinations(crossed, size)]
        pieces = [dict.fromkeys(s, False) for s in subsets if slopes.union(s) not in spanned]
        spanned.update(map(slopes.union, subsets))
        while _merge_one(pieces):
            pass
        for piece in pieces:
            if term:
                yield {
                    name: piece.get(name, True) for name in term if name in slopes or name in piece
                }


def _merge_one(pieces: list[Coding]) -> bool:
    """Join a piece to one that has the contrasts of one more factor, which gets all its levels."""
    for (place, short), (_, long) in combinations(enumerate(pieces), 2):
        if len(long) == len(short) + 1 and short.items() <= long.items():
            (extra,) = long.keys() - short.keys()
            long[extra] = True
            del pieces[place]
            return True
    return False


def has_margins(factor: str, terms: Sequence[Term], categories: Collection[str]) -> bool:
    """Tell whether the terms span each of their own that has this factor, with it left out.

    If so, a constant added to the factor changes only how the model is parameterised.
    """
    margins = [set(term) - {factor} for term in terms if factor in term]
    return all(
        any(margin <= set(term) and set(term) - margin <= set(categories) for term in terms)
        for margin in margins
    )
