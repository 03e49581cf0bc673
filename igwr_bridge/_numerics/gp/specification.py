"""What is to be fitted: the rows, the terms with what is known of them, and the priors."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._families import Family
from igwr_bridge._numerics.gp.constants import Approximations, Priors
from igwr_bridge._numerics.gp.design import CONSTANT, Design, Kind, TermColumns
from igwr_bridge._numerics.gp.roles import Fixed, Shapes
from igwr_bridge._numerics.gp.rows import PlacedRows
from igwr_bridge._numerics.gp.surfaces import SurfacePriors
from igwr_bridge._numerics.gp.terms import TermBasis
from igwr_bridge._numerics.subsets.rules import Rules

_FEWEST_FUNCTIONS = 8
_ROWS_A_COLUMN = 6
# A term's surface is tried unasked if it has at most so many columns, and so many rows carry them.
WIDEST_TRIED, FEWEST_ROWS = 25, 5


@dataclass(frozen=True, eq=False)
class Sample:
    """A Gaussian `y` is standardised, and has no offset."""

    rows: PlacedRows
    y: Array
    weights: Array
    offset: Array

    def take(self, some: Ints) -> "Sample":
        places, place = np.unique(self.rows.place[some], return_inverse=True)
        rows = replace(self.rows, X=self.rows.X[some], place=place, points=self.rows.points[places])
        return Sample(rows, self.y[some], self.weights[some], self.offset[some])


@dataclass(frozen=True, eq=False)
class Specification:
    family: Family
    bases: Mapping[int, TermBasis]  # the intercept and each term that may be in
    fixed: Mapping[int, Fixed]
    rules: Rules
    size: int | None = None
    priors: Priors = field(default_factory=Priors)
    limits: Approximations = field(default_factory=Approximations)

    @property
    def flat(self) -> float:
        """The prior variance of a term that is forced in."""
        priors = self.priors
        return priors.flat_variance if self.family.least_squares else priors.flat_link_variance

    @property
    def flat_columns(self) -> int:
        return sum(basis.width for t, basis in self.bases.items() if self.fixed[t].included)

    @property
    def plain(self) -> bool:
        """No slope may vary or curve, so the model is universal kriging, with equal variances."""
        slopes = (t for t in self.bases if t != CONSTANT)
        return not any(
            self.fixed[t].varying is not False or self.bases[t].curve or self.bases[t].periods
            for t in slopes
        )

    @property
    def joint(self) -> bool:
        """Whether the intercept may have a process in space and time together."""
        return bool(self.bases[CONSTANT].periods) and self.fixed[CONSTANT].varying is not False

    def is_panel(self, rows: PlacedRows) -> bool:
        return self.joint and 2 * len(rows.points) < len(rows)

    def start(self, n: int) -> set[int]:
        """The terms that are in at first: those forced in, then as many as the rows can bear."""
        inside, room = {t for t, fixed in self.fixed.items() if fixed.included}, n / _ROWS_A_COLUMN
        for t, basis in self.bases.items():
            if t not in inside and basis.width <= room:
                inside, room = inside | {t}, room - basis.width
        return inside

    def may_vary(self, term: int, rows: PlacedRows) -> bool:
        """By a surface. The intercept has the process too."""
        fixed = self.fixed[term]
        if term == CONSTANT:
            free = fixed.varying is not False and fixed.range is None
            return free and (len(rows.points) > self.limits.knots or self.is_panel(rows))
        return self.is_tried(term, rows) if fixed.varying is None else fixed.varying

    def is_tried(self, term: int, rows: PlacedRows) -> bool:
        enough = len(rows) / self.fixed[term].kurtosis >= FEWEST_ROWS
        return self.bases[term].width <= WIDEST_TRIED and enough

    def shapes(self, rows: PlacedRows) -> dict[int, Shapes]:
        """A panel's places may each have a level of their own, which needs the shortest ranges."""
        priors, first, trends = self.priors, self.limits.eigenfunctions[0], None
        wide = replace(priors, surface_ranges=priors.trend_ranges)
        if periods := next((b.periods for b in self.bases.values() if b.periods), None):
            in_time = replace(wide, surface_range=priors.trend_range)
            trends = SurfacePriors(periods.basis, in_time, *self.limits.periods)
        found = dict.fromkeys(self.bases, Shapes(SurfacePriors(rows.basis, priors, first), trends))
        if self.is_panel(rows):
            found[CONSTANT] = Shapes(SurfacePriors(rows.basis, wide, first), trends)
        return found

    def candidates(
        self, fitted: Design, grown: Set[tuple[int, Kind]], rows: PlacedRows, surfaces: bool
    ) -> Design:
        """Every block that may be in. Many terms share a budget for the surfaces not yet in.

        `grown` are the blocks that need more functions. Without `surfaces`, no slope changes.
        """
        first, largest = (min(size, rows.basis.size) for size in self.limits.eigenfunctions)
        columns = sum(min(basis.width, 2) for basis in self.bases.values())
        tried = min(first, max(self.limits.surface_columns // columns, 2 * _FEWEST_FUNCTIONS))
        terms = {}
        for t, basis in self.bases.items():
            had = fitted.terms.get(t, TermColumns(basis))
            held, free = had.functions, surfaces or (t == CONSTANT and self.is_panel(rows))
            size = first if held or self.fixed[t].varying else tried
            size = largest if (t, "surface") in grown else size
            size = max(min(size, max(2 * size // basis.width, _FEWEST_FUNCTIONS)), held)
            size *= free and self.may_vary(t, rows)
            periods = self._periods(t, had.periods, (t, "trend") in grown, rows)
            periods *= surfaces or t == CONSTANT
            product = bool(held and had.periods) and basis.width == 1 and t != CONSTANT
            terms[t] = TermColumns(basis, basis.curve is not None, size, periods, product)
        return Design(terms)

    def _periods(self, term: int, held: int, grown: bool, rows: PlacedRows) -> int:
        basis, sizes = self.bases[term], self.limits.periods
        if not basis.periods or not (self.fixed[term].temporal or self.is_tried(term, rows)):
            return 0
        sizes = tuple(max(min(size, 2 * size // basis.width), _FEWEST_FUNCTIONS) for size in sizes)
        size = next((size for size in sizes if size >= held + grown), held)
        return min(size, basis.periods.basis.size)
