"""From the text of a formula to its terms. formulaic does the algebra of + - * : / and ^."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError
from igwr_bridge._base.limits import MAX_COLUMNS
from igwr_bridge._problem.formula.expression import (
    NAME,
    NUMBER,
    QUOTED,
    STRING,
    Expression,
    unquote,
)
from igwr_bridge._problem.formula.operators import r_parser
from igwr_bridge._problem.names import has_column
from igwr_bridge._problem.table import Table

_MOST_CHARACTERS = 200_000
_MOST_PRODUCTS = 40 * MAX_COLUMNS  # formed on the way, before repeats are merged
_TOKEN = re.compile(
    rf"\s*(?:(?P<quoted>{QUOTED})|(?P<number>{NUMBER})|(?P<call>{NAME}\s*\(|\{{)|(?P<name>{NAME})"
    r"|(?P<sign>%in%|\*\*|[-+*:/^()~])|(?P<other>\S))"
)
_BRACKET = re.compile(rf"{QUOTED}|{STRING}|(?P<open>[({{])|(?P<close>[)}}])")
_EXAMPLE = '"y ~ a + b"'


@dataclass(frozen=True, eq=False)
class GivenFold:
    """A design as one fold's training rows alone encode it."""

    columns: dict[str, dict[str, Array]]  # by term and name: the training rows, then the held ones
    unseen: Sequence[str]  # terms in which a held row has a value unknown to the training rows
    whole: Sequence[str]  # variables that depend on other rows, and stay as all rows gave them


@dataclass(frozen=True)
class GivenDesign:
    """A design that is already encoded: numeric columns of the data, grouped into named terms."""

    response: str
    terms: dict[str, Sequence[str]]
    offset: str | None = None  # a column
    sources: Sequence[str] = ()  # columns that others were computed from: checked, never fitted
    # From the positions of a fold's training and held rows. Forecasts use it.
    encode_fold: Callable[[Ints, Ints], GivenFold] | None = None


@dataclass(frozen=True)
class Formula:
    """Each term is a product of factors. `dotted` are the columns that came in through `.`."""

    response: Expression
    terms: list[tuple[Expression, ...]]
    dotted: tuple[str, ...]
    offsets: tuple[Expression, ...] = ()
    sources: tuple[str, ...] = ()

    @property
    def factors(self) -> list[Expression]:
        return [self.response, *(factor for term in self.terms for factor in term), *self.offsets]

    @property
    def text(self) -> str:
        def spelled(factor: Expression) -> str:
            whole = factor.column is not None or re.fullmatch(rf"{NAME}\(.*\)", factor.text)
            return factor.text if whole else f"I({factor.text})"

        terms = (":".join(map(spelled, term)) for term in [*self.terms, *zip(self.offsets)])
        return f"{spelled(self.response)} ~ {' + '.join(terms) or 1}"


Token = str | Expression
Dot = Callable[[Expression, list[Expression]], list[str]]


def parse_formula(text: Any, table: Table, dot: Dot) -> Formula:
    """`dot` gives the columns that `.` stands for, from the response and the named factors."""
    if not isinstance(text, str):
        raise InputError(f"formula must be text such as {_EXAMPLE}; got {type(text).__name__}.")
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"The formula is longer than {_MOST_CHARACTERS:,} characters. Shorten it.")
    tokens = _tokens(text, table) if "~" in text else []
    if tokens.count("~") != 1 or tokens[1:2] != ["~"] or not isinstance(tokens[0], Expression):
        raise InputError(
            f"A formula is one response, a ~ and the predictors, such as {_EXAMPLE}; got "
            f"{text[:200]!r}. Put a computed response in I(), and an odd name in backticks."
        )
    response, right = tokens[0], tokens[2:]
    if not right:
        raise InputError(
            f'The formula has no predictor. Give some, as in {_EXAMPLE}, or write "y ~ 1" for none.'
        )
    named = [token for token in right if isinstance(token, Expression)]
    dotted = [Expression.of_column(name) for name in dot(response, named)] if "." in right else []
    if "." in right and not dotted:
        raise InputError("`.` finds no numeric column to use. Name the predictors in the formula.")
    terms, offsets = _without_offsets(_expand(text, right, named, dotted), [response, *named])
    if any(factor.text == response.text for term in terms for factor in term):
        raise InputError(f"The response {response.text} is among the predictors. Remove it there.")
    used = {factor.column for term in terms for factor in term} - {f.column for f in named}
    taken = tuple(f.columns[0] for f in dotted if f.column in used)
    return Formula(response, terms, taken, offsets)


def _without_offsets(
    terms: list[tuple[Expression, ...]], named: list[Expression]
) -> tuple[list[tuple[Expression, ...]], tuple[Expression, ...]]:
    offsets = {f.text: f for f in named if f.function == "offset"}
    holding = [term for term in terms if any(f.text in offsets for f in term)]
    if len(holding) != len(offsets) or any(len(term) > 1 for term in holding):
        raise InputError(
            'offset() must be added to the predictors as a term of its own, as in "y ~ a + '
            'offset(log(exposure))". To subtract one, write offset(-z).'
        )
    return [term for term in terms if term not in holding], tuple(offsets.values())


