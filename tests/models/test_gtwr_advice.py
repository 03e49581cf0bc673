"""GTWR's remarks suit what it was tuned for."""

import warnings

import numpy as np
import pandas as pd
import pytest

import igwr_bridge as igwr

GIVEN = {"coords": ("u", "v"), "longlat": False, "time": "t", "model": "GTWR"}


def test_a_forecast_by_each_places_last_value_is_not_called_overfitted():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.uniform(size=(30, 2)).repeat(8, axis=0), columns=["u", "v"])
    rows["t"] = np.tile(np.arange(8), 30)
    rows["y"] = rng.normal(size=30).repeat(8) + 0.3 * rows.t + rng.normal(0, 0.01, 240)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = igwr.fit("y ~ 1", rows, options={"holdout": "future"}, **GIVEN)
    assert fit.enp > 0.75 * len(rows)
    assert not [each for each in caught if "wider bandwidth" in str(each.message)]
    assert any('fold_by="time"' in note for note in fit.notes)


def test_a_map_that_is_too_smooth_is_not_sent_to_a_model_without_time():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.uniform(-1, 1, (300, 4)), columns=["u", "v", "t", "a"])
    rows["y"] = 3 * rows.u * rows.a + rng.normal(0, 0.2, 300)
    with pytest.warns(igwr.IGWRWarning, match="too smooth") as caught:
        igwr.fit("y ~ a", rows, options={"bandwidth": 20, "tau": 1}, **GIVEN)
    assert not [each for each in caught if "MGWR" in str(each.message)]
