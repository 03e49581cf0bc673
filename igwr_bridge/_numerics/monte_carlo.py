"""Monte Carlo traces and covariances of a linear smoother S, from its fits to random signs.

Vectors Z with E[ZZ'] = I give diag(S) as the row sums of Z * SZ (Hutchinson's estimator), and SS'
as (SZ)(SZ)'. The three kinds below lower the error in different ways. Saved models repeat their
draws from a stored count and seed, so none may change the way in which it reads its stream.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from igwr_bridge._base.arrays import Array, Ints
from igwr_bridge._base.space import Space
from igwr_bridge._base.threads import blocks


def _stream(seed: int) -> np.random.RandomState:
    """NumPy promises that this generator's stream never changes."""
    return np.random.RandomState(seed % 2**32)


def sign_blocks(n: int, count: int, size: int, seed: int = 0) -> Iterator[tuple[slice, Array]]:
    """`count` vectors of n signs, as (n, at most `size`) blocks with their positions.

    Each vector has its own stretch of the stream, so the size of a block plays no part.
    """
    random = _stream(seed)
    for part in blocks(count, size):
        yield part, np.where(random.random_sample((part.stop - part.start, n)).T < 0.5, -1.0, 1.0)


def row_variances(
    apply: Callable[[Array], Array], n: int, count: int, size: int, seed: int = 0
) -> Array:
    """(n,) an estimate of diag(SS'), where `apply` multiplies a block of vectors by S."""
    total = np.zeros(n)
    for _, signs in sign_blocks(n, count, size, seed):
        total += np.square(apply(signs)).sum(axis=1)
    return total / count


def deflated_signs(basis: Array, count: int, seed: int = 0) -> Array:
    """(n, r + count) Z: an orthonormal (n, r) basis, and random signs projected off it.

    Whatever acts only within the basis is then estimated exactly.
    """
    signs = _stream(seed).choice((-1.0, 1.0), (len(basis), count)) / np.sqrt(count)
    return np.column_stack([basis, signs - basis @ (basis.T @ signs)])


def neighbour_ranks(space: Space) -> Ints | None:
    """A rank for each row, such that neighbours are close. The user's distances give none."""
    if space.matrix is not None:
        return None
    return np.argsort(KDTree(space.points.chart, leafsize=1).indices)


@dataclass(frozen=True, eq=False)
class GroupedSigns:
    """Z with one entry a row. Rows far apart, which hardly interact, share a vector."""

    count: int
    vector: Ints  # (n,) the one that each row is in
    sign: Array  # (n,)

    @classmethod
    def of(cls, n: int, count: int, position: Ints | None, seed: int = 0) -> "GroupedSigns":
        """`position` ranks the rows so that neighbours are close; without it, groups are random.

        With a vector for each row, Z is the identity and the estimates are exact.
        """
        if count == n:
            return cls(n, np.arange(n), np.ones(n))
        random = _stream(seed)
        if position is None:
            position = random.permutation(n)
        return cls(count, position % count, random.choice([-1.0, 1.0], n)[position])

    def block(self, part: slice) -> Array:
        """Some columns of Z."""
        return (self.vector[:, None] == np.arange(self.count)[part]) * self.sign[:, None]

    def entries(self, part: slice, shift: int = 0) -> tuple[Ints, Ints]:
        """The rows whose vector, or the one `shift` further on, is in `part`; and where it is."""
        column = (self.vector + shift) % self.count - part.start
        rows = np.flatnonzero((column >= 0) & (column < part.stop - part.start))
        return rows, column[rows]


def add_covariances(total: Array, fits: Array) -> None:
    """Add to (c, k, k) covariances the share of (c, k, b) coefficients fitted to b vectors."""
    for part in blocks(len(fits), 1024):
        block = fits[part].astype(np.float64, copy=False)
        total[part] += block @ block.transpose(0, 2, 1)
