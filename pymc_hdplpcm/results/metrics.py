"""Scores of a partition against another, and of predictions against ties."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import xlogy

Counts = NDArray[np.floating[Any]]


def adjusted_rand_index(first: ArrayLike, second: ArrayLike) -> float:
    """Agreement of two partitions: 1 when they are the same, about 0 for unrelated ones.

    Parameters
    ----------
    first, second
        One label a node, or a (time, node) array, for which the mean over snapshots is given.
        Labels may be numbers or text. A node whose label is -1 or missing in either is left out.

    Examples
    --------
    >>> hdp.adjusted_rand_index([0, 0, 1, 1], [5, 5, 2, 2])
    1.0
    >>> round(hdp.adjusted_rand_index([0, 0, 1, 1], [0, 1, 0, 1]), 3)
    -0.5
    """
    return _mean_over_snapshots(_adjusted_rand_index, first, second)


def variation_of_information(first: ArrayLike, second: ArrayLike) -> float:
    """Distance between two partitions in nats.

    Parameters
    ----------
    first, second
        As for `adjusted_rand_index`.

    Examples
    --------
    >>> round(hdp.variation_of_information([0, 0, 1, 1], [0, 0, 0, 0]), 3)  # log 2
    0.693
    """
    return _mean_over_snapshots(_variation_of_information, first, second)


def auc(observed: Any, scores: ArrayLike) -> float:
    """The chance that a tie scores higher than a dyad without one; equal scores count half.

    Dyads with NaN in either are left out, as is the diagonal of square matrices.

    Parameters
    ----------
    observed
        A DynamicNetwork or an array. A tie is a value above zero.
    scores
        An array of the same shape, such as `edge_probabilities()`.

    Examples
    --------
    >>> hdp.auc([1, 1, 0, 0], [0.9, 0.4, 0.6, 0.1])
    0.75
    """
    values = np.asarray(
        observed.to_numpy(absent=np.nan) if hasattr(observed, "unobserved") else observed, float
    )
    ranked = np.asarray(scores, dtype=float)
    if values.shape != ranked.shape:
        raise ValueError(
            f"`observed` has shape {values.shape} and `scores` {ranked.shape}; give one score for "
            "each dyad."
        )
    used = ~np.isnan(values) & ~np.isnan(ranked)
    if values.ndim >= 2 and values.shape[-1] == values.shape[-2]:
        used &= ~np.eye(values.shape[-1], dtype=bool)
    ties, others = ranked[used & (values > 0)], np.sort(ranked[used & (values <= 0)])
    if not ties.size or not others.size:
        raise ValueError(
            f"The AUC needs dyads both with and without a tie; got {ties.size} and {others.size}."
        )
    beaten = np.searchsorted(others, ties, "left") + np.searchsorted(others, ties, "right")
    return float(beaten.mean() / (2 * others.size))


def _mean_over_snapshots(
    score: Callable[[Counts, Counts, Counts], float], first: ArrayLike, second: ArrayLike
) -> float:
    left, right = _as_codes(first), _as_codes(second)
    if left.shape[-1] != right.shape[-1] or (
        len(left) != len(right) and np.ndim(first) == np.ndim(second)
    ):
        raise ValueError(
            f"The partitions have shapes {np.shape(first)} and {np.shape(second)}; they must "
            "label the same nodes and snapshots."
        )
    scores = []
    for a, b in zip(*np.broadcast_arrays(left, right), strict=True):
        if (used := (a >= 0) & (b >= 0)).any():
            a, b = a[used], b[used]
            cells = np.unique(a * (b.max() + 1) + b, return_counts=True)[1]
            scores.append(score(cells * 1.0, np.bincount(a) * 1.0, np.bincount(b) * 1.0))
    if not scores:
        raise ValueError("No node has a label in both partitions, so there is nothing to compare.")
    return float(np.mean(scores))


def _as_codes(labels: ArrayLike) -> NDArray[np.int64]:
    values = np.asarray(labels, dtype=None if hasattr(labels, "dtype") else object)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"A partition must have shape (node,) or (time, node); got {values.shape}."
        )
    codes, names = pd.factorize(values.ravel())
    codes[np.isin(codes, [code for code, name in enumerate(names) if name == -1])] = -1
    return np.atleast_2d(codes.reshape(values.shape)).astype(np.int64)


def _adjusted_rand_index(cells: Counts, rows: Counts, columns: Counts) -> float:
    both, left, right = ((counts * (counts - 1)).sum() for counts in (cells, rows, columns))
    if both == left == right:
        return 1.0
    chance = left * right / (cells.sum() * (cells.sum() - 1))
    return float((both - chance) / ((left + right) / 2 - chance))


def _variation_of_information(cells: Counts, rows: Counts, columns: Counts) -> float:
    if cells.size == np.count_nonzero(rows) == np.count_nonzero(columns):
        return 0.0
    both, left, right = (xlogy(counts, counts).sum() for counts in (cells, rows, columns))
    return float((left + right - 2 * both) / cells.sum())
