"""A figure that differs from its namesake elsewhere says so in its own label."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import igwr_bridge as igwr

HOW = {"coords": ("u", "v"), "longlat": False, "engine": "native", "progress": False}


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(4)
    data = pd.DataFrame(rng.uniform(size=(80, 3)), columns=["u", "v", "a"])
    rates = np.exp(2 + 2 * data.u + data.a) * rng.gamma(10, 0.1, 80)
    return data.assign(y=rng.poisson(rates))


@pytest.fixture(scope="module")
def fit(counts):
    options = {"criterion": "aicc"}
    return igwr.fit("y ~ a", counts, model="BGWR", family="negbin", options=options, **HOW)


def titles(figure):
    pyplot.close(figure)
    return [ax.get_title() for ax in (*figure.axes, *figure.axes[0].child_axes) if ax.get_title()]


def test_maps_of_ratios_and_errors_cannot_be_taken_for_coefficients(fit):
    assert titles(fit.plot("ratios")) == ["Rate ratio, a"]
    assert titles(fit.plot("std_errors")) == ["SE, Intercept at the means", "SE, a"]


def test_the_profile_names_its_own_aicc(fit):
    profile = fit.bandwidth_profile(progress=False)
    assert profile.criterion.min() < fit.aicc / 2
    assert profile.attrs["criterion"] == "AICc from the deviance"


def test_the_summary_gives_a_second_theta_only_if_it_differs(fit, counts):
    whole = igwr.fit("y ~ a", counts, model="global", family="negbin", **HOW)
    assert "the deviance is at" not in whole.summary()
    assert f"(the deviance is at global regression's, {whole.theta:#.4g})" in fit.summary()


def test_a_warning_says_which_theta_its_deviance_has(counts):
    options = {"bandwidth": 0.03}
    with pytest.warns(igwr.IGWRWarning) as caught:
        igwr.fit("y ~ a", counts, model="BGWR", family="negbin", options=options, **HOW)
    assert any("deviance explained at its own theta is" in str(w.message) for w in caught)
