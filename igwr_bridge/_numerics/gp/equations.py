"""The mixed-model equations of the blocks. Nothing here depends on the number of rows."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._numerics.gp.design import Design, Kind
from igwr_bridge._numerics.gp.evidence import cholesky
from igwr_bridge._numerics.gp.lapack import solve_lower

_RIDGE = 1e-11  # of the diagonal, which keeps dependent columns and exact fits clear of rounding


@dataclass(frozen=True, eq=False)
class Solution:
    effects: Array  # (width,) posterior means
    root: Array  # (width, width) of their covariance
    squares: float  # the response's, under the whole model's precision
    traces: Array  # (width,) each column's degrees of freedom
    # By block, the effects' derivative in the logarithm of its variance.
    sensitivities: dict[tuple[int, Kind], Array]


class Equations:
    """A block that is in has a prior, which is given by its lower Cholesky factor R."""

    def __init__(self, design: Design, gram: Array) -> None:
        gram[np.diag_indices_from(gram)] *= 1 + _RIDGE
        gram[-1, -1] += _RIDGE
        self.design, self._gram = design, gram
        self._roots: dict[tuple[int, Kind], Array] = {}
        # R'G and R'GR, in the rows of the blocks that are in.
        self._half, self._whole = np.zeros(gram.shape), np.zeros(gram.shape)

    def set(self, term: int, roots: dict[Kind, Array]) -> None:
        """Make these the term's only blocks."""
        self._roots = {key: root for key, root in self._roots.items() if key[0] != term}
        for kind, root in roots.items():
            own = self._span(term, kind, root)
            self._roots[term, kind] = root
            self._half[own] = root.T @ self._gram[own]
            inside = self._inside(list(self._roots))
            block = self._half[inside[:, None], own] @ root
            self._whole[inside[:, None], own], self._whole[own[:, None], inside] = block, block.T

    def _span(self, term: int, kind: Kind, root: Array) -> Ints:
        """A surface or a trend may have fewer functions than the design offers."""
        span, width = self.design.spans[term, kind], self.design.terms[term].basis.width
        columns = np.arange(span.start, span.stop)
        if kind in ("surface", "trend"):
            return columns.reshape(width, -1)[:, : len(root) // width].ravel()
        return columns

    def _inside(self, keys: list[tuple[int, Kind]]) -> Ints:
        return np.concatenate(
            [np.empty(0, np.intp), *(self._span(*k, self._roots[k]) for k in keys)]
        )

    def _factor(self, inside: Ints) -> Array:
        matrix = self._whole.take(inside, axis=0).take(inside, axis=1)
        matrix[np.diag_indices_from(matrix)] += 1
        return cholesky(matrix)

    def without(self, term: int) -> "Others":
        inside = self._inside([key for key in self._roots if key[0] != term])
        return Others(self._gram, self._half, inside, self._factor(inside))

    def solve(self, design: Design) -> Solution:
        """`design` has just the blocks that are in."""
        keys = list(design.spans)
        inside = self._inside(keys)
        inverse = lapack.dtrtri(self._factor(inside).T, lower=0, overwrite_c=1)[0].T
        projected = inverse @ self._half[inside, -1]
        root = np.vstack([self._roots[key] @ inverse[:, design.spans[key]].T for key in keys])
        squares = max(self._gram[-1, -1] - projected @ projected, _RIDGE * self._gram[-1, -1] / 2)
        white, traces = projected @ inverse, 1 - (inverse**2).sum(axis=0)
        moves = {key: root @ (inverse[:, own] @ white[own]) for key, own in design.spans.items()}
        return Solution(root @ projected, root, float(squares), traces, moves)


@dataclass(frozen=True, eq=False)
class Others:
    """The model without one term."""

    gram: Array
    half: Array
    inside: Ints
    factor: Array

    def schur(self, columns: Ints) -> Array:
        """Of these columns, and last the response."""
        own = np.append(columns, len(self.gram) - 1)
        gram = self.gram[np.ix_(own, own)]
        if not len(self.inside):
            return gram
        across = self.half[np.ix_(self.inside, own)]
        half = solve_lower(self.factor, across)
        return gram - half.T @ half
