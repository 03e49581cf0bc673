"""The GAM's terms in time: their sizes, and their bases at any time.

A smooth of time penalises the first derivative, so it is a random walk: straight between its knots
and level beyond them. A cubic spline would carry its last wiggle into every forecast.
"""

from dataclasses import dataclass, fields

import numpy as np

from igwr_bridge._base.arrays import Array, Mask
from igwr_bridge._models.contract import State
from igwr_bridge._models.gam.thin_plate import ThinPlateBasis

_KNOTS = 50
_FEWEST_FOR_DRIFT = 4  # distinct times
_FEWEST_DATES, _MOST_DATES, _ROWS_A_DATE = 8, 1000, 5  # for a random effect of the date
_JOINT, _JOINT_PLACE, _JOINT_TIME = 500, 50, 20  # the interaction's largest basis, and margins
_FEWEST_FOR_PLACE = 4
_SAME_DATE = 1e-9  # of the span


@dataclass(frozen=True)
class TimeSpec:
    """Sizes of bases; 0 leaves a term out."""

    k: int
    drift: bool
    dates: int
    k_joint_place: int
    k_joint_time: int

    @classmethod
    def suited(cls, time: Array, k_place: int, room: int, k: int | None) -> "TimeSpec":
        """`room` is the rows less the other parameters. Time takes at most half of it."""
        count, room = len(np.unique(time)), room // 2
        k = min(count, max(2, min(_KNOTS, room // 4)) if k is None else k)
        shared = _FEWEST_DATES <= count <= min(_MOST_DATES, len(time) // _ROWS_A_DATE, room - k)
        budget = min(_JOINT, room - k - count * shared)
        in_time = max(2, min(k, _JOINT_TIME, int(np.sqrt(max(budget, 0)))))
        in_place = min(k_place, _JOINT_PLACE, budget // in_time)
        joint = (in_place, in_time) if in_place >= _FEWEST_FOR_PLACE else (0, 0)
        return cls(k, count >= _FEWEST_FOR_DRIFT, count * shared, *joint)

    @property
    def size(self) -> int:
        return self.k + self.drift + self.dates + self.k_joint_place * self.k_joint_time

    def knots(self, time: Array) -> Array:
        """Evenly spaced among the distinct times."""
        distinct = np.unique(time)
        return distinct[np.arange(self.k) * (len(distinct) - 1) // (self.k - 1)]

    def in_words(self) -> str:
        parts = [
            f"first-order, {self.k} knots",
            "a drift" * self.drift,
            f"{self.dates} random effects" * bool(self.dates),
            f"{self.k_joint_place} by {self.k_joint_time} with place" * bool(self.k_joint_place),
        ]
        return "; ".join(filter(None, parts))


def scaled(time: Array, knots: Array) -> Array:
    """From -1/2 to 1/2 over the observations, whatever the unit and origin."""
    return np.round((time - knots[0]) / (knots[-1] - knots[0]) - 0.5, 12)


@dataclass(frozen=True, eq=False)
class TimeBasis:
    """Its columns are the smooth's, any drift's, the dates', and the interaction's."""

    knots: Array  # (k,) on the data's clock
    smooth: Array  # (k, q) the smooth's basis at the knots
    drift: Array  # (1,) ones, or empty
    dates: Array  # (dates,) those that have an effect of their own
    joint: Array  # (k, r) the interaction's margin in time, at the knots
    # For a dispersion of 1, the variances of the walk over the whole span, and of a date's effect.
    variances: Array
    place: ThinPlateBasis | None  # the interaction's other margin

    def __post_init__(self) -> None:
        arrays = [value for value in vars(self).values() if isinstance(value, np.ndarray)]
        if not (
            [array.ndim for array in arrays] == [1, 2, 1, 1, 2, 1]
            and 2 <= len(self.knots) == len(self.smooth) == len(self.joint)
            and all(np.isfinite(array).all() for array in arrays)
            and all((np.diff(times) > 0).all() for times in (self.knots, self.dates))
            and len(self.drift) <= 1
            and len(self.variances) == 2
            and (self.variances >= 0).all()
            and (self.place is None) == (self.joint.shape[1] == 0)
        ):
            raise ValueError("the GAM's terms in time do not agree")

    @property
    def size(self) -> int:
        joint = 0 if self.place is None else self.place.coefficients.shape[1] * self.joint.shape[1]
        return self.smooth.shape[1] + len(self.drift) + len(self.dates) + joint

    def __call__(self, coords: Array, time: Array) -> Array:
        return self._columns(self._margin(coords), time)

    def averaged(self, coords: Array, time: Array) -> Array:
        """At each time, the mean over all these places."""
        return self._columns(self._margin(coords).mean(axis=0, keepdims=True), time)

    def _margin(self, coords: Array) -> Array:
        return np.empty((len(coords), 0)) if self.place is None else self.place(coords)

    def _columns(self, margin: Array, time: Array) -> Array:
        joint = margin[:, :, None] * self._between(self.joint, time)[:, None, :]
        drift = scaled(time, self.knots)[:, None] * self.drift
        main = self._between(self.smooth, time), drift, self._on_dates(time)
        return np.hstack([*main, joint.reshape(len(time), joint.shape[1] * joint.shape[2])])

    def unforeseen(self, time: Array) -> Array:
        """The variance of what no parameter holds: the walk past the ends, and a new date's own."""
        beyond = np.maximum(np.abs(scaled(time, self.knots)) - 0.5, 0.0)
        return self.variances[0] * beyond + self.variances[1] * ~self._on_dates(time).any(axis=1)

    def _between(self, values: Array, time: Array) -> Array:
        position = np.interp(time, self.knots, np.arange(len(self.knots)))
        left = np.minimum(position.astype(np.intp), len(self.knots) - 2)
        return values[left] + (position - left)[:, None] * (values[left + 1] - values[left])

    def _on_dates(self, time: Array) -> Mask:
        near = min(_SAME_DATE * np.ptp(self.knots), np.diff(self.dates).min(initial=np.inf) / 4)
        return np.abs(time[:, None] - self.dates) <= near

    def state(self) -> State:
        own = {f"time/{name}": value for name, value in vars(self).items() if name != "place"}
        place = {} if self.place is None else vars(self.place)
        return own | {f"time/place/{name}": value for name, value in place.items()}

    @classmethod
    def restore(cls, state: State) -> "TimeBasis":
        place = None
        if "time/place/knots" in state:
            place = ThinPlateBasis(*(state[f"time/place/{f.name}"] for f in fields(ThinPlateBasis)))
        own = {f.name: np.asarray(state[f"time/{f.name}"], float) for f in fields(cls)[:-1]}
        return cls(**own, place=place)
