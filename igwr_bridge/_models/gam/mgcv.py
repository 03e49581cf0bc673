"""The call of mgcv, and its answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from igwr_bridge._base.arrays import Array
from igwr_bridge._base.limits import Deadline
from igwr_bridge._base.space import Places, Space
from igwr_bridge._models.gam.thin_plate import ThinPlateBasis
from igwr_bridge._models.gam.timing import TimeBasis, TimeSpec, scaled
from igwr_bridge._models.workers.locate import r_benchmarks
from igwr_bridge._models.workers.process import Killed, PackageFailed
from igwr_bridge._models.workers.r import Reply, call_r
from igwr_bridge._problem.problem import Problem

_CHECKED_ROWS = 20
_AGREEMENT = 0.01  # loose, since tight clusters far apart cost mgcv and us many digits


@dataclass(frozen=True)
class GAMSpec:
    columns: tuple[str, ...]
    smooth: tuple[str, ...]  # those of them whose slopes are smooths of place
    k: int
    k_slopes: int
    large: bool
    line: tuple[float, ...] = ()  # the direction of the straight line that all places lie on

    def coordinates(self, space: Space, places: Places) -> Array:
        """What the smooths are functions of."""
        coords = space.planar(places)
        return coords @ np.array(self.line)[:, None] if self.line else coords


def time_arguments(time: Array, spec: TimeSpec) -> dict[str, Any]:
    knots = spec.knots(time)
    return {
        "time": scaled(time, knots),
        "knots": scaled(knots, knots),
        "drift": spec.drift,
        "dates": 1.0 + np.unique(time, return_inverse=True)[1] if spec.dates else None,
        "k_joint": [spec.k_joint_place, spec.k_joint_time] if spec.k_joint_place else None,
    }


def time_basis(time: Array, spec: TimeSpec, reply: Reply, unit: float) -> TimeBasis:
    """`unit` is what the response was divided by."""
    found = reply.value["time"]
    return TimeBasis(
        spec.knots(time),
        found["smooth"].reshape(spec.k, -1),
        np.ones(int(spec.drift)),
        np.unique(time)[: spec.dates],
        found["joint"].reshape(spec.k, -1) if "joint" in found else np.empty((spec.k, 0)),
        found["variances"] / unit,
        ThinPlateBasis(**found["place"]) if "place" in found else None,
    )


def call_mgcv(
    problem: Problem, spec: GAMSpec, deadline: Deadline, **further: Any
) -> tuple[Reply, list[ThinPlateBasis]]:
    """What r_benchmarks/gam.R returns, and the basis of each smooth."""
    coords = spec.coordinates(problem.space, problem.space.places)
    checked = coords[:: 1 + problem.n // _CHECKED_ROWS]
    columns = [problem.columns.index(name) for name in spec.columns]
    try:
        reply = call_r(
            [r_benchmarks() / "gam.R"],
            "spatial_gam",
            deadline,
            y=problem.y,
            x=problem.X[:, columns] if columns else None,
            coords=coords,
            k=spec.k,
            smooth=[1 + spec.columns.index(name) for name in spec.smooth],
            k_slopes=spec.k_slopes,
            family=problem.family.name,
            weights=problem.weights,
            offset=problem.offset,
            large=spec.large,
            at=checked,
            **further,
        )
    except Killed:
        raise
    except PackageFailed as error:
        raise PackageFailed(
            "mgcv could not fit the GAM. Look for wild values in the response, the weights, the "
            f"offset and the coordinates, or use a smaller k. It said: {error}"
        ) from None
    bases = [ThinPlateBasis(**spline) for spline in reply.value["splines"]]
    for basis, theirs in zip(bases, reply.value["bases"], strict=True):
        if not np.abs(basis(checked) - theirs).max() <= _AGREEMENT * np.abs(theirs).max():
            raise PackageFailed(
                "The GAM's basis cannot be evaluated accurately at these places. Look for a wild "
                "coordinate, or use a smaller k."
            )
    return reply, bases
