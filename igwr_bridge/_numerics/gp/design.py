"""The columns of all blocks, side by side.

The narrow columns do not depend on the place. They are each term's straight ones, its curve's, and
its trend's, which are the straight ones times functions of time. A surface's columns are its term's
straight ones times the eigenfunctions, and a product's are the trend's first few times those.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics.gp.terms import TermBasis

Kind = Literal["linear", "curve", "trend", "surface", "product"]
CONSTANT = -1  # the intercept's number among the terms
_PRODUCT = 5, 16  # functions of time, and of place


@dataclass(frozen=True, eq=False)
class TermColumns:
    basis: TermBasis
    curved: bool = False
    functions: int = 0  # of its surface
    periods: int = 0  # functions of its trend
    product: bool = False  # only of a term of one column

    @property
    def factors(self) -> tuple[int, int]:
        """How many functions of time, and of place, its product has."""
        return min(self.periods, _PRODUCT[0]) * self.product, min(self.functions, _PRODUCT[1])


@dataclass(frozen=True, eq=False)
class Design:
    terms: Mapping[int, TermColumns]

    @cached_property
    def spans(self) -> dict[tuple[int, Kind], slice]:
        """Where each block lies. The narrow ones come first."""
        sizes: dict[tuple[int, Kind], int] = {}
        for t, term in self.terms.items():
            sizes[t, "linear"] = term.basis.width
            sizes[t, "curve"] = term.basis.curve.size if term.curved and term.basis.curve else 0
            sizes[t, "trend"] = term.basis.width * term.periods
        sizes |= {(t, "surface"): c.basis.width * c.functions for t, c in self.terms.items()}
        sizes |= {(t, "product"): math.prod(c.factors) for t, c in self.terms.items()}
        ends = np.cumsum(list(sizes.values())).tolist()
        return {
            key: slice(end - n, end) for (key, n), end in zip(sizes.items(), ends, strict=True) if n
        }

    @property
    def sizes(self) -> dict[tuple[int, Kind], int]:
        return {key: span.stop - span.start for key, span in self.spans.items()}

    @property
    def width(self) -> int:
        return max(span.stop for span in self.spans.values())

    @property
    def functions(self) -> int:
        return max(term.functions for term in self.terms.values())

    @property
    def coefficients(self) -> int:
        return sum(term.basis.width for term in self.terms.values())

    def straight(self, X: Array) -> Array:
        return np.hstack([term.basis.straight(X) for term in self.terms.values()])

    def extremities(self, X: Array) -> dict[int, Array]:
        """How far each term's columns lie from their mean."""
        squares = {
            t: term.basis.straight(X) ** 2 for t, term in self.terms.items() if t != CONSTANT
        }
        return {t: np.log1p(each.mean(axis=1)) for t, each in squares.items()}

    def narrow(self, X: Array, periods: Mapping[int, Array] | None = None) -> Array:
        """`periods` are, by term, values that take the place of the functions of time."""
        parts = []
        for t, term in self.terms.items():
            parts.append(straight := term.basis.straight(X))
            if term.curved and term.basis.curve:
                parts.append(term.basis.curve(straight[:, 0]))
            if term.periods and term.basis.periods:
                values = periods[t] if periods else term.basis.periods(X[:, -1], term.periods)
                parts.append((straight[:, :, None] * values[:, None]).reshape(len(X), -1))
        return np.hstack(parts)

    def _products(self) -> list[tuple[int, int, slice]]:
        """Each narrow column that has a surface: its term, itself, and that surface's columns."""
        found = []
        for t, term in self.terms.items():
            for k in range(term.basis.width if term.functions else 0):
                start = self.spans[t, "surface"].start + k * term.functions
                found.append(
                    (t, self.spans[t, "linear"].start + k, slice(start, start + term.functions))
                )
            count, size = term.factors
            for k in range(count):
                start = self.spans[t, "product"].start + k * size
                found.append((t, self.spans[t, "trend"].start + k, slice(start, start + size)))
        return found

    def matrix(
        self, narrow: Array, functions: Array | Mapping[int, Array], response: Array | None = None
    ) -> Array:
        """All columns, with any response last. The functions' values may go by term."""
        out = np.empty((len(narrow), self.width + (response is not None)))
        out[:, : narrow.shape[1]] = narrow
        for t, column, span in self._products():
            values = functions[t] if isinstance(functions, Mapping) else functions
            np.multiply(values[:, : span.stop - span.start], narrow[:, [column]], out=out[:, span])
        if response is not None:
            out[:, -1] = response
        return out

    def times(self, narrow: Array, functions: Array, effects: Array) -> Array:
        """The matrix times (width, b) effects."""
        out = narrow @ effects[: narrow.shape[1]]
        for _, column, span in self._products():
            out += (functions[:, : span.stop - span.start] * narrow[:, [column]]) @ effects[span]
        return out
