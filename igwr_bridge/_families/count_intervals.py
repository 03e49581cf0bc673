"""Prediction intervals for a response whose variance is proportional to its mean.

A new row has the variance `dispersion * mu / weight` of its own, and that of its estimated mean.
Its interval is that of a distribution with those two moments, on the values that the response
takes: a negative binomial or a binomial on the multiples of a step, and a gamma where there is no
step. All of it scales with the response.
"""

import math
from fractions import Fraction

import numpy as np
from scipy import special

from igwr_bridge._base.arrays import Array
from igwr_bridge._families.family import Forecast, fractional
from igwr_bridge._families.links import Link

_WIDEST = 50.0  # variance of a log mean, past which a standard deviation says nothing more
# Up to this variance of the log mean, two moments describe the doubt about it. Past it, they would
# pile the probability on 0, and the interval would shrink as the doubt grew.
_BY_MOMENTS = math.log(2)
_MOST_STEPS = 1e8  # past which rounding hides a step, and a gamma is as good
_POISSON = 1e-6  # a variance this near its mean is the Poisson's
# Poisson counts show a dispersion below 1 half of the time, by chance. So a smaller one is believed
# only where it is this many of its own standard errors below.
_SURE = 3.0
_ROUNDED = 1e-3  # the largest relative error of a rate whose events are still seen to be whole
_MOST_EVENTS = 200  # up to which that error lets whole numbers be told from others


def count_interval(new: Forecast, link: Link, step: float) -> tuple[Array, Array, Array]:
    """The standard deviation and the two ends, for a response in multiples of `step` if not 0."""
    if not np.ptp(new.seen_weights):
        return _interval(new, link, step)
    size, rounding = _event_size(new.seen * new.seen_weights)
    if size < 2 * step * np.median(new.seen_weights) or not size:
        return _interval(new, link, step)
    # Rates of whole events, with the exposures as weights: the interval is that of the events.
    each, seen = size / new.weights, size / new.seen_weights
    events = Forecast(
        link(link.inverse(new.eta) / each),
        new.variance,
        new.dispersion / size,
        1.0,
        new.level,
        new.quantile,
        new.seen / seen,
        new.seen_means / seen,
        1.0,
    )
    sd, lower, upper = _interval(events, link, 1.0)
    return sd * each, lower * each * (1 - rounding), upper * each * (1 + rounding)


def negative_binomial_interval(
    new: Forecast, link: Link, theta: float
) -> tuple[Array, Array, Array]:
    """As `count_interval`, for one new count of the variance `mu + mu² / theta`."""
    mu, tail = link.inverse(new.eta), (1 - new.level) / 2
    step = common_step(new.seen) if fractional(new.seen, 0.0).any() else 1.0

    def ratio(mean: Array, doubt: Array | float) -> Array:
        return 1 + mean * (np.exp(doubt) / theta + np.expm1(doubt))

    def quantile(probability: float, mean: Array, doubt: Array | float) -> Array:
        return _quantile(probability, mean, ratio(mean, doubt), step)

    doubt = np.minimum(new.variance, _BY_MOMENTS)
    further = new.quantile * (np.sqrt(new.variance) - np.sqrt(doubt))
    low, high = link.inverse(new.eta - further), link.inverse(new.eta + further)
    lower = np.minimum(quantile(tail, low, doubt), quantile(tail, mu, 0.0))
    upper = np.maximum(quantile(1 - tail, high, doubt), quantile(1 - tail, mu, 0.0))
    return np.sqrt(mu * ratio(mu, np.minimum(new.variance, _WIDEST))), lower + 0.0, upper + 0.0


