"""One term's roles, weighed given the rest of the model.

A term is absent, or it is in: straight or curved, and constant or varying. With time it may
also have a trend, and then the product of its trend and its surface.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from igwr_bridge._base.arrays import Array
from igwr_bridge._numerics.gp.constants import Priors
from igwr_bridge._numerics.gp.design import CONSTANT, Design, Kind
from igwr_bridge._numerics.gp.equations import Others
from igwr_bridge._numerics.gp.evidence import Likelihood, evidence, given, log_sum
from igwr_bridge._numerics.gp.surfaces import Surface, SurfacePriors

_ONE = np.zeros(1)


@dataclass(frozen=True)
class Fixed:
    """What is known of a term beforehand."""

    included: bool = False  # its straight part then has a flat prior
    varying: bool | None = None
    range: float | None = None
    kurtosis: float = 3.0  # of its columns
    temporal: bool | None = False


@dataclass(frozen=True, eq=False)
class Role:
    """Its `roots` are the blocks that the term has if it is in."""

    log_odds: float  # that it is in
    roots: dict[Kind, Array]
    curved: float = 0.0  # the probability, given that it is in
    varying: float = 0.0
    surface: Surface | None = None
    included: float = 1.0  # the probability, under the rules
    temporal: float = 0.0
    trend: Surface | None = None

    def scaled(self, factor: float) -> "Role":
        roots = {kind: root * math.sqrt(factor) for kind, root in self.roots.items()}
        surface, trend = (each and each.scaled(factor) for each in (self.surface, self.trend))
        return replace(self, roots=roots, surface=surface, trend=trend)


@dataclass(frozen=True, eq=False)
class Shapes:
    """The priors that a term's blocks may have."""

    surfaces: SurfacePriors
    trends: SurfacePriors | None = None


