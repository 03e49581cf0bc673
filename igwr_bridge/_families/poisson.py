"""Counts, and amounts whose variance is proportional to their mean."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.spelling import argument
from igwr_bridge._families.count_intervals import common_step, count_interval
from igwr_bridge._families.family import Family, Forecast, Objection, Wording, fractional
from igwr_bridge._families.links import Log


class QuasiPoisson(Family):
    name, link = "quasipoisson", Log()
    wording = Wording(
        modelled_as="overdispersed (quasi-Poisson) counts",
        boundary="only zeros",
        separated="some zero counts from the rest",
    )
    estimates_dispersion, has_likelihood = True, False

    def variance(self, mu: Array) -> Array:
        return mu

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        return np.maximum(2 * (xlogy(y, y / mu) + (mu - y)), 0.0)

    def start(self, y: Array, weights: Array | None = None) -> Array:
        return self.link(y + 0.1 * np.average(y, weights=weights))

    def predictive(self, new: Forecast) -> tuple[Array, Array, Array]:
        return count_interval(new, self.link, common_step(new.seen))

    def objections(self, y: Array, weights: Array | None) -> Iterator[Objection]:
        yield Objection(
            y < 0,
            "A count cannot be negative, but {name} {where}. Correct it, or declare a code for no "
            "data with no_data.",
            fatal=True,
        )

    def outcomes(self, y: Array) -> tuple[Array, ...]:
        return (y,)


class Poisson(QuasiPoisson):
    """The dispersion is 1."""

    name = "poisson"
    wording = replace(
        QuasiPoisson.wording,
        modelled_as="Poisson counts",
        wider_families=("negbin", "quasipoisson"),
    )
    estimates_dispersion, has_likelihood = False, True

    def predictive(self, new: Forecast) -> tuple[Array, Array, Array]:
        """A whole count's weight says how many rows it stands for. A new row is one count.

        Small weights are precisions instead, if they explain a variance far above the mean.
        """
        if fractional(new.seen, 0.0).any():
            return super().predictive(new)
        squares = (new.seen - new.seen_means) ** 2 / new.seen_means
        if not np.mean(squares) > 2 * max(1.0, float(np.mean(squares * new.seen_weights))):
            new = replace(new, weights=1.0, seen_weights=1.0)
        return count_interval(new, self.link, 1.0)

    def objections(self, y: Array, weights: Array | None) -> Iterator[Objection]:
        yield from super().objections(y, weights)
        yield Objection(
            fractional(y, 1e-7 * np.maximum(y, 1)),
            "Counts are whole numbers, but {name} {where}. For a rate, fit the count with "
            f"offset(log(exposure)); for other amounts, pass {argument('family', 'quasipoisson')}.",
        )
