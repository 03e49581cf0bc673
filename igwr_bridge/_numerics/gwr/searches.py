"""Bandwidth searches and fits for several sets of columns at once, sharing their sums."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.criteria import aicc
from igwr_bridge._base.progress import report
from igwr_bridge._base.space import Space
from igwr_bridge._numerics import local
from igwr_bridge._numerics.budget import solve_in_time
from igwr_bridge._numerics.design import LocalDesign, to_blame
from igwr_bridge._numerics.gwr.golden import Found, Limit, Score, golden_search, no_search
from igwr_bridge._numerics.gwr.spec import GWRSpec
from igwr_bridge._numerics.sums import KernelSums

FEWEST_NEIGHBOURS = 20
_NARROWEST = 1 / 5000  # of the largest distance
# A row that alone determines a coefficient has no prediction from the others at any bandwidth.
_UNPREDICTABLE = 1e-6


@dataclass(frozen=True)
class GWRFit:
    coefficients: Array  # (n, 1 + m), the intercept first, in the units of X and y
    bandwidth: float
    enp: float  # the trace of the hat matrix
    rss: float
    aicc: float  # NaN where undefined
    singular: Mask  # (n,)
    undetermined: tuple[int, ...]  # the columns of X that make those places singular
    at_limit: Limit
    left_out: float = math.nan  # the sum of squared errors of fits without their own rows


def search_limits(space: Space, spec: GWRSpec) -> tuple[float, float]:
    """The interval that the bandwidth is searched on."""
    if spec.adaptive:
        return min(FEWEST_NEIGHBOURS, len(space)), len(space)
    return _NARROWEST * space.largest, space.largest


def expected_passes(spec: GWRSpec) -> int:
    """About how many sums over all pairs one search and fit takes."""
    return 25 if spec.bandwidth is None else 1


def fit_together(
    design: LocalDesign, subsets: list[list[int]], sums: KernelSums, spec: GWRSpec
) -> Iterator[tuple[int, GWRFit]]:
    """(position in `subsets`, fit) for each list of columns of X, as its search ends.

    The searches advance in step, and those that ask for the same bandwidth share one pass.
    """
    searches = [
        golden_search(*search_limits(sums.space, spec), spec.adaptive)
        if spec.bandwidth is None
        else no_search(spec.bandwidth)
        for _ in subsets
    ]
    asked = {i: next(search) for i, search in enumerate(searches)}
    while asked:
        sharing = defaultdict(list)
        for i, bandwidth in asked.items():
            sharing[bandwidth].append(i)
        asked = {}
        for bandwidth, members in sharing.items():
            report(f"bandwidth {bandwidth:.6g}")
            grams = Grams(design, [subsets[i] for i in members], sums, spec, bandwidth)
            for i in members:
                try:
                    asked[i] = searches[i].send(grams.score(subsets[i]))
                except StopIteration as end:
                    yield i, grams.fit(subsets[i], end.value)


class Grams:
    """At one bandwidth, the entries of each place's Gram matrix that some subsets need."""

    def __init__(
        self,
        design: LocalDesign,
        subsets: list[list[int]],
        sums: KernelSums,
        spec: GWRSpec,
        bandwidth: float,
    ) -> None:
        self._design, self._spec, self._deadline = design, spec, sums.deadline
        self._slots = np.unique(np.concatenate([design.slots(s).ravel() for s in subsets]))
        self._own = design.moments.take(self._slots, axis=1)
        self._overall = design.overall[self._slots]
        self._others = sums(spec.at(bandwidth), self._own, leave_out=True)

    @cached_property
    def _all(self) -> Array:
        return self._others + self._own  # every kernel is 1 at distance 0

    def _where(self, subset: list[int]) -> Ints:
        return np.searchsorted(self._slots, self._design.slots(subset))

    def _solve(self, grams: Array, subset: list[int]) -> tuple[local.LocalFits, Array]:
        """The fits, and each one's error at its own row."""
        rows, y = self._design.rows(subset), self._design.Z[:, -1]
        fits = solve_in_time(self._deadline, grams, self._where(subset), self._overall, rows)
        return fits, y - np.einsum("ij,ij->i", rows, fits.beta)

    def _in_sample(self, subset: list[int]) -> tuple[local.LocalFits, float, float]:
        """The fits, their sum of squared errors, and the hat trace."""
        fits, errors = self._solve(self._all, subset)
        return fits, float(errors @ errors), float(fits.hat(len(errors)).sum())

    def left_out(self, subset: list[int]) -> tuple[local.LocalFits, float]:
        """The fits without their own rows, and their sum of squared errors."""
        fits, errors = self._solve(self._others, subset)
        # The singular policy gives every row some weight, the one left out too. Take that back,
        # or a kernel that reaches nobody would score as well as global regression does in sample.
        if fits.singular.any():
            spare = 1 - fits.leverage * fits.added / len(errors)
            errors /= np.where(spare > _UNPREDICTABLE, spare, 1.0)
            errors[self._alone(subset)] = 0.0
        return fits, float(errors @ errors)

    def _alone(self, subset: list[int]) -> Mask:
        """Rows that alone determine a coefficient. Left out, they give only rounding."""
        basis = np.linalg.qr(self._design.rows(subset))[0]
        return np.asarray(np.einsum("ij,ij->i", basis, basis) > 1 - 1e-9)

    def score(self, subset: list[int]) -> Score:
        if self._spec.criterion == "cv":
            fits, value = self.left_out(subset)
        else:
            fits, rss, enp = self._in_sample(subset)
            value = aicc(rss, enp, len(self._own))
        # The policy for singular fits puts a kink in the score where it starts to act.
        return Score(value, self._spec.smooth and not fits.singular.any())

    def fit(self, subset: list[int], found: Found) -> GWRFit:
        fits, rss, enp = self._in_sample(subset)
        blamed = to_blame(self._all, fits.singular, self._where(subset), self._overall)
        return GWRFit(
            coefficients=self._design.in_data_units(fits.beta, subset),
            bandwidth=found.bandwidth,
            enp=enp,
            rss=rss,
            aicc=aicc(rss, enp, len(self._own)),
            singular=fits.singular,
            undetermined=tuple(subset[j] for j in blamed),
            at_limit=found.at_limit,
            left_out=self.left_out(subset)[1],
        )
