"""GWR for counts and shares: each place maximises its own kernel-weighted likelihood.

A place's *conditioning* is that of `local`, on the likelihood's information. It falls to nothing
where the neighbours' columns are dependent, and also where the likelihood has no maximum: among
zeros only, one outcome only, or separated outcomes. Such a place is fitted again with one more
row's worth of weight, spread evenly over all rows.
"""

from dataclasses import dataclass

import numpy as np

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.scaling import Scaling
from igwr_bridge._base.threads import in_parallel
from igwr_bridge._numerics import local
from igwr_bridge._numerics.budget import check_time
from igwr_bridge._numerics.glm import glm
from igwr_bridge._numerics.gwr import newton
from igwr_bridge._numerics.gwr.spec import GWRResponse
from igwr_bridge._numerics.local_scoring import ScoringStep, local_scoring
from igwr_bridge._numerics.sums import Kernel, KernelSums
from igwr_bridge._numerics.sums.tiles import row_blocks


@dataclass(frozen=True)
class LocalConstants:
    """All that decides a local fit beside its data and kernel. A saved model holds its own."""

    singular: float = local.SINGULAR  # the conditioning below which least squares is singular
    least_conditioning: float = 1e-6  # below which a likelihood has no maximum
    borrowed_rows: float = 1.0  # the weight that such a place takes from all rows
    tolerance: float = 1e-7  # a step's root mean square, on the link's scale
    iterations: int = 100  # halved steps included


@dataclass(frozen=True, eq=False)
class Maxima:
    """At c places, for the whitened columns."""

    beta: Array  # (c, k)
    inverse: Array  # (c, k, k) of the information
    borrowed: Mask  # (c,) places that took weight from all rows
    middle: Array  # (c, k, k) the information under the squared kernel, if asked for


