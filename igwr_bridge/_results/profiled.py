"""What a fit says of its bandwidth: the criterion at others, and an interval."""

from functools import cached_property

import pandas as pd

from igwr_bridge._base.errors import share
from igwr_bridge._base.working import working
from igwr_bridge._models.profiles import profiles_of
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

    @cached_property
    def _profiles(self) -> list[Profile]:
        return profiles_of(self._fitted)
