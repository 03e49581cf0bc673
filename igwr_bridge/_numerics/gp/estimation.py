"""The state of a fit, and the steps that change it. `rounds.py` has their order."""

import math
from dataclasses import replace

import numpy as np

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._numerics.gp.design import CONSTANT, Design, Kind, TermColumns
from igwr_bridge._numerics.gp.dispersion import fit_dispersion, fit_shape, left_out
from igwr_bridge._numerics.gp.equations import Equations
from igwr_bridge._numerics.gp.evidence import Likelihood
from igwr_bridge._numerics.gp.joint import JointFit, JointSearch
from igwr_bridge._numerics.gp.matern import Matern, Process, SpaceTime
from igwr_bridge._numerics.gp.noise import Noise, fit_noise
from igwr_bridge._numerics.gp.places import earlier_neighbours, maxmin_order
from igwr_bridge._numerics.gp.process import ProcessFit, ProcessLikelihood, fit_process
from igwr_bridge._numerics.gp.roles import Role, Weighing
from igwr_bridge._numerics.gp.rows import PlacedRows
from igwr_bridge._numerics.gp.selection import Selection
from igwr_bridge._numerics.gp.sites import Candidates, at_sites
from igwr_bridge._numerics.gp.specification import Sample, Specification
from igwr_bridge._numerics.gp.vecchia import Errors, Precision
from igwr_bridge._numerics.local_scoring import ScoringStep, local_scoring

_LONGEST_STEP = 3.0  # of local scoring, on the link's scale
_TOLERANCE = 1e-3
_SHORTENED = 0.75  # of the negative binomial's steps, which overshoot at large counts
_ROUND_ITERATIONS = 2
_DRAWN_VALUES, _FEWEST_DRAWS = 4_000_000, 4


