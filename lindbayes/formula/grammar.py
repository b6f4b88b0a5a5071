"""The grammar of formulas: from text to terms and group terms.

A formula is saved with its result and read again on loading, so none of it is ever executed.
Its tokens are respelt for Python's parser, and the tree is only walked.
"""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from itertools import product

from lindbayes.formula.expression import check, columns_in, spell
from lindbayes.formula.spelling import composed

_TOKEN = re.compile(
    r"""\s*(?:
        `(?P<quoted>[^`]+)`
      | (?P<literal>'[^']*'|"[^"]*"|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?:True|False)(?![\w.]))
      | (?P<name>[^\W\d][\w.]*)
      | (?P<sign>\*\*|\|\||//|[<>=!]=|[-+*/%^:|&~!<>=,()\[\]{}])
    )""",
    re.VERBOSE,
)
# Outside calls, Python operators of the right precedence replace the formula's.
_TERM_OPERATORS = {":": "**", "||": "^"}
# Within calls, Python's words bind as R's signs do: more loosely than comparisons.
_LOGICAL_WORDS = {"&": "and", "|": "or"}
_OPERAND = re.compile(r"""\s*[\w`'"({!~]""")
_MOST_TOKENS, _MOST_TERMS = 2000, 1000

type Term = tuple[str, ...]
"""The names of the factors that are multiplied together."""


class Version1Formula(str):
    """A formula from a result saved in format 1, which keeps the meaning that it had then.

    ``&``, ``|`` and ``~`` bind as in Python, True and False are only numbers, B-splines are
    always centred, and Unicode's composed and decomposed forms are different levels.
    """


@dataclass
class Part:
    """The fixed part of a formula, or the left of a group term."""

    terms: list[Term] = field(default_factory=list)
    has_intercept: bool = True
    factors: dict[str, ast.expr] = field(default_factory=dict)
    """The expression of each factor in the terms: a column, or a call."""
    is_version_1: bool = False
    is_uncorrelated: bool = False
    """Whether it is one slope of a term such as ``(x||id)``."""

    @property
    def columns(self) -> list[str]:
        """The columns that the terms read."""
        return sorted({name for node in self.factors.values() for name in columns_in(node)})


type Group = tuple[Part, tuple[str, ...]]
"""The effects that vary by level, and the columns whose combinations are the levels."""


def parse(formula: str) -> tuple[Part, list[Group]]:
    """Read a formula into its fixed part and its group terms."""
    if not isinstance(formula, str):
        raise ValueError(f"A formula is text, such as 'age + sex'; got {formula!r}.")
    return _parsed(formula)


# A comparison or a study reads one formula for every fit. Nothing changes what this gives.
@lru_cache(maxsize=64, typed=True)
def _parsed(formula: str) -> tuple[Part, list[Group]]:
    groups: list[Group] = []
    try:
        is_version_1 = isinstance(formula, Version1Formula)
        return _Algebra(is_version_1).part(_tree(formula, is_version_1), groups), groups
    except (SyntaxError, RecursionError, MemoryError):
        problem = (
            "Join terms with +, close every bracket, and put a column name that holds spaces or "
            "signs in backticks, as in `blood pressure`."
        )
    except ValueError as error:
        problem = str(error)
    raise ValueError(f"Cannot read the formula {formula[:200]!r}. {problem}")


