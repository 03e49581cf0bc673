"""IGWR-GP's priors and approximations. The model's page states each of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class BlockPrior:
    log_odds: float  # that the block is in
    scale: float  # of the half-Cauchy prior on its standard deviation, over the reference one


@dataclass(frozen=True)
class Priors:
    """The odds of a curve and of a surface are those given that the term is in."""

    linear: BlockPrior = BlockPrior(2.0, 1.0)
    curve: BlockPrior = BlockPrior(0.0, 0.5)
    surface: BlockPrior = BlockPrior(-1.0, 0.25)
    trend: BlockPrior = BlockPrior(-1.0, 0.25)
    product: BlockPrior = BlockPrior(-1.0, 0.25)  # given both the surface and the trend
    rows_a_column: float = 7.0  # below which those odds fall
    process_log_odds: float = 1.0
    joint_log_odds: float = -1.0
    # Means and standard deviations of logarithms.
    process_range: tuple[float, float] = (-1.0, 2.0)
    process_variance: tuple[float, float] = (0.0, 3.0)  # over the errors', or the link's reference
    # Of the process in space and time: its variance, its range, and its range in time.
    joint: tuple[tuple[float, float], ...] = ((-1.0, 2.0), (-0.5, 1.5), (-1.0, 2.5))
    shortest_range: float = 2.0  # of the process, over the places' spacing
    surface_range: tuple[float, float] = (0.0, 1.5)
    process_smoothness: tuple[tuple[float, float], ...] = ((0.5, 0.0), (1.5, -1.0))  # log weights
    surface_smoothness: tuple[float, ...] = (0.5, 1.5, 3.5)
    surface_ranges: tuple[float, ...] = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0)
    trend_ranges: tuple[float, ...] = (2.0**-6, 2.0**-4, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 16.0)
    trend_range: tuple[float, float] = (1.0, 2.5)  # a long, smooth one is nearly a straight line
    # For counts and shares, the reference is a row's working variance, within these limits.
    link_variance: tuple[float, float] = (0.25, 4.0)
    flat_variance: float = 1e6  # of a term that is forced in; over the response's variance
    flat_link_variance: float = 100.0

    def crowded(self, n: int, columns: int) -> "Priors":
        """With few rows for each candidate column, every block needs stronger evidence."""
        cost = 1.5 * max(0.0, math.log(self.rows_a_column * max(columns, 1) / n))
        return self._with_odds(lambda odds, kind: odds - (1 + (kind == "linear")) * cost)

    def sceptical(self, n: int) -> "Priors":
        """No odds is above 1, and each is divided by the root of the rows, as in BIC."""
        cost = math.log(n) / 2
        lowered = self._with_odds(lambda odds, _: min(odds, 0.0) - cost)
        return replace(lowered, process_log_odds=-cost, joint_log_odds=self.joint_log_odds - cost)

    def _with_odds(self, change: Callable[[float, str], float]) -> "Priors":
        blocks: dict[str, Any] = {
            kind: replace(prior, log_odds=change(prior.log_odds, kind))
            for kind, prior in vars(self).items()
            if isinstance(prior, BlockPrior)
        }
        return replace(self, **blocks)


@dataclass(frozen=True)
class Approximations:
    neighbours: int = 20  # of Vecchia's approximation
    site_neighbours: int = 24  # the same, in space and time
    kriging_neighbours: int = 40  # of the process at a place
    knots: int = 500
    basis_kernel: tuple[float, float] = (0.5, 2.0)  # the smoothness and range that give the basis
    eigenfunctions: tuple[int, int] = (100, 250)  # of a surface: at first, and if it needs more
    periods: tuple[int, ...] = (25, 100, 400)  # a trend's functions, as it needs more
    last_df: float = 1.0  # of a surface's last quarter of functions, past which it needs more
    surface_columns: int = 3200  # of all surfaces that are only being tried
    cosines: int = 10  # of a curve
    sample_rows: int = 8000  # of the first rounds
    # Whose conditional densities estimate the process: in the first rounds, and in later ones.
    likelihood_places: tuple[int, int] = (1000, 2500)
    draws: int = 16  # from the posterior, for the expectations of the EM steps
    rounds: tuple[int, int] = (4, 6)  # at least and at most
    full_rounds: int = 2  # on all rows, if those were on a sample