class Estimation:
    """Its terms start constant and straight. Variances are absolute."""

    def __init__(self, spec: Specification, sample: Sample) -> None:
        family, priors, own = spec.family, spec.priors, spec.fixed[CONSTANT]
        self.spec, self.family, self.converged = spec, family, True
        self._shapes = spec.shapes(sample.rows)
        self._grown: set[tuple[int, Kind]] = set()
        self.joint: JointFit | None = None
        self._take(sample)
        self._reference = 1.0 if family.least_squares else priors.link_variance[0]
        self.dispersion = 0.5 / _typical(self._base) if family.least_squares else 1.0
        if self._quasi:
            means = family.mean(sample.offset)
            self.dispersion = family.pearson(sample.y, means, sample.weights) / len(means) or 1.0
        process = Matern(0.5, own.range or math.exp(priors.process_range[0]), self._reference / 2)
        # A process that is in from the start would take overdispersion for its own, and keep it.
        free = own.varying is not False and not self._overdispersed
        self.process = ProcessFit(process, float(free))
        roles = {}
        for t, basis in spec.bases.items():
            variance = spec.flat if spec.fixed[t].included else self._reference
            roles[t] = Role(0.0, {"linear": np.eye(basis.width) * math.sqrt(variance)})
        self.selection = Selection(
            spec.rules, spec.size, spec.fixed, roles, spec.start(len(sample.y))
        )

    @property
    def _quasi(self) -> bool:
        return self.spec.family.estimates_dispersion and not self.spec.family.least_squares

    @property
    def _overdispersed(self) -> bool:
        return self._quasi or bool(self.family.parameters)

    @property
    def fitted_process(self) -> Process:
        """Its variance is 0 if there is none."""
        joint = self.joint
        return joint.process if joint and joint.probability > 0.5 else self.process.fitted

    def _take(self, sample: Sample) -> None:
        spec, points, n = self.spec, sample.rows.points, len(sample.y)
        self.sample, self.factors = sample, Noise.equal(n)
        # As in REML, each column with a flat prior costs a degree of freedom.
        self._likelihood = Likelihood(n - spec.flat_columns, spec.family.least_squares)
        most = min(spec.limits.neighbours, max(len(points) - 1, 1))
        self.near = earlier_neighbours(points, maxmin_order(points), most)
        self._sites = at_sites(sample.rows) if spec.joint else sample.rows
        self._candidates = Candidates(self._sites.points)
        self._site_near: Ints | None = None
        self._linearise(spec.family.start(sample.y, sample.weights))

    def _linearise(self, eta: Array) -> None:
        sample, family, self.eta = self.sample, self.family, eta
        if family.least_squares:
            self.response, self._base = sample.y, 1 / sample.weights
            return
        self._linearised = eta
        self.response, weights = family.working(sample.y, eta, sample.weights, sample.offset)
        self._base = 1 / np.maximum(weights, 1e-12 * weights.mean())

    def extend(self, sample: Sample) -> None:
        """Go on with more rows, from the blocks' posterior as it stands."""
        self.rescale()
        self._take(sample)
        if self.spec.family.least_squares:
            self._whiten()
        else:
            self.solve(2 * _ROUND_ITERATIONS)

    @property
    def noise(self) -> Array:
        """The errors' variances."""
        return self.dispersion * self._base * self.factors.usual * self.factors.inflation

    @property
    def design(self) -> Design:
        """Of the blocks that are in."""
        terms = {}
        for t, basis in self.spec.bases.items():
            if t in self.selection.inside:
                roots = self.selection.roles[t].roots
                functions = len(roots.get("surface", ())) // basis.width
                periods = len(roots.get("trend", ())) // basis.width
                terms[t] = TermColumns(
                    basis, "curve" in roots, functions, periods, "product" in roots
                )
        return Design(terms)

    def _whiten(self) -> PlacedRows:
        """Renew the precision. It is of the rows that are returned: by place, or by site."""
        rows, near, process = self.sample.rows, self.near, self.fitted_process
        if isinstance(process, SpaceTime):
            rows, most = self._sites, self.spec.limits.site_neighbours
            if self._site_near is None:
                noise = Errors(self.noise, rows.place).of_means
                self._site_near = self._candidates.earlier(process, noise, most, slice(None))
            near = self._site_near
        self.precision = Precision.of(rows, near, process, self.noise)
        return rows

    def _equations(self, design: Design) -> Equations:
        rows = self._whiten()
        equations = Equations(design, self.precision.gram(rows, design, self.response))
        for t in design.terms:
            if t in self.selection.inside:
                equations.set(t, self.selection.roles[t].roots)
        return equations

    def _solved(self, equations: Equations) -> None:
        """The blocks' posterior; and the variances' common factor, which is not yet applied."""
        self.solution = equations.solve(self.design)
        self._factor = self._likelihood.scale(self.solution.squares)
        if not self.spec.family.least_squares:
            errors = self.precision.times(self.residuals(0))[:, 0] * self.noise
            step = self.response - errors + self.sample.offset - self.eta
            self.eta = self.eta + step.clip(-_LONGEST_STEP, _LONGEST_STEP)

    def residuals(self, draws: int) -> Array:
        """The response less the blocks' posterior mean; then draws of that mean's error.

        The draws are scaled so that their squares add up to its variance.
        """
        root = self.solution.root * math.sqrt(self._factor)
        draws = min(draws, max(_DRAWN_VALUES // len(self.response), _FEWEST_DRAWS))
        if draws < len(root):
            signs = np.random.RandomState(0).choice([-1.0, 1.0], (len(root), draws))
            root = root @ signs / math.sqrt(max(draws, 1))
        found = self.sample.rows.times(self.design, np.column_stack([self.solution.effects, root]))
        found[:, 0] = self.response - found[:, 0]
        return found

    def rescale(self) -> None:
        """Apply the variances' common factor."""
        factor, selection = self._factor, self.selection
        self.dispersion, self._factor = self.dispersion * factor, 1.0
        self.process = replace(self.process, process=self.process.process.scaled(factor))
        if self.joint:
            self.joint = replace(self.joint, process=self.joint.process.scaled(factor))
        selection.roles = {t: role.scaled(factor) for t, role in selection.roles.items()}
        self.solution = replace(self.solution, root=self.solution.root * math.sqrt(factor))
        self.precision = self.precision.scaled(factor)

    def solve(self, iterations: int) -> None:
        """At the priors as they stand. Counts and shares iterate their working response."""
        if self.spec.family.least_squares:
            self._solved(self._equations(self.design))
            return

        share = _SHORTENED if self.family.parameters else 1.0

        def step_at(eta: Array, _: Ints) -> ScoringStep:
            self._linearise(eta)
            self._solved(self._equations(self.design))
            step = self.eta - eta
            return ScoringStep(step * share, float(np.abs(step).max()))

        deadline = self.sample.rows.deadline
        found = local_scoring(
            step_at, self.eta, tolerance=_TOLERANCE, iterations=iterations, deadline=deadline
        )
        self.converged = bool(found.converged[0])

    def weigh_roles(self, surfaces: bool = True) -> None:
        """One sweep over the terms."""
        spec, selection, rows = self.spec, self.selection, self.sample.rows
        design = spec.candidates(self.design, self._grown, rows, surfaces)
        equations = self._equations(design)
        weigh = Weighing(
            design, spec.priors, self._shapes, self._likelihood, self._reference, spec.flat
        )
        selection.sweep(equations, weigh, rows.deadline)
        self._solved(equations)
        for t, term in self.design.terms.items():
            role = selection.roles[t]
            if term.functions and role.surface and role.surface.last_df > spec.limits.last_df:
                self._grown.add((t, "surface"))
            self._grown.discard((t, "trend"))
            if term.periods and role.trend and role.trend.last_df > spec.limits.last_df:
                self._grown.add((t, "trend"))
        if not spec.family.least_squares:
            self.solve(_ROUND_ITERATIONS)

    def fit_errors(self, places: int, first: bool = False, every_smoothness: bool = False) -> None:
        """The errors' variances, then the process from the densities of so many places."""
        spec, rows, gaussian = self.spec, self.sample.rows, self.spec.family.least_squares
        self.rescale()
        residuals = self.residuals(spec.limits.draws)
        if gaussian and not first and not spec.plain:
            base, extremities = self.dispersion * self._base, self.design.extremities(rows.X)
            self.factors = fit_noise(self.response, residuals, self.precision, base, extremities)
        if self._overdispersed:
            sample, (left, variances) = self.sample, left_out(residuals, self.precision)
            eta = self.response - left + sample.offset
            seen = self.family, sample.y, sample.weights, eta, variances
            if self._quasi:
                self.dispersion = fit_dispersion(*seen, self.dispersion)
            else:
                self.family = fit_shape(*seen)
                self._base = 1 / self.family.information(
                    self.family.mean(self._linearised), sample.weights
                )
        if not gaussian:
            self._reference = float(
                np.clip(1 / np.mean(1 / self.noise), *spec.priors.link_variance)
            )
        # Until the process is in, the working response does not follow the rows' own noise.
        profiled = gaussian or (self._quasi and not self.fitted_process.variance)
        errors, every = Errors(self.noise, rows.place), Likelihood(len(rows), profiled)
        priors = spec.priors
        if not (gaussian or self._overdispersed):
            priors = replace(priors, shortest_range=0.0)
        likelihood = ProcessLikelihood(rows, self.near, errors, residuals, every, places)
        known = priors, spec.fixed[CONSTANT], _typical(self.noise) if gaussian else self._reference
        if spec.joint and not first and np.ptp(rows.X[:, -1]):
            errors = Errors(self.noise, self._sites.place)
            search = JointSearch(
                ProcessLikelihood(self._sites, None, errors, residuals, every, places),
                self._candidates,
                spec.limits.site_neighbours,
                *known,
                priors.shortest_range * likelihood.spacing,
            )
            self.joint = search.fit(self.process.process, self.joint, every_smoothness)
            self._site_near = None
        if self.joint and self.joint.probability > 0.5:
            self.dispersion *= self.joint.scale
        else:
            start, step = self.process.process, 1.0 if first else 0.5
            self.process = fit_process(likelihood, start, *known, step, every_smoothness)
            self.dispersion *= self.process.scale
        if gaussian:  # the variance that the blocks leave, the process's included
            left = residuals[:, 0] - np.average(residuals[:, 0], weights=1 / self.noise)
            self._reference = max(1.0, float(np.mean(left**2 / self.noise))) * _typical(self.noise)


def _typical(variances: Array) -> float:
    return float(np.exp(np.log(variances).mean()))
