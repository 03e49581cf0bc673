"""A term that changes over time says so wherever its role is printed."""

import re

import numpy as np
import pandas as pd
import pytest

import igwr_bridge as igwr

pytestmark = pytest.mark.filterwarnings("ignore::igwr_bridge.IGWRWarning")


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.uniform(-1, 1, (150, 6)), columns=["u", "v", "t", "a", "b", "c"])
    rows["y"] = rows.eval("3 * t * a + 3 * (u + t) * b + c") + rng.normal(0, 0.2, 150)
    return igwr.fit(
        "y ~ a + b + c", rows, coords=("u", "v"), longlat=False, time="t", options={"curves": False}
    )


def test_the_summary_tells_temporal_from_constant(fit):
    lines = fit.summary().splitlines()
    first = next(k for k, line in enumerate(lines) if "P(temporal)" in line)
    cells = [re.split(" {2,}", line) for line in lines[first + 2 : first + 5]]
    assert [row[1] for row in cells] == ["temporal", "varying, temporal", "constant"]
    assert [float(row[-1]) for row in cells] == pytest.approx(fit.roles.p_temporal[1:], abs=0.005)


def test_so_does_the_report(fit, tmp_path, no_drawing):
    fit.report(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "P(temporal)" in page
    assert "p_temporal" not in page
