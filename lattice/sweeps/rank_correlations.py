"""Partial rank correlations of many keys with many measures."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.state import Floats

_ROUNDING = 1e-9  # of a measure's size. One that varies less has no sensitivity
_RANK_VARIANCE = 1.06  # of Fisher's z for ranks (Fieller, Hartley and Pearson 1957)


class _Bases(NamedTuple):
    """Orthonormal columns, with a row for each sample."""

    whole: Floats  #: of all the keys' ranks
    own: Floats  #: of what each group adds to all the others
    group_of_own: Floats  #: (group, column of `own`), as 0 or 1
    residuals: Floats  #: what the other groups leave of each key's ranks. NaN if that is nothing


class RankCorrelations:
    """Each is between what other keys' ranks leave unexplained of a key's and of the values'.

    The shares of one diet have a fixed sum, so that none can rise while the others stay. They are
    one of the `groups`, and a key is only set against those outside its own.
    """

    def __init__(self, keys: Floats, groups: Sequence[Sequence[int]], confidence: float) -> None:
        self._keys, self._groups, self._confidence = keys, groups, confidence
        self._group_of_key = np.zeros(keys.shape[1], int)
        for number, group in enumerate(groups):
            self._group_of_key[group] = number
        self._bases = lru_cache(2)(self._bases_for)

    def of(self, values: Floats) -> Floats:
        """As (key, kind, statistic)."""
        from scipy.special import ndtri

        finite, count = np.isfinite(values), self._keys.shape[1]
        freedom = finite.sum() - count - 2
        if freedom < 1 or not varies(values[finite]):
            return np.full((count, 1, 3), np.nan)
        bases, ranks = self._bases(finite.tobytes()), _centred_ranks(values[finite])
        unexplained = ranks - bases.whole @ (ranks @ bases.whole)
        squares = unexplained @ unexplained + bases.group_of_own @ (ranks @ bases.own) ** 2
        length = np.sqrt(squares[self._group_of_key])
        # Where the others leave nothing to explain, what is left is rounding.
        is_left = length > _ROUNDING * np.linalg.norm(ranks)
        r = np.divide(ranks @ bases.residuals, length, out=np.zeros(count), where=is_left)
        r = r.clip(-1, 1)[:, None, None]
        reach = ndtri(0.5 + self._confidence / 2) * np.sqrt(_RANK_VARIANCE / freedom)
        shifts = np.tanh([0, -reach, reach])
        return np.asarray((r + shifts) / (1 + r * shifts))  # tanh(z ± reach), for Fisher's z

    def _bases_for(self, finite: bytes) -> _Bases:
        """One factoring serves all keys: the columns of the inverse are what each key adds."""
        ranks = _centred_ranks(self._keys[np.frombuffer(finite, bool)])
        _, triangle = np.linalg.qr(ranks)
        is_new = np.abs(np.diag(triangle)) > _ROUNDING * np.linalg.norm(ranks, axis=0)
        whole, triangle = np.linalg.qr(ranks[:, is_new])
        duals, group_of_dual = whole @ np.linalg.inv(triangle).T, self._group_of_key[is_new]
        own, residuals = np.zeros_like(duals), np.zeros_like(ranks)
        for number, group in enumerate(self._groups):
            is_its = group_of_dual == number
            own[:, is_its] = basis = np.linalg.qr(duals[:, is_its])[0]
            residuals[:, group] = basis @ (basis.T @ ranks[:, group])
        lengths = np.linalg.norm(residuals, axis=0)
        residuals /= np.where(lengths > 0, lengths, np.nan)
        group_of_own = np.equal.outer(np.arange(len(self._groups)), group_of_dual)
        return _Bases(whole, own, group_of_own.astype(float), residuals)


def varies(values: Floats) -> bool:
    """Whether they differ by more than rounding."""
    return bool(np.ptp(values) > _ROUNDING * np.abs(values).max())


def _centred_ranks(values: Floats) -> Floats:
    from scipy.stats import rankdata

    return np.asarray(rankdata(values, axis=0) - (len(values) + 1) / 2)
