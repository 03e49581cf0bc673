"""Newton's method for the built-in families' local likelihoods, compiled, one place at a time.

It takes the steps of `local_scoring`, but visits only the rows that have weight. Up to a constant,
a row's loss is `exp(eta) - y eta` for Poisson counts, and `trials log(1 + exp(t)) - y t` for the
others: a share has one trial and t = eta; a negative binomial count has y + theta trials and
t = eta - log(theta).
"""

import math
from typing import NamedTuple

import numpy as np

from igwr_bridge._base.arrays import Array, Mask, compiled
from igwr_bridge._base.simd import exp
from igwr_bridge._families import Family
from igwr_bridge._families.binomial import Binomial
from igwr_bridge._families.negative_binomial import NegativeBinomial
from igwr_bridge._families.poisson import Poisson, QuasiPoisson

_POISSON, _BINOMIAL, _NEGBIN = range(3)
# A subclass may have another link or variance, so it is not among these.
_CODES = {Poisson: _POISSON, QuasiPoisson: _POISSON, Binomial: _BINOMIAL, NegativeBinomial: _NEGBIN}
_CHUNK = 256  # rows whose columns stay in the nearest cache
_ATANH = tuple(2.0 / (2 * k + 1) for k in range(15, -1, -1))
# On the link's scale, for the negative binomial. Far from its counts the loss is nearly straight,
# and a full step can land where it is flat.
_LONGEST_STEP = 2.0


class Loss(NamedTuple):
    code: int
    theta: float
    limit: float  # of the linear predictor


def loss_of(family: Family) -> Loss | None:
    if (code := _CODES.get(type(family))) is None:
        return None
    limit = family.link.limit * (10 if code == _BINOMIAL else 1)
    return Loss(code, float(family.parameters.get("theta", 1.0)), limit)


@compiled
def _terms(loss: Loss, fisher: bool, size: int, own: Array, room: Array) -> tuple[float, float]:
    """The loss of some rows, and the sum of its parts' sizes.

    `own` ends with their responses and weights. `room[0]` holds their linear predictors, and
    `room[1]` and `room[2]` get their scores and information.
    """
    ys, weights, etas, scores, information = own[-2], own[-1], room[0], room[1], room[2]
    total, parts, limit = 0.0, 0.0, loss.limit
    if loss.code == _POISSON:
        for j in range(size):
            eta, counted = etas[j], weights[j] * ys[j]
            mean = weights[j] * exp(-limit if eta < -limit else limit if eta > limit else eta)
            scores[j], information[j] = counted - mean, mean
            total += mean - counted * eta
            parts += mean + abs(counted * eta)
        return total, parts
    theta, shift, counts = loss.theta, math.log(loss.theta), 1.0 * (loss.code == _NEGBIN)
    for j in range(size):
        t, y, trials = etas[j] - shift, ys[j], theta + counts * ys[j]
        odds = exp(-abs(t) if abs(t) < limit else -limit)  # of the rarer outcome
        likelier, s = 1.0 / (1.0 + odds), odds / (2.0 + odds)
        # log(1 + odds) = 2 atanh(s). The library's logarithm would keep the loop from SIMD.
        c, s2 = _ATANH, s * s
        s4, s8 = s2 * s2, s2 * s2 * s2 * s2
        series = (c[0] * s2 + c[1]) * s4 + c[2] * s2 + c[3]
        series = series * s8 + ((c[4] * s2 + c[5]) * s4 + c[6] * s2 + c[7])
        series = series * s8 + ((c[8] * s2 + c[9]) * s4 + c[10] * s2 + c[11])
        series = series * s8 + ((c[12] * s2 + c[13]) * s4 + c[14] * s2 + c[15])
        cumulant = trials * ((t if t > 0 else 0.0) + s * series)
        p = likelier * (odds if t < 0 else 1.0)
        scores[j] = weights[j] * (y - trials * p)
        information[j] = weights[j] * (theta * p if fisher else trials * odds * likelier * likelier)
        total += weights[j] * (cumulant - y * t)
        parts += weights[j] * (cumulant + abs(y * t))
    return total, parts


