"""The formula's encoding, learnt again from some rows alone, so that later rows play no part."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.errors import InputError
from igwr_bridge._problem.formula.encoding import Draft, Encoder, varies
from igwr_bridge._problem.formula.evaluation import Evaluation, recoded
from igwr_bridge._problem.formula.expression import Expression
from igwr_bridge._problem.formula.parsing import GivenFold
from igwr_bridge._problem.problem import Problem, Term
from igwr_bridge._problem.recipe import product
from igwr_bridge._problem.table import Labels, Table


@dataclass(frozen=True, eq=False)
class Relearnt:
    training: Problem
    X: Array  # of the new rows
    unseen: tuple[str, ...]  # terms in which a new row has a level that no training row has
    unlearnt: tuple[str, ...]  # terms that are constant in the training rows, or need more values


@dataclass(frozen=True, eq=False)
class Relearning:
    """It refers to the user's table, so it is never stored."""

    table: Table
    terms: list[tuple[Expression, ...]]  # the formula's
    rows: Ints  # the problem's, as positions in the table

    def of(self, training: Problem, kept: Ints, held: Ints) -> Relearnt:
        """`training` is the problem on the rows `kept`, and may lack some of the formula's terms.

        A term that cannot be learnt stays as a column of zeros, so that rules may still name it.
        """
        encoder = Encoder(self.table, self.rows[kept])
        drafts = encoder.terms([term for term in self.terms if _learnable(encoder, term)])
        drafts = [draft for draft in drafts if _has_a_column(encoder, draft)]
        design = encoder.design(drafts)
        values, strange = self._new_values(encoder, self.rows[held])
        own, positions = {}, iter(range(len(design.names)))
        for name, columns in design.terms.items():
            parts = [(next(positions), product(column, values)) for column in columns]
            own[name] = [(design.names[c], np.append(design.X[:, c], new)) for c, new in parts]
        unseen = [
            name for name, (first, *_) in design.terms.items() if strange & {f for f, _ in first}
        ]
        return _relearnt(training, own, unseen, len(held))

    def _new_values(
        self, encoder: Encoder, rows: Ints
    ) -> tuple[dict[int, Array | Labels], set[int]]:
        """Each factor's, and the factors with a new level. That takes the known levels' shares."""
        values, strange = dict[int, Array | Labels](), set()
        for k, (factor, known) in enumerate(encoder.evaluated()):
            evaluation = Evaluation(
                factor.expression, self.table, rows, factor.states, factor.texts
            )
            values[k] = new = evaluation.values(isinstance(known, Labels))
            if isinstance(known, Labels) and isinstance(new, Labels):
                codes, count = recoded(new, known.levels).codes, len(known.levels)
                shares = np.bincount(known.codes, minlength=count) / len(known.codes)
                values[k] = np.vstack([np.eye(count), shares])[codes]
                strange |= {k} if (codes < 0).any() else set()
        return values, strange


@dataclass(frozen=True, eq=False)
class GivenRelearning:
    """For a design that came encoded: whoever encoded it does so again for each fold."""

    encode: Callable[[Ints, Ints], GivenFold]
    rows: Ints  # the problem's, as positions in the table
    folds: dict[bytes, GivenFold] = field(default_factory=dict)  # by their held rows

    def for_folds(self, splits: Iterable[tuple[Ints, Ints]]) -> "GivenRelearning":
        """Asked beforehand, since R answers only on the thread that called."""
        folds = {
            held.tobytes(): self.encode(self.rows[kept], self.rows[held]) for kept, held in splits
        }
        return replace(self, folds=folds)

    @property
    def whole(self) -> list[str]:
        return list(dict.fromkeys(name for fold in self.folds.values() for name in fold.whole))

    def of(self, training: Problem, kept: Ints, held: Ints) -> Relearnt:
        fold = self.folds[held.tobytes()]
        own = {
            term: [(name, x) for name, x in columns.items() if varies(name, x[: len(kept)])]
            for term, columns in fold.columns.items()
        }
        return _relearnt(training, {t: own[t] for t in own if own[t]}, fold.unseen, len(held))


def _relearnt(
    training: Problem, own: dict[str, list[tuple[str, Array]]], unseen: Sequence[str], held: int
) -> Relearnt:
    """`own` has each learnt term's named columns, on the training rows and then the new ones."""
    names, n = [term.name for term in training.terms], training.n
    unlearnt = tuple(name for name in names if name not in own)
    terms, every = [], list[tuple[str, Array]]()
    for name in names if len(unlearnt) < len(names) else ():
        found = own.get(name, [(name, np.zeros(n + held))])
        terms.append(Term(name, tuple(range(len(every), len(every) + len(found)))))
        every += found
    X = np.column_stack([np.empty((n + held, 0)), *(column for _, column in every)])
    labels = tuple(label for label, _ in every)
    training = replace(training, X=X[:n], columns=labels, terms=tuple(terms))
    strange = tuple(name for name in names if name in own and name in unseen)
    return Relearnt(training, X[n:], strange, unlearnt)


def _learnable(encoder: Encoder, term: tuple[Expression, ...]) -> bool:
    """A polynomial needs more values than its degree, and a spline values beyond its knots."""
    try:
        encoder.terms([term])
    except InputError:
        return False
    return True


def _has_a_column(encoder: Encoder, draft: Draft) -> bool:
    values = dict(enumerate(value for _, value in encoder.evaluated()))
    return any(varies(name, product(column, values)) for name, column in draft.columns)
