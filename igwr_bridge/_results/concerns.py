"""The summary's lines on collinearity and on influential rows. Ordinary data have none."""

import numpy as np
import pandas as pd
from scipy import special

from igwr_bridge._base.arrays import Array, Ints, Mask
from igwr_bridge._scoring.diagnostics import Diagnostics

_HIGH_VIF, _SHARE_OF_PLACES = 10, 0.05
_OUTLIER_LEVEL = 1e-4  # over all rows. It is low, since smoothing bias lengthens the tails
_MOST_ROWS = 10_000  # past which a multiscale model's diagnostics would be most of the wait
_NAMED = 3
_AROUND, _NOISIER = 30, 1.75  # neighbours, and their median residual over that of all rows


def concerns(found: Diagnostics, labels: pd.Index) -> list[str]:
    if found.fitted.estimate.by_coefficient and len(labels) > _MOST_ROWS:
        return []
    return [line for line in (_collinearity(found), _influence(found, labels)) if line]


def _collinearity(found: Diagnostics) -> str:
    if found.collinearity is None:
        return ""
    high, names = found.collinearity.inflation > _HIGH_VIF, found.surface.columns
    if (share := high.any(axis=1).mean()) < _SHARE_OF_PLACES:
        return ""
    shares = high.mean(axis=0)
    worst = [names[j] for j in np.argsort(-shares, kind="stable") if shares[j] >= shares.max() / 2]
    where = "" if share == 1 else f" at {min(share, 0.99):.0%} of the places"
    return (
        f"Collinearity: the VIF is above {_HIGH_VIF}{where} ({_few(worst)}). See the diagnostics."
    )


def _influence(found: Diagnostics, labels: pd.Index) -> str:
    rows = np.flatnonzero(_influential(found))
    if not len(rows):
        return ""
    rows = rows[np.argsort(-found.cooks_distances[rows], kind="stable")]
    count = "1 outlying row moves" if len(rows) == 1 else f"{len(rows):,} outlying rows move"
    named = _few([str(label) for label in labels[rows]])
    cause = " Residuals are large all around there, so the errors' variance may differ by place."
    cause *= _in_noisy_parts(found, rows)
    return f"Influence: {count} the fit (labelled {named}).{cause} See the diagnostics."


def _in_noisy_parts(found: Diagnostics, rows: Ints) -> bool:
    """Whether most of the rows have neighbours whose residuals are far larger than the others'.

    Such rows do move the fit, but leaving them out would be the wrong remedy.
    """
    space, sizes = found.fitted.problem.space, np.abs(found.std_residuals)
    if not found.fitted.problem.family.estimates_dispersion or len(space) < 3 * _AROUND:
        return False
    around = np.median(np.nan_to_num(sizes)[space.nearest(_AROUND)[rows]], axis=1)
    return bool(np.mean(around > _NOISIER * np.nanmedian(sizes)) > 0.5)


def _influential(found: Diagnostics) -> Mask:
    """Outliers that move their own place's fit, and lesser ones that move the whole fit."""
    size, cooks = _outlyingness(found), found.cooks_distances
    # Cook's distance is over all effective parameters, of which a place has only its coefficients.
    at_place = cooks * found.leverages.sum() / (1 + len(found.surface.columns))
    outlier = size > -special.ndtri(_OUTLIER_LEVEL / 2 / len(size))
    return np.asarray((outlier & (at_place > 0.1)) | ((size > 3) & (cooks > 1)))


def _outlyingness(found: Diagnostics) -> Array:
    """Where counts are small, Pearson residuals have a long tail and deviance residuals do not."""
    problem, mu = found.fitted.problem, found.scores.fitted
    squares = (problem.y - mu) ** 2 / problem.family.variance(mu)
    ratio = problem.family.unit_deviance(problem.y, mu) / np.maximum(squares, 1e-300)
    return np.abs(found.std_residuals) * np.sqrt(np.clip(ratio, 0.0, 1.0))


def _few(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