def _tree(formula: str, is_version_1: bool) -> ast.expr:
    text, position = formula.strip().removeprefix("~"), 0
    atoms: list[str] = []
    source: list[str] = []
    calls = [False]
    """For each open bracket, whether it is within a call."""
    negations: list[int] = []
    """For each ``!`` whose operand has not ended, the number of brackets open around it."""
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            raise SyntaxError
        if len(source) > _MOST_TOKENS:
            raise ValueError(f"It has more than {_MOST_TOKENS} names and signs: shorten it.")
        position, sign = token.end(), token["sign"]
        if calls[-1] and token["name"]:
            sign = _word_as_sign(token["name"], source[-1], text[position:])
        while negations and negations[-1] == len(calls) and sign in ("&", "|", ",", ")", "]", "}"):
            negations.pop()
            source.append(")")
        if sign is None:
            source.append(f"_{len(atoms)}")
            atoms.append(token[0].strip())
        elif sign in "([{":
            calls.append(calls[-1] or sign == "{" or bool(source and source[-1][0] == "_"))
            source.append({"{": "I("}.get(sign, sign))
        elif sign in ")]}":
            calls = calls[:-1] or [False]
            source.append(sign.replace("}", ")"))
        elif calls[-1] and sign == "!":
            negations.append(len(calls))
            source.append("(not")
        elif calls[-1] and sign in _LOGICAL_WORDS and not is_version_1:
            source.append(_LOGICAL_WORDS[sign])
        elif calls[-1]:
            source.append(sign.replace("^", "**"))
        elif sign == "~":
            raise ValueError("Give only its right-hand side: the data hold the times.")
        elif sign in ("|", "||") and len(calls) == 1:
            raise ValueError("Put each group term in brackets on its own: age + (1|id).")
        elif sign in ("^", "**") and (order := re.match(r"\s*([1-9])\b", text[position:])):
            source.append(f"[{order[1]}]")
            position += order.end()
        elif sign in ("^", "**"):
            raise ValueError("For a power of a column, write I(age**2).")
        else:
            source.append(_TERM_OPERATORS.get(sign, sign))
    tree = ast.parse(" ".join(source), mode="eval").body
    if is_version_1:
        return _Restore(atoms).visit(tree)
    atoms = [composed(atom) if atom[0] in "'\"" else atom for atom in atoms]
    return _Restore(atoms).visit(_Logic().visit(tree))


def _word_as_sign(word: str, before: str, after: str) -> str | None:
    """Read "and", "or" and "not" as operators where they cannot be the names of columns."""
    if before[0] in "_)]":
        return {"and": "&", "or": "|"}.get(word)
    return "!" if word == "not" and _OPERAND.match(after) else None


class _Logic(ast.NodeTransformer):
    """Turn Python's logical words back into signs, now that they have been bound."""

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        sign = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
        return reduce(lambda a, b: ast.BinOp(a, sign, b), map(self.visit, node.values))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        node.op = ast.Invert() if isinstance(node.op, ast.Not) else node.op
        node.operand = self.visit(node.operand)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        """Let ``~age > 50`` negate the comparison, unless brackets say otherwise."""
        match node.left:
            case ast.UnaryOp(ast.Invert(), operand) if node.left.col_offset == node.col_offset:
                node.left = operand
                return ast.UnaryOp(ast.Invert(), self.visit(node))
        return self.generic_visit(node)


@dataclass
class _Restore(ast.NodeTransformer):
    """Put back the names and literals, which Python's parser never saw."""

    atoms: list[str]

    def _atom(self, placeholder: str) -> str:
        return placeholder if placeholder == "I" else self.atoms[int(placeholder[1:])]

    def visit_Name(self, node: ast.Name) -> ast.expr:
        atom = self._atom(node.id)
        if atom[0] in "'\"":
            return ast.Constant(atom[1:-1])
        if atom in ("True", "False"):
            return ast.Constant(atom == "True")
        if atom[0].isdecimal() or atom[0] == ".":
            return ast.Constant(int(atom) if atom.isdecimal() and len(atom) < 16 else float(atom))
        return ast.Name(atom.strip("`"))

    def visit_keyword(self, node: ast.keyword) -> ast.keyword:
        return ast.keyword(node.arg and self._atom(node.arg), self.visit(node.value))


