"""What a fit's figures need beyond its coefficients. Each is worked out when it is first drawn."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._base.threads import using_threads
from igwr_bridge._models.contract import Curve, Rows, Surface
from igwr_bridge._results.local_results import LocalResults
from igwr_bridge._scoring.truth import varies

_PLACES, _TIMES = 30, 7  # at which a surface is asked whether it changes over time


@dataclass(frozen=True, eq=False)
class Mapped:
    """A `content.Further`. What the model does not have raises `Lacking`."""

    fit: LocalResults

    @cached_property
    def coefficients(self) -> Array:
        fit = self.fit
        values = self._centred(fit._coefficients, fit._names)
        if self._curved:  # a curve is not zero at its term's mean, and is the same everywhere
            first = Rows(self._means(fit._surface_names)[None], fit._places.places.take(slice(1)))
            with using_threads(fit._threads):
                values[:, 0] += fit._fitted.linear(first)[0][0] - values[0, 0]
        return values

    @cached_property
    def std_errors(self) -> Array:
        fit = self.fit
        errors = fit._std_errors.copy()
        if fit._stated.std_errors:  # it gave no covariances
            errors[:, 0] = np.nan
        elif self._curved:
            places = fit._places.places
            rows = np.tile(self._means(fit._surface_names), (len(places), 1))
            with using_threads(fit._threads):
                errors[:, 0] = np.sqrt(fit._inference.prediction_variances(rows, places))
        else:
            errors[:, 0] = fit._errors_at_means
        return errors

    @cached_property
    def significant(self) -> Mask:
        limits = np.asarray(self.fit.critical_t()) * self.std_errors
        return np.abs(self.coefficients) > limits

    @property
    def local_r2(self) -> Array:
        return self.fit._local_r2

    @cached_property
    def changing(self) -> frozenset[str]:
        if self._probed is None:  # it cannot be asked, so any difference may be one of time
            each = zip(self.fit._names, self.coefficients.T, strict=True)
            return frozenset(name for name, values in each if varies(values))
        return frozenset(name for name, found in self._probed.items() if any(map(varies, found)))

    @cached_property
    def in_time_only(self) -> frozenset[str]:
        probed = (self._probed or {}).items()
        return self.changing & {name for name, found in probed if not any(map(varies, found.T))}

    @cached_property
    def _probed(self) -> dict[str, Array] | None:
        """Each coefficient at some (places, times). Empty if the model knows no time."""
        fit, space = self.fit, self.fit._dataset.problem.space
        if space.time is None or not self.temporal or not fit._names:
            return {}
        if not isinstance(fit._fitted.estimate.predictor, Surface):
            return None
        rows = np.linspace(0, len(space) - 1, _PLACES).astype(np.intp)
        times = np.quantile(space.time, np.linspace(0, 1, _TIMES), method="nearest")
        places = replace(space.places.take(np.tile(rows, _TIMES)), time=times.repeat(_PLACES))
        with using_threads(fit._threads):
            found = self._centred(fit._fitted.at(places)[0], fit._surface_names)
        return dict(zip(fit._surface_names, found.reshape(_TIMES, _PLACES, -1).T, strict=True))

    @cached_property
    def trends(self) -> dict[str, Array]:
        fit, surface = self.fit, self.fit._fitted.estimate.predictor
        found: tuple[Curve, ...] = surface.trends() if isinstance(surface, Surface) else ()
        if not found:
            return {}
        units = dict(zip(fit._surface_names, np.diag(fit._fitted.units), strict=True))
        return {
            c.column: np.column_stack([c.x, c.effect * units[c.column], c.se * units[c.column]])
            for c in found
        }

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        return self._public("diagnostics")

    @property
    def profiled_at(self) -> float | pd.Series | None:
        return self._public("_profiled_at")

    @property
    def profile_units(self) -> dict[str, str]:
        return self._public("_profile_units")

    @property
    def theta(self) -> float:
        return self.fit.theta

    @property
    def temporal(self) -> bool:
        return self.fit._fitted.model.temporal

    def coefficient_table(self) -> pd.DataFrame:
        return self._public("coefficient_table")()

    def test_residuals(self) -> pd.Series:
        return self._public("test_residuals")()

    def bandwidth_profile(self) -> pd.DataFrame:
        return self._public("bandwidth_profile")(progress=False)

    def bandwidth_interval(self) -> pd.Series | pd.DataFrame:
        return self._public("bandwidth_interval")(progress=False)

    def _public(self, name: str) -> Any:
        """These belong to `ModelFit`, which cannot be imported from below it."""
        return getattr(self.fit, name)

    @property
    def _curved(self) -> bool:
        return any(term.curved for term in self.fit._fitted.estimate.evidence.values())

    def _means(self, names: tuple[str, ...]) -> Array:
        problem = self.fit._dataset.problem
        return problem.X[:, [problem.columns.index(name) for name in names[1:]]].mean(axis=0)

    def _centred(self, coefficients: Array, names: tuple[str, ...]) -> Array:
        centred = coefficients.copy()
        centred[:, 0] += coefficients[:, 1:] @ self._means(names)
        return centred
