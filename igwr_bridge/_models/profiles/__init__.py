"""Each model's criterion by bandwidth, computed natively from its fit.

A predictor can also give its own, from a method `bandwidth_profiles`.
"""

from igwr_bridge._base.errors import Lacking
from igwr_bridge._models.basic_surface import BasicSurface
from igwr_bridge._models.fitted import Fitted
from igwr_bridge._models.igwr.surface import IGWRSurface
from igwr_bridge._models.mgwr.surface import MultiscaleSurface
from igwr_bridge._models.profiles.multiscale import multiscale_profiles
from igwr_bridge._models.profiles.single import basic_profile, igwr_profile
from igwr_bridge._numerics.profile import Profile

_REASONS = {
    "IGWR-L": "each place has its own bandwidth. IGWR-G has one for all",
    "IGWR-M": (
        "its bandwidths are a few levels of a basis, chosen together with the roles and the "
        "shrinkage. IGWR-GP and MGWR have one for each coefficient"
    ),
    "GWL": (
        "each row's own response picks its model, so that its criterion is no measure of the "
        "evidence for a bandwidth"
    ),
}


def profiles_of(fitted: Fitted) -> list[Profile]:
    try:
        if found := _profiles(fitted):
            return found
        why = _REASONS.get(fitted.model.name, "it has no bandwidth that a criterion chooses")
    except ArithmeticError as error:
        why = f"{error}. It needs more rows, or fewer predictors"
    raise Lacking(f"This {fitted.name} fit has no bandwidth profile or interval: {why}.")


def _profiles(fitted: Fitted) -> list[Profile]:
    surface = fitted.estimate.predictor
    if own := getattr(surface, "bandwidth_profiles", None):
        return list(own())
    if isinstance(surface, BasicSurface):
        return [basic_profile(fitted, surface)]
    if isinstance(surface, MultiscaleSurface):
        return multiscale_profiles(fitted, surface)
    if isinstance(surface, IGWRSurface) and isinstance(surface.record.bandwidth, float):
        return [igwr_profile(surface)]
    return []