@dataclass(frozen=True, eq=False)
class Weighing:
    design: Design
    priors: Priors
    shapes: Mapping[int, Shapes]  # by term
    likelihood: Likelihood
    reference: float  # the variance that the priors' scales refer to
    flat: float

    def __call__(self, term: int, fixed: Fixed, others: Others, before: Role | None) -> Role:
        """`before` is its role so far, if it is in."""
        spans = {k: s for (t, k), s in self.design.spans.items() if t == term}
        columns = {kind: np.arange(span.start, span.stop) for kind, span in spans.items()}
        schur = others.schur(np.concatenate(list(columns.values())))
        ends = np.cumsum([len(c) for c in columns.values()]).tolist()
        own = {k: slice(e - len(c), e) for (k, c), e in zip(columns.items(), ends, strict=True)}
        linear, root = self._linear(_part(schur, own["linear"]), fixed)
        weigh = self._with_time if "trend" in own else self._in_space
        role = weigh(term, fixed, given(schur, own["linear"], root), own, before)
        if not fixed.included and role.roots:
            root = self._linear(_part(_given_all(schur, own, role.roots), own["linear"]), fixed)[1]
        log_odds = linear + role.log_odds + self.priors.linear.log_odds
        return replace(role, log_odds=log_odds, roots={"linear": root, **role.roots})

    def _in_space(
        self, term: int, fixed: Fixed, rest: Array, own: dict[Kind, slice], before: Role | None
    ) -> Role:
        """The curve and the surface. Its log odds are theirs, against having neither."""
        had = {} if before is None else before.roots
        # By row, straight or curved; by column, constant or varying.
        factors, roots, surface = np.full((2, 2), -np.inf), dict[Kind, Array](), None
        factors[0, 0] = 0.0
        if "curve" in own:
            factors[1, 0], roots["curve"] = self._curve(term, _part(rest, own["curve"]))
        if "surface" in own:
            first = "curve" in had and "curve" in own
            base = given(rest, own["curve"], roots["curve"]) if first else rest
            known = before.surface if before and "surface" in had else None
            factor, surface = self._field(
                term, "surface", _part(base, own["surface"]), fixed, known
            )
            roots["surface"] = self._repeated(term, surface.root)
            factors[0, 1] = factor
            if "curve" in own:
                beside = _part(given(rest, own["surface"], roots["surface"]), own["curve"])
                also, with_surface = self._curve(term, beside)
                factors[1, 1] = factor + (factors[1, 0] if first else also)
                factors[0, 1] = factors[1, 1] - also
        odds = self.priors.curve.log_odds if "curve" in own else -np.inf
        prior = np.add.outer(_log_shares(odds), _log_shares(self._varying_odds(term, fixed, own)))
        total = log_sum(factors + prior)
        posterior = np.exp(factors + prior - total)
        curved, varying = float(posterior[1].sum()), float(posterior[:, 1].sum())
        if varying > 0.5 and "curve" in own:
            roots["curve"] = with_surface
        roots = _shrunk(roots, {"curve": curved, "surface": varying})
        return Role(total, roots, curved, varying, surface)

    def _with_time(
        self, term: int, fixed: Fixed, rest: Array, own: dict[Kind, slice], before: Role | None
    ) -> Role:
        """The curve and the surface given any likely trend; then the trend given them."""
        prior = _log_shares(np.inf if fixed.temporal else self.priors.trend.log_odds)
        known = before.trend if before and "trend" in before.roots else None
        alone, trend = self._field(term, "trend", _part(rest, own["trend"]), fixed, known)
        likely = bool(alone + prior[1] > prior[0])
        base = given(rest, own["trend"], self._repeated(term, trend.root)) if likely else rest
        role, factor = self._in_space(term, fixed, base, own, before), alone
        if role.roots:
            beside = _part(_given_all(rest, own, role.roots), own["trend"])
            factor, trend = self._field(term, "trend", beside, fixed, known)
        either = log_sum(prior + np.array([0.0, factor]))
        temporal = math.exp(prior[1] + factor - either)
        roots = role.roots | _shrunk(
            {"trend": self._repeated(term, trend.root)}, {"trend": temporal}
        )
        total = role.log_odds + either + (alone - factor) * likely
        role = replace(role, log_odds=total, roots=roots, temporal=temporal, trend=trend)
        if "product" in own and {"surface", "trend"} <= roots.keys():
            return self._with_product(
                term, _part(_given_all(rest, own, roots), own["product"]), role
            )
        return role

    def _with_product(self, term: int, schur: Array, role: Role) -> Role:
        """Its prior is that of the trend times that of the surface."""
        (times, places), prior = self.design.terms[term].factors, self.priors.product
        shape = np.kron(
            role.roots["trend"][:times, :times], role.roots["surface"][:places, :places]
        )
        shape = np.asarray(shape / np.linalg.norm(shape), np.float64)
        found = evidence(schur, [shape], _ONE, self.likelihood, self.reference, prior.scale)
        shares = _log_shares(prior.log_odds) + np.array([0.0, found.log_factor])
        share = math.exp(shares[1] - log_sum(shares))
        roots = role.roots | _shrunk({"product": shape * found.deviations[0]}, {"product": share})
        return replace(role, log_odds=role.log_odds + log_sum(shares), roots=roots)

    def _varying_odds(self, term: int, fixed: Fixed, own: dict[Kind, slice]) -> float:
        if "surface" not in own:
            return -np.inf
        return np.inf if fixed.varying and term != CONSTANT else self.priors.surface.log_odds

    def _linear(self, schur: Array, fixed: Fixed) -> tuple[float, Array]:
        unit = np.eye(len(schur) - 1)
        if fixed.included:
            return 0.0, unit * math.sqrt(self.flat)
        shape, scale = unit / math.sqrt(len(unit)), self.priors.linear.scale
        found = evidence(schur, [shape], _ONE, self.likelihood, self.reference, scale)
        return found.log_factor, shape * found.deviations[0]

    def _curve(self, term: int, schur: Array) -> tuple[float, Array]:
        curve = self.design.terms[term].basis.curve
        assert curve is not None
        deviations = np.sqrt(curve.spectra())
        roots, equal = (
            [np.diag(each) for each in deviations],
            np.full(len(deviations), -math.log(len(deviations))),
        )
        scale = self.priors.curve.scale
        found = evidence(schur, roots, equal, self.likelihood, self.reference, scale)
        return found.log_factor, np.diag((found.weights * found.deviations) @ deviations)

    def _field(
        self, term: int, kind: Kind, schur: Array, fixed: Fixed, before: Surface | None
    ) -> tuple[float, Surface]:
        """A surface or a trend."""
        width, own, spatial = (
            self.design.terms[term].basis.width,
            self.shapes[term],
            kind != "trend",
        )
        size, priors = (len(schur) - 1) // width, own.surfaces if spatial else own.trends
        assert priors is not None
        shapes = priors.shapes(size, fixed.range if spatial else None, before)
        roots = [self._repeated(term, shape.root / math.sqrt(width)) for shape in shapes.values()]
        log_weights = np.array([shape.log_weight for shape in shapes.values()])
        # A heavy-tailed column's local slopes rest on a few rows.
        scale = getattr(self.priors, kind).scale / max(1.0, fixed.kurtosis / 3) ** 2
        found = evidence(schur, roots, log_weights, self.likelihood, self.reference, scale)
        return found.log_factor, Surface.of(shapes, found, np.diag(schur)[:-1].reshape(width, size))

    def _repeated(self, term: int, root: Array) -> Array:
        """Each of a term's columns has its own surface or trend, under one prior."""
        width = self.design.terms[term].basis.width
        return root if width == 1 else block_diag(*[root] * width)


def _part(schur: Array, own: slice) -> Array:
    at = np.r_[own, len(schur) - 1]
    return schur[np.ix_(at, at)]


def _given_all(schur: Array, own: dict[Kind, slice], roots: dict[Kind, Array]) -> Array:
    for kind, root in roots.items():
        schur = given(schur, own[kind], root)
    return schur


def _shrunk(roots: dict[Kind, Array], shares: dict[Kind, float]) -> dict[Kind, Array]:
    """A block that is more probably in than out has its variance shrunk by that probability."""
    return {k: root * math.sqrt(shares[k]) for k, root in roots.items() if shares[k] > 0.5}


def _log_shares(log_odds: float) -> Array:
    """The logarithms of the probabilities of no and yes."""
    return -np.logaddexp(0.0, [log_odds, -log_odds])