def too_many_columns(count: int | str) -> InputError:
    return InputError(
        f"The model has {count} candidate columns; the limit is {MAX_COLUMNS}. Use fewer "
        "predictors, interactions or category levels."
    )


def _tokens(text: str, table: Table) -> list[Token]:
    tokens: list[Token] = []
    at = 0
    while found := _TOKEN.match(text, at):
        at, kind = found.end(), found.lastgroup
        word = found[str(kind)]
        if kind == "other":
            raise _unreadable(text, f"{word!r} has no meaning there", table)
        if kind == "call":
            at = _closing(text, at)
            source = text[found.start(kind) : at]
            word = f"I({source[1:-1]})" if word == "{" else source
        try:
            if kind == "call":
                tokens.append(Expression.parse(word, table.names))
            elif kind == "sign" or word == "." or _is_number(kind, word, tokens, table):
                tokens.append(word)
            else:
                tokens.append(Expression.of_column(table.find(unquote(word))))
        except InputError as error:
            raise InputError(f"{error}{_backtick_hint(text, table)}") from None
    return tokens


def _is_number(kind: str | None, word: str, before: list[Token], table: Table) -> bool:
    """A number such as 2020 is a column's name, unless it is a power or the intercept."""
    if kind != "number":
        return False
    if before[-1:] in (["^"], ["**"]) or (word in ("0", "1") and "~" in before):
        return True
    if not has_column(word, table.names):
        raise InputError(f"The number {word} is no term. Put arithmetic in I(), as in I(2 * a).")
    return False


def _closing(text: str, start: int) -> int:
    depth = 1
    for found in _BRACKET.finditer(text, start):
        depth += bool(found["open"]) - bool(found["close"])
        if depth == 0:
            return found.end()
    raise _unreadable(text, "a bracket is never closed")


def _backtick_hint(text: str, table: Table) -> str:
    bare = re.sub(QUOTED, "", text).casefold()
    odd = [
        n for n in table.names if n.strip() and not re.fullmatch(NAME, n) and n.casefold() in bare
    ]
    return f" Write the column {odd[0]!r} in backticks: `{odd[0]}`." if odd else ""


def _unreadable(text: str, why: str, table: Table | None = None) -> InputError:
    hint = "" if table is None else _backtick_hint(text, table)
    return InputError(f"Cannot read the formula {text[:200]!r}: {why}.{hint}")


def _expand(
    text: str, tokens: list[Token], named: list[Expression], dotted: list[Expression]
) -> list[tuple[Expression, ...]]:
    """formulaic sees only stand-ins, so that it neither evaluates nor respells a factor."""
    from formulaic.errors import FormulaicError

    factors = {factor.text: factor for factor in (*named, *dotted)}
    if len(factors) > 4 * MAX_COLUMNS:
        raise too_many_columns(f"{len(factors):,}")
    alias = {name: f"f{k}" for k, name in enumerate(factors)}
    by_alias = {alias[name]: factor for name, factor in factors.items()}
    dot = f"({' + '.join(alias[factor.text] for factor in dotted)})"
    source = " ".join(
        alias[t.text] if isinstance(t, Expression) else dot if t == "." else t for t in tokens
    )
    parser = r_parser()
    try:
        _check_size(parser.get_ast(source))
        terms = [[factor.expr for factor in term.factors] for term in parser.get_terms(source).root]
    except InputError:
        raise
    except (FormulaicError, ValueError, TypeError, RecursionError, StopIteration) as error:
        why = re.sub(r"\bf\d+\b", lambda f: by_alias[f[0]].text, str(error).split("\n")[0])
        raise _unreadable(text, why.rstrip(".") or "its operators do not fit") from None
    if ["1"] not in terms:
        raise InputError(
            "The intercept is always in the model. Remove the - 1 or 0 from the formula."
        )
    if len(terms) - 1 > MAX_COLUMNS:
        raise too_many_columns(f"at least {len(terms) - 1:,}")
    if any(name not in by_alias for term in terms if term != ["1"] for name in term):
        raise _unreadable(text, "a number cannot be part of an interaction")
    return [tuple(by_alias[n] for n in term) for term in sorted(terms, key=len) if term != ["1"]]


def _check_size(root: Any) -> None:
    """Refuse a formula such as (.)^9 before its terms are listed."""
    nodes = [root]
    for node in nodes:
        nodes.extend(getattr(node, "args", ()))
    size: dict[int, float] = {}
    for node in reversed(nodes):
        parts = [size[id(arg)] for arg in getattr(node, "args", ())]
        symbol = node.operator.symbol if parts else ""
        if symbol in ("^", "**"):
            power = float(getattr(node.args[1], "token", "1"))
            count = max(parts[0], 2) ** min(power, 20)
        elif symbol in ("*", ":", "in"):
            count = math.prod(parts) + sum(parts) * (symbol == "*")
        else:
            count = sum(parts) or 1
        if count > _MOST_PRODUCTS:
            raise too_many_columns("too many")
        size[id(node)] = count
