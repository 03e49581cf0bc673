"""Sums that are interpolated in gamma, against direct ones."""

import numpy as np
import pytest
from layouts import LAYOUTS, layout
from numpy.polynomial import chebyshev

from igwr_bridge._base.space import Places, Space
from igwr_bridge._numerics.sums import table
from igwr_bridge._numerics.sums.routine import Sums


def test_the_stated_error_holds_for_every_distance():
    nodes, between = chebyshev.chebpts1(table.NODES), np.linspace(-1, 1, 101)

    def weights(positions):
        return np.exp(-np.outer(np.exp(table.HALF * (positions + 1)), np.geomspace(0.1, 99, 500)))

    series = np.linalg.solve(chebyshev.chebvander(nodes, table.NODES - 1), weights(nodes))
    error = np.abs(chebyshev.chebval(between, series).T - weights(between)).max()
    assert error < table.ERROR + 4 * np.finfo(float).eps


@pytest.mark.parametrize(
    ("name", "elsewhere", "room"),
    [(name, elsewhere, 9) for name in LAYOUTS for elsewhere in (False, True)]
    + [("clusters", False, 1), ("meridian", False, 1)],
)
def test_a_table_gives_the_direct_sums(name, elsewhere, room, monkeypatch):
    rng, n = np.random.default_rng(0), 500
    monkeypatch.setattr(table, "_WORTH", 0.0)
    monkeypatch.setattr(table, "_DEAR", 0.1)
    monkeypatch.setattr(table, "_MOST_BYTES", room * 8 * n * table.NODES * 15)
    coords, longlat = layout(name, n)
    space, places = Space(coords, longlat), Places(0.99 * coords) if elsewhere else None
    Z, columns = np.column_stack([np.ones(n), rng.normal(size=(n, 4))]), [0, 1, 3, 4]
    ours, direct = (Sums(Z, space, space.largest, way, places) for way in ("fast", "direct"))
    ours.expect_many()
    gamma = np.where(rng.random(n) < 0.05, 0.0, np.exp(rng.uniform(-1, 9, n)))

    found, expected = (sums.grams(gamma, columns).fits for sums in (ours, direct))
    assert 0 < len(ours._table._panels) <= room
    assert np.array_equal(found.singular, expected.singular)
    assert np.all(np.abs(found.beta - expected.beta) < 1e-6 * np.abs(expected.beta).max(axis=0))

    b, target = rng.normal(size=(n, 4)), np.full(n, 1e-9)
    only = rng.random(n) < 0.8
    found, expected = (s.residual_sums(b, columns, gamma, target, only) for s in (ours, direct))
    scale = expected[:, :1] / np.maximum(gamma, 1)[:, None] ** np.arange(4) + expected + 1e-9
    assert np.all(np.abs(found - expected) <= [1e-9, 1e-8, 1e-6, 1e-4] * scale)
