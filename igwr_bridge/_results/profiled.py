"""What a fit says of its weights: the evidence for its bandwidth, and any robust weights."""

from functools import cached_property
from typing import Any

import pandas as pd

from igwr_bridge._base.errors import Lacking, share
from igwr_bridge._base.spelling import argument
from igwr_bridge._base.working import working
from igwr_bridge._models.gtwr.surface import SpaceTimeSurface
from igwr_bridge._models.profiles import profiles_of
from igwr_bridge._models.robust import RobustSurface
from igwr_bridge._numerics.gtwr.profiles import scales
from igwr_bridge._numerics.profile import Profile
from igwr_bridge._results.local_results import LocalResults

_ENDS = ["lower", "upper"]


class Profiled(LocalResults):
    """A part of `ModelFit`."""

    def bandwidth_profile(self, *, progress: bool = True) -> pd.DataFrame:
        """The `criterion` by `bandwidth` over the whole range searched, and its Akaike `weight`.

        Where each coefficient has its own bandwidth, `term` names it, and the others are held.
        The criterion's name is in `attrs["criterion"]`.
        """
        with working(self._threads, progress):
            profiles = self._profiles
        tables = [
            pd.DataFrame(
                ({} if each.term is None else {"term": each.term})
                | {"bandwidth": each.bandwidths, "criterion": each.values, "weight": each.weights}
            )
            for each in profiles
        ]
        table = pd.concat(tables, ignore_index=True)
        table.attrs["criterion"] = profiles[0].criterion
        return table

    def bandwidth_interval(
        self, level: float = 0.95, *, progress: bool = True
    ) -> pd.Series | pd.DataFrame:
        """`lower` and `upper`: the range of the best bandwidths that have `level` of the weight.

        It has one row a coefficient, where each has its own bandwidth. It shows which bandwidths
        the criterion can hardly tell apart, and is no confidence interval. IGWR-G's is by CV.
        """
        level = share("level", level)
        with working(self._threads, progress):
            ends = {each.term: each.interval(level) for each in self._profiles}
        if None in ends:
            return pd.Series(ends[None], _ENDS, name="bandwidth")
        return pd.DataFrame([*ends.values()], pd.Index([*ends], name="term"), _ENDS)

    @property
    def robust_weights(self) -> pd.Series:
        """Each row's weight in a robust fit: 1 for most, and down to 0 for an outlier."""
        if not isinstance(surface := self._fitted.estimate.predictor, RobustSurface):
            raise Lacking(
                f"This {self.model} fit is not robust. BGWR and FS take the option "
                f"{argument('robust', True)}."
            )
        return self._rows.series(surface.robust_weights.copy(), "robust_weight")

    def _local_results(self) -> dict[str, Any]:
        results, surface = super()._local_results(), self._fitted.estimate.predictor
        if isinstance(surface, RobustSurface) and self._focal is None:
            results["robust_weight"] = surface.robust_weights
        return results

    @property
    def _profiled_at(self) -> float | pd.Series | None:
        """The fit's bandwidth on the scale of its profile: one number, or one for each term."""
        if not isinstance(own := self._fitted.estimate.predictor, SpaceTimeSurface):
            return self.bandwidth
        in_space, in_time = scales(own.problem.space, own.kernel, own.problem.y)
        space = self.bandwidth if own.spec.basic.adaptive else in_space
        return pd.Series({"space": space, "time": in_time})

    @property
    def _profile_units(self) -> dict[str, str]:
        """Of the profile's terms that do not have the bandwidth's unit."""
        own, clock = self._fitted.estimate.predictor, self._fitted.problem.space.clock
        return {"time": clock.unit} if clock and isinstance(own, SpaceTimeSurface) else {}

    @cached_property
    def _profiles(self) -> list[Profile]:
        return profiles_of(self._fitted)