def _interval(new: Forecast, link: Link, step: float) -> tuple[Array, Array, Array]:
    mu, tail = link.inverse(new.eta), (1 - new.level) / 2
    own = np.broadcast_to(new.dispersion / new.weights, mu.shape)  # a row's variance over its mean
    sd = np.sqrt(own * mu + mu**2 * np.expm1(np.minimum(new.variance, _WIDEST)))
    if not new.dispersion > 0:  # a fit has no errors left, or no degrees of freedom
        return sd, mu + sd, mu + sd
    least = step * math.exp(-_SURE * math.sqrt(2 / len(new.seen)))
    floor = np.where(own > least, step, 0.0)
    doubt = np.minimum(new.variance, _BY_MOMENTS)
    further = new.quantile * (np.sqrt(new.variance) - np.sqrt(doubt))
    lumpy = _has_excess_zeros(new, step)

    def quantile(probability: float, mean: Array, doubt: Array | float) -> Array:
        ratio = own + mean * np.expm1(doubt)
        found = _quantile(probability, mean, np.maximum(ratio, floor), step)
        if not lumpy:
            return found
        # Such a response is a sum of few events, which are about `own` in size.
        events = _quantile(probability, mean / own, ratio / own, 1.0) * own
        events = step * np.round(events / step) if step else events
        return np.maximum(found, events) if probability > 0.5 else np.minimum(found, events)

    low, high = link.inverse(new.eta - further), link.inverse(new.eta + further)
    lower = np.minimum(quantile(tail, low, doubt), quantile(tail, mu, 0.0))
    upper = np.maximum(quantile(1 - tail, high, doubt), quantile(1 - tail, mu, 0.0))
    return sd, lower + 0.0, upper + 0.0  # no -0


def _quantile(probability: float, mean: Array, ratio: Array, step: float) -> Array:
    """Of the distribution with this mean, and this ratio of its variance to its mean."""
    from scipy.stats import nbinom  # slow to import

    gamma = special.gammaincinv(mean / ratio, probability) * ratio
    if not step:
        return gamma
    found, mean, ratio = np.round(gamma / step), mean / step, ratio / step
    small = mean < _MOST_STEPS
    wide, narrow = small & (ratio > 1 - _POISSON), small & (ratio <= 1 - _POISSON)
    success = np.minimum(1 / ratio[wide], 1 - _POISSON)
    found[wide] = nbinom.ppf(probability, mean[wide] * success / (1 - success), success)
    found[narrow] = _binomial_quantile(probability, mean[narrow], 1 - ratio[narrow])
    return found * step


def _binomial_quantile(probability: float, mean: Array, success: Array) -> Array:
    """By bisection, since its number of trials need not be whole."""
    trials = mean / success
    below, above = np.full(len(mean), -1.0), np.ceil(trials)
    for _ in range(math.ceil(math.log2(above.max(initial=0.0) + 2))):
        k = np.ceil((below + above) / 2)
        reached = (k >= trials) | (special.betainc(trials - k, k + 1, 1 - success) >= probability)
        below, above = np.where(reached, below, k), np.where(reached, k, above)
    return above


def _has_excess_zeros(new: Forecast, step: float) -> bool:
    """Whether the rows of the fit have clearly more zeros than their distributions give."""
    expected = 0.0
    if step:
        excess = np.maximum(new.dispersion / new.seen_weights / step - 1, _POISSON)
        expected = float(np.exp(-new.seen_means / step * np.log1p(excess) / excess).sum())
    return bool((new.seen == 0).sum() > expected + _SURE * math.sqrt(expected))


def common_step(y: Array) -> float:
    """The largest step of which all values are multiples: 1 for most counts. 0 if there is none."""
    values = np.unique(y[y > 0])
    if not len(values) or (values[-1] < 2**53 and (values == np.round(values)).all()):
        return float(np.gcd.reduce(values.astype(np.int64))) or 1.0
    parts = 1
    while parts * values[-1] < _MOST_STEPS * values[0]:  # `parts` at least doubles in each round
        multiples = values / values[0] * parts
        off = multiples[np.abs(multiples - np.round(multiples)) > 1e-6]
        if not len(off):
            return float(values[0] / parts)
        parts *= max(2, Fraction(float(off[0])).limit_denominator(10**5).denominator)
    return 0.0


def _event_size(totals: Array) -> tuple[float, float]:
    """As `common_step`, for rates times their weights; and their relative rounding error."""
    values = np.sort(totals[totals > 0])
    values = values[:: 1 + len(values) // 2000]
    for least in range(1, _MOST_EVENTS // 2 if len(values) else 0):
        events = values[values * least <= _MOST_EVENTS * values[0]] * (least / values[0])
        whole = np.round(events)
        if len(events) >= 10 and np.abs(events / whole - 1).max() < _ROUNDED:
            sizes = values[: len(events)] / whole
            return float(np.median(sizes)), float(np.ptp(sizes) / sizes[0]) + 1e-12
    return 0.0, 0.0
