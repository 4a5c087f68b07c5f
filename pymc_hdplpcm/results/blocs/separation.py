"""Whether communities stand apart in the latent space, or merely border on each other.

Two are projected on the line through their centres. Their separation is the distance between their
medians, over the distance that they would have if both were spread evenly and touched. That follows
from the halves that face each other, since stragglers on the far side close no gap. A few points
leave holes by chance, and a cut finds them, most easily in a thin strand. So 3s / √n is taken off
for two of n nodes that each have a share s of their variance along their own main axis.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.partition.alignment import Members, tally
from pymc_hdplpcm.results.partition.threads import in_threads

# Two with this separation have a gap between them. docs/benchmarks.md has its calibration.
GAP = 4 / 3
_ALLOWANCE = 3.0
_LEAST_SIZE = 3
_MOST_COMMUNITIES = 300  # of the largest; the work is in their square
_SIDE_SHARE = 0.1  # of the nodes, that must lie beyond a gap


def separations(labels: Ints, positions: Floats) -> tuple[Floats, Floats]:
    """(community, community) separations over all snapshots, and the communities' sizes.

    Two that are never there together have NaN.
    """
    sizes = tally(labels + 1)[:, 1:]
    sizes = np.where(sizes >= _LEAST_SIZE, sizes, 0)
    kept = np.argsort(-sizes.sum(axis=0), kind="stable")[:_MOST_COMMUNITIES]
    kept = kept[sizes[:, kept].any(axis=0)]
    between, within, n_nodes, thinness, total = np.zeros((5, kept.size, kept.size))
    nodes = Members(labels)
    for t, (points, size) in enumerate(zip(positions, sizes[:, kept], strict=True)):
        here = np.flatnonzero(size)
        if here.size > 1:
            members = [points[nodes.of(k, t)].astype(float) for k in kept[here]]
            (distances, touching), shares = _distances(members), _main_shares(members)
            weights = 1 / (1 / size[here, None] + 1 / size[here])
            between[np.ix_(here, here)] += weights * distances
            within[np.ix_(here, here)] += weights * (touching + 1e-12)
            n_nodes[np.ix_(here, here)] += weights * (size[here, None] + size[here])
            thinness[np.ix_(here, here)] += weights * (shares[:, None] + shares) / 2
            total[np.ix_(here, here)] += weights
    np.fill_diagonal(total, 0)
    within[total == 0] = n_nodes[total == 0] = np.nan
    apart = between / within - _ALLOWANCE * thinness / np.sqrt(total * n_nodes)
    return apart, sizes[:, kept].sum(axis=0)


def _distances(members: list[Floats]) -> tuple[Floats, Floats]:
    """(community, community) between the medians, and what it would be if the two touched."""
    centres = np.array([points.mean(axis=0) for points in members])
    medians, reaches = np.zeros((2, len(members), len(members)))
    for k, points in enumerate(members):
        lines = centres - centres[k]
        along = lines / np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-150) @ points.T
        along.sort()  # several times as fast as `np.median`
        half = len(points) // 2
        medians[k] = (along[:, half] + along[:, -1 - half]) / 2
        # For an even spread this is the way from its median to its edge.
        reaches[k] = 4 * (along[:, -half:].sum(axis=1) - half * medians[k]) / len(points)
    return -(medians + medians.T), reaches + reaches.T


def _main_shares(members: list[Floats]) -> Floats:
    """(community): the share of its variance that lies along its main axis."""
    centred = [points - points.mean(axis=0) for points in members]
    variances = np.linalg.eigvalsh([points.T @ points for points in centred])
    return variances[:, -1] / np.maximum(variances.sum(axis=1), 1e-300)


def median_gap(
    gap: Callable[[Ints, Floats], float], partitions: Iterable[Ints], positions: Floats
) -> float:
    """Of one of the gaps below, over draws of the labels with their positions."""
    draws = zip(partitions, positions, strict=True)
    return float(np.median(in_threads(lambda draw: gap(*draw), draws)))


def typical_gap(labels: Ints, positions: Floats) -> float:
    """The median, over nodes, of their community's separation from the nearest other."""
    apart, sizes = separations(labels, positions)
    nearest = np.fmin.reduce(apart, axis=1, initial=np.inf)
    is_known = np.isfinite(nearest)
    return float(np.median(nearest[is_known].repeat(sizes[is_known]))) if is_known.any() else 0.0


def widest_gap(labels: Ints, positions: Floats) -> float:
    """The greatest separation that must be crossed to reach a tenth of the nodes from the rest."""
    apart, sizes = separations(labels, positions)
    steps = np.unique(apart[~np.isnan(apart)])
    everything = _largest_part(~np.isnan(apart), sizes)
    low, high = 0, steps.size - 1
    while low < high:
        middle = (low + high) // 2
        is_joined = _largest_part(apart <= steps[middle], sizes) > (1 - _SIDE_SHARE) * everything
        low, high = (low, middle) if is_joined else (middle + 1, high)
    return float(steps[low]) if steps.size else 0.0


def _largest_part(is_linked: Ints, sizes: Floats) -> float:
    parts = connected_components(sparse.csr_array(is_linked), directed=False)[1]
    return float(np.bincount(parts, sizes).max(initial=0))
