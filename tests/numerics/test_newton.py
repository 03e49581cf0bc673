"""The compiled local likelihoods, where most places are far from the global model."""

import numpy as np
import pytest
from brute_force import distances, with_ones

from igwr_bridge._base.space import Space
from igwr_bridge._families.negative_binomial import NegativeBinomial
from igwr_bridge._numerics.gwr.likelihood import LocalConstants, LocalLikelihood
from igwr_bridge._numerics.gwr.spec import GWRResponse
from igwr_bridge._numerics.sums import Kernel, KernelSums


@pytest.mark.parametrize("leave_out", [False, True])
@pytest.mark.parametrize(
    ("theta", "shape"), [(0.3, "bisquare"), (5, "bisquare"), (1e7, "gaussian")]
)
def test_negative_binomial_maxima_solve_their_score_equations(theta, shape, leave_out):
    random, n = np.random.default_rng(0), 300  # more than one chunk of rows
    xy, X = random.random((n, 2)), random.normal(size=(n, 2))
    prior, offset = random.uniform(0.5, 2, n), random.normal(0, 0.3, n)
    mu = np.exp(1 + 9 * (xy[:, 0] > 0.8) + X @ [0.5, -0.3] + offset)
    y = random.negative_binomial(theta, theta / (theta + mu)).astype(float)
    response = GWRResponse(y, NegativeBinomial(theta), prior, offset)
    model = LocalLikelihood(X, response, LocalConstants())
    found = model.maximise(KernelSums(Space(xy)), Kernel(shape, 0.4), leave_out=leave_out)
    assert not found.borrowed.any()

    u, design = distances(xy, xy) / 0.4, with_ones(X)
    kernel = np.exp(-(u**2) / 2) if shape == "gaussian" else np.maximum(1 - u**2, 0) ** 2
    weights = (kernel - leave_out * np.eye(n)) * prior
    means = np.exp(found.beta @ model.units @ design.T + offset)
    scores = (weights * (y - means) / (1 + means / theta)) @ design
    fisher = np.einsum("oi,ij,ik->ojk", weights * means / (1 + means / theta), design, design)
    assert np.abs(np.linalg.solve(fisher, scores[:, :, None])).max() < 1e-9
    inverses = model.units.T @ found.inverse @ model.units
    np.testing.assert_allclose(inverses @ fisher - np.eye(3), 0, atol=1e-5)