@compiled
def _evaluate(
    loss: Loss, fisher: bool, near: Array, count: int, beta: Array, sums: Array, room: Array
) -> tuple[float, float]:
    """As `_terms`, for all rows. `sums` gets the information's lower half, and then the score."""
    k, total, parts = len(beta), 0.0, 0.0
    etas, scores, information, product = room[0], room[1], room[2], room[3]
    sums.fill(0.0)
    for chunk in range((count + _CHUNK - 1) // _CHUNK):
        own, size = near[chunk], min(_CHUNK, count - chunk * _CHUNK)
        for j in range(size):
            etas[j] = own[k, j]
        for a in range(k):
            coefficient = beta[a]
            for j in range(size):
                etas[j] += coefficient * own[a, j]
        more = _terms(loss, fisher, size, own, room)
        total, parts = total + more[0], parts + more[1]
        for a in range(k):
            score = 0.0
            for j in range(size):
                score += scores[j] * own[a, j]
                product[j] = information[j] * own[a, j]
            sums[k, a] += score
            for b in range(0, a + 1, 2):  # two at a time. One may fall in the unused upper half
                one = other = 0.0
                for j in range(size):
                    one += product[j] * own[b, j]
                    other += product[j] * own[b + 1, j]
                sums[a, b] += one
                sums[a, b + 1] += other
    return total, parts


@compiled
def _invert(sums: Array, scale: float, factor: Array, inverse: Array) -> float:
    """Fill `inverse` from the information's lower half, and give its trace."""
    k, ridge, trace = len(inverse), scale, 0.0
    for a in range(k):
        ridge += sums[a, a]
    ridge *= 1e-14  # at the level of rounding: it only keeps the matrix invertible
    # Below the diagonal is the Cholesky factor. On and above it is its inverse, transposed.
    for a in range(k):
        for b in range(a + 1):
            left = sums[a, b]
            for t in range(b):
                left -= factor[a, t] * factor[b, t]
            if b < a:
                factor[a, b] = left * factor[b, b]
            else:
                factor[a, a] = 1.0 / np.sqrt(max(left, 0.0) + ridge)
        for b in range(a):
            left = 0.0
            for t in range(b, a):
                left -= factor[a, t] * factor[b, t]
            factor[b, a] = left * factor[a, a]
    for a in range(k):
        for b in range(a + 1):
            entry = 0.0
            for t in range(a, k):
                entry += factor[a, t] * factor[b, t]
            inverse[a, b] = inverse[b, a] = entry
        trace += inverse[a, a]
    return trace


@compiled
def _local_length(near: Array, count: int, step: Array) -> float:
    """The weighted root mean square of a step's change to the rows' linear predictors."""
    squares = total = 0.0
    for j in range(count):
        chunk, at, change = j // _CHUNK, j % _CHUNK, 0.0
        for a in range(len(step)):
            change += step[a] * near[chunk, a, at]
        squares += near[chunk, -1, at] * change * change
        total += near[chunk, -1, at]
    return float(np.sqrt(squares / total))


@compiled
def maximise(
    loss: Loss,
    predictors: Array,
    prior: Array,
    kernel: Array,
    y: Array,
    scales: Array,
    least: float,
    tolerance: float,
    iterations: int,
    points: Array,
    inverses: Array,
    lost: Mask,
) -> None:
    """Move (c, k) `points` to the maxima. Fill Fisher's `inverses`, and clear `lost` where found.

    predictors: (k + 1, n) the columns, then the offset. kernel: (c, n). y: (1, n) or (c, n).
    scales: (c,) the information of a place's weight under the global model; 0 if it has none.
    least: the conditioning below which there is no maximum.
    """
    (c, k), n = points.shape, len(prior)
    near, rows = np.zeros((n // _CHUNK + 1, k + 3, _CHUNK)), np.empty(n + 1, np.uint32)
    room, sums, factor = np.empty((4, _CHUNK)), np.empty((k + 1, k + 1)), np.empty((k, k))
    trial, step, count = np.empty(k), np.empty(k), 0
    for i in range(c):
        if not scales[i] > 0:
            continue
        beta, inverse, before, count = points[i], inverses[i], count, 0
        weights, ys = kernel[i], y[i if len(y) > 1 else 0]
        for j in range(n):
            rows[count] = j
            count += weights[j] > 0
        for first in range(0, count, _CHUNK):
            own, some = near[first // _CHUNK], rows[first : min(first + _CHUNK, count)]
            for a in range(k + 1 if min(before, count) < n else 0):  # else they are in place
                for j in range(len(some)):
                    own[a, j] = predictors[a, some[j]]
            for j in range(len(some)):
                own[k + 1, j], own[k + 2, j] = ys[some[j]], weights[some[j]] * prior[some[j]]

        best = np.inf
        step.fill(0.0)
        for _ in range(iterations):
            for a in range(k):
                trial[a] = beta[a] + step[a]
            # No literal stands for `fisher`, since each would be compiled on its own.
            value, size = _evaluate(loss, i < 0, near, count, trial, sums, room)
            if not value <= best + 1e-11 * size:
                for a in range(k):
                    step[a] /= 2
                continue
            best, length = value, 0.0
            weak = least * scales[i] * _invert(sums, scales[i], factor, inverse) > 1
            for a in range(k):
                beta[a], step[a] = trial[a], 0.0
                for b in range(k):
                    step[a] += inverse[a, b] * sums[k, b]
                length += step[a] * step[a]
            length = np.sqrt(length)
            if loss.code == _NEGBIN and (weak or length < tolerance):
                _evaluate(loss, i >= 0, near, count, trial, sums, room)
                weak = least * scales[i] * _invert(sums, scales[i], factor, inverse) > 1
            if weak or not length < np.inf:
                break
            if length < tolerance:
                for a in range(k):
                    beta[a] += step[a]
                lost[i] = False
                break
            if loss.code == _NEGBIN and length > _LONGEST_STEP:
                share = min(1.0, _LONGEST_STEP / _local_length(near, count, step))
                for a in range(k):
                    step[a] *= share