class _Algebra:
    """Wilkinson's rules for terms."""

    def __init__(self, is_version_1: bool) -> None:
        self._is_version_1 = is_version_1
        self._factors: dict[str, ast.expr] = {}

    def part(self, node: ast.expr, groups: list[Group] | None) -> Part:
        """Read a sum of terms, adding its group terms to `groups` if it may have any."""
        terms: list[Term] = []
        has_intercept = True
        for added, item in _summands(node):
            match item:
                case ast.Constant(value=0 | 1 as value):
                    has_intercept = added == bool(value)
                case ast.BinOp(op=ast.BitOr() | ast.BitXor()) if added and groups is not None:
                    groups += self._groups(item)
                case _:
                    terms = _combined(terms, self._terms(item), added)
        factors = {name: self._factors[name] for term in terms for name in term}
        return Part(sorted(terms, key=len), has_intercept, factors, self._is_version_1)

    def _groups(self, node: ast.BinOp) -> list[Group]:
        whole = self.part(node.left, None)
        parts = [whole]
        if isinstance(node.op, ast.BitXor):
            parts = [replace(whole, terms=[], factors={})] if whole.has_intercept else []
            for term in whole.terms:
                factors = {name: whole.factors[name] for name in term}
                parts.append(Part([term], False, factors, self._is_version_1, is_uncorrelated=True))
        if not whole.terms and not whole.has_intercept:
            raise ValueError("A group term needs an effect, as in (1|id).")
        levels = [tuple(map(self._grouping_column, term)) for term in self._terms(node.right)]
        return [(part, columns) for columns in levels for part in parts]

    def _grouping_column(self, factor: str) -> str:
        match self._factors[factor]:
            case ast.Name(name) | ast.Call(ast.Name("C"), [ast.Name(name)], []):
                return name
        raise ValueError(f"Groups are named by a column, not by {factor}: add it to the data.")

    def _terms(self, node: ast.expr) -> list[Term]:
        match node:
            case ast.Name() | ast.Call():
                check(node)
                if ast.dump(self._factors.setdefault(spell(node), node)) != ast.dump(node):
                    raise ValueError(f"{spell(node)} is both a column and a call: rename it.")
                return [(spell(node),)]
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                return _combined(self._terms(left), self._terms(right), isinstance(op, ast.Add))
            case ast.BinOp(left, ast.Pow(), right):
                return _crossed(self._terms(left), self._terms(right))
            case ast.BinOp(left, ast.Mult(), right):
                first, second = self._terms(left), self._terms(right)
                return _distinct(first + second + _crossed(first, second))
            case ast.BinOp(left, ast.Div(), right):
                outer = self._terms(left)
                everything = tuple(name for term in outer for name in term)
                return _distinct(outer + _crossed([everything], self._terms(right)))
            case ast.Subscript(base, ast.Constant(int(order))):
                terms = singles = self._terms(base)
                if len(singles) == 1:
                    raise ValueError(f"For a power, write I({':'.join(terms[0])}**{order}).")
                for _ in range(min(order, len(singles)) - 1):
                    terms = _distinct(terms + _crossed(terms, singles))
                return terms
            case ast.BinOp(op=ast.BitOr() | ast.BitXor()):
                raise ValueError(
                    "Add each group term on its own: (1|id), (1 + x|id), (1|a/b) for nested "
                    "factors or (1|a) + (1|b) for crossed ones."
                )
        raise ValueError(f"{spell(node)} is not a term. Put arithmetic and comparisons in I(...).")


def _summands(node: ast.expr) -> list[tuple[bool, ast.expr]]:
    """List the items of a sum in order, each with whether it is added or removed."""
    items = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        items.append((isinstance(node.op, ast.Add), node.right))
        node = node.left
    items.append((True, node))
    return [
        (added == isinstance(item.op, ast.UAdd), item.operand)
        if isinstance(item, ast.UnaryOp)
        else (added, item)
        for added, item in reversed(items)
    ]


def _combined(terms: list[Term], others: list[Term], added: bool) -> list[Term]:
    if added:
        return _distinct(terms + others)
    removed = set(map(frozenset, others))
    return [term for term in terms if frozenset(term) not in removed]


def _crossed(first: list[Term], second: list[Term]) -> list[Term]:
    return _distinct([tuple(dict.fromkeys(a + b)) for a, b in product(first, second)])


def _distinct(terms: list[Term]) -> list[Term]:
    distinct: dict[frozenset[str], Term] = {}
    for term in terms:
        distinct.setdefault(frozenset(term), term)
    if len(distinct) > _MOST_TERMS:
        raise ValueError(f"It expands to more than {_MOST_TERMS} terms: use fewer interactions.")
    return list(distinct.values())