class LocalLikelihood:
    """X's columns must be independent. They are whitened by the global model's information."""

    def __init__(
        self,
        X: Array,
        response: GWRResponse,
        constants: LocalConstants,
        deadline: Deadline | None = None,
    ) -> None:
        y, family, prior = response.y, response.family, (response.weights, response.offset)
        n, self._y, self._family, self._constants = len(y), y, family, constants
        self._weights = np.ones(n) if response.weights is None else response.weights
        self._offset = np.zeros(n) if response.offset is None else response.offset
        self._loss = newton.loss_of(family)
        # What a place borrows is drawn a little towards the mean, so that it always has a maximum.
        self._lent = y + (glm(X[:, :0], y, family, *prior, deadline).mu - y) / n
        self.overall = glm(X, self._lent, family, *prior, deadline)
        information = family.information(self.overall.mu, self._weights)
        self._information = float(information.mean())
        scaling = Scaling.of(X, information, by="rms")
        plain = scaling.design(X)
        root = np.linalg.qr(plain * np.sqrt(information / information.sum())[:, None], mode="r")
        self.rows = plain @ np.linalg.inv(root)
        # Whitened coefficients @ units are in X's units.
        self.units = np.linalg.inv(root).T @ scaling.units()
        self._start = root @ scaling.scaled(self.overall.coefficients)
        self._where = local.slots(len(root))
        self._weighted = self.rows * self._weights[:, None]
        self._moments = local.moments(self.rows) * self._weights[:, None]
        self._predictors = np.ascontiguousarray(np.vstack([self.rows.T, self._offset]))

    def maximise(
        self,
        sums: KernelSums,
        kernel: Kernel,
        start: Array | None = None,
        *,
        leave_out: bool = False,
        middle: bool = False,
    ) -> Maxima:
        """At the places of `sums`. A (c, k) `start` saves steps, and changes nothing else."""
        c, k, constants = sums.c, len(self._start), self._constants
        beta = np.tile(self._start, (c, 1)) if start is None else start.copy()
        out = Maxima(beta, np.empty((c, k, k)), np.zeros(c, bool), np.empty((c * middle, k, k)))

        def work(part: slice) -> None:
            weights, here = sums.weights(kernel, part), np.arange(c)[part]
            own = (np.arange(len(here)), here)
            if leave_out:
                weights[own] = 0.0
            beta[part], out.inverse[part], lost = self._iterate(
                weights, self._y, beta[part], constants.least_conditioning, sums.deadline
            )
            if lost.any():
                even = np.full_like(weights, constants.borrowed_rows / sums.n)
                if leave_out:
                    even[own] = 0.0
                weights[lost] += even[lost]
                # A row that enters twice, with two responses, enters once with their mean.
                share = even[lost] / np.maximum(weights[lost], np.finfo(float).tiny)
                y = self._y + share * (self._lent - self._y)
                afresh = np.tile(self._start, (len(y), 1))
                again = self._iterate(weights[lost], y, afresh, 0.0, sums.deadline)
                beta[here[lost]], out.inverse[here[lost]], _ = again
                out.borrowed[part] = lost
            if middle:
                each = self._family.information(self._family.mean(self._linear(beta[part])))
                out.middle[part] = ((np.square(weights) * each) @ self._moments)[:, self._where]

        in_parallel(work, row_blocks(c, sums.n))
        return out

    def _linear(self, beta: Array) -> Array:
        """(c, n) every row's linear predictor under each place's coefficients."""
        return np.column_stack([beta, np.ones(len(beta))]) @ self._predictors

    def _by_deviance(self, kernel: Array, y: Array, beta: Array) -> tuple[Array, ...]:
        """For any family: each place's objective, its size, score, and both informations."""
        family = self._family
        mu = family.mean(self._linear(beta))
        half = (kernel * family.unit_deviance(y, mu)) @ self._weights / 2
        information = (family.information(mu, kernel) @ self._moments)[:, self._where]
        observed = (family.observed_information(y, mu, kernel) @ self._moments)[:, self._where]
        score = family.score(y, mu, kernel) @ self._weighted
        return half, half + information[:, 0, 0], score, information, observed

    def _iterate(
        self, kernel: Array, y: Array, start: Array, least: float, deadline: Deadline
    ) -> tuple[Array, Array, Mask]:
        """Each place's maximum and inverse information, and the places that have none.

        kernel: (c, n) weights. y: (n,), or (c, n) where each place has its own.
        """
        c, k = start.shape
        scale = kernel.sum(axis=1) * self._information
        empty = ~(scale > 1e-250 * self._information)
        inverses, lowest = np.zeros((c, k, k)), np.full(c, np.inf)
        if self._loss is not None:
            check_time(deadline)
            points, lost, constants = np.array(start, order="C"), np.ones(c, bool), self._constants
            data = self._predictors, np.array(self._weights), kernel, np.array(y, ndmin=2)
            limits = float(least), float(constants.tolerance), int(constants.iterations)
            newton.maximise(self._loss, *data, scale * ~empty, *limits, points, inverses, lost)
            return points, inverses, lost
        ys = np.broadcast_to(y, kernel.shape)

        def step_at(beta: Array, active: Ints) -> ScoringStep:
            some = slice(None) if len(active) == c else active
            found = self._by_deviance(kernel[some], ys[some], beta)
            objective, size, score, information, observed = found
            # The ridge is at the level of rounding: it only keeps the matrix invertible.
            ridge = 1e-14 * (scale[some] + np.einsum("ijj->i", information)) + empty[some]
            inverse = np.linalg.inv(information + ridge[:, None, None] * np.eye(k))
            observed += ridge[:, None, None] * np.eye(k)
            step = np.asarray(np.linalg.solve(observed, score[:, :, None])[:, :, 0], np.float64)
            kept = objective <= lowest[some] + 1e-11 * size
            inverses[active[kept]], lowest[active[kept]] = inverse[kept], objective[kept]
            weak = least * scale[some] * np.abs(np.einsum("ijj->i", inverse)) > 1
            length = np.sqrt(np.einsum("ij,ij->i", step, step))
            return ScoringStep(step, length, objective, 1e-11 * size, weak | empty[some])

        found = local_scoring(
            step_at,
            start,
            tolerance=self._constants.tolerance,
            iterations=self._constants.iterations,
            deadline=deadline,
        )
        return found.points, inverses, ~found.converged

    def means(self, found: Maxima) -> Array:
        """(n,) of each observation under its own place's coefficients."""
        return self._family.mean(np.einsum("ij,ij->i", self.rows, found.beta) + self._offset)

    def deviance(self, found: Maxima) -> float:
        return self._family.deviance(self._y, self.means(found), self._weights)

    def trace(self, found: Maxima) -> float:
        """Of the hat matrix, for maxima at the observations."""
        lengths = np.einsum("oi,oij,oj->o", self.rows, found.inverse, self.rows)
        information = self._family.information(self.means(found), self._weights)
        own = 1 + found.borrowed * self._constants.borrowed_rows / len(lengths)
        return float(lengths * information @ own)
