"""What held-out rows with times stand for: the future, new places, or neither."""

import numpy as np

from igwr_bridge._base.arrays import Ints
from igwr_bridge._base.space import Places, Space
from igwr_bridge._problem.places.repeats import place_numbers
from igwr_bridge._scoring.folds import Partition, Scope


def scope_of_folds(space: Space, partition: Partition) -> Scope:
    if (time := space.time) is None:
        return ""
    if all(time[kept].max() < time[held].min() for _, _, kept, held in partition):
        return "future"
    return "known" if share_at_known_places(space, partition) > 0.5 else "places"


def scope_of_test(space: Space, test: Places) -> Scope:
    if space.time is None or test.time is None:
        return ""
    if space.time.max() < test.time.min():
        return "future"
    if test.matrix is not None:
        known = (test.matrix == 0).any(axis=1)
    else:
        assert space.coords is not None and test.coords is not None
        places: Ints = place_numbers(Space(np.vstack([space.coords, test.coords]), space.longlat))
        known = np.isin(places[len(space) :], places[: len(space)])
    return "known" if known.mean() > 0.5 else "places"


def share_at_known_places(space: Space, partition: Partition) -> float:
    """Of the held-out rows, those at a place that their fold trains on."""
    places = place_numbers(space)
    known = [np.isin(places[held], places[kept]) for _, _, kept, held in partition]
    return float(np.concatenate(known).mean())
