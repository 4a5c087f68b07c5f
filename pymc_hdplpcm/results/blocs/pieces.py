"""Cutting the groups of a fit with a memory, which can be wide enough to hold several communities.

A node keeps its place for as long as it is in a group, so its time in one is never cut.
"""

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.draws import Ints

# docs/results.md says how these were set.
_PIECES_FOR_A_NODE, _MOST_PIECES = 2 / 3, 100


def cut_into_pieces(groups: Ints, positions: Floats, count: int | None = None) -> Ints:
    """(time, node) pieces of near members, from (time, node) groups. -1 stays.

    Each new piece forms around the member that is farthest from all centres so far (Gonzalez 1985).
    There are `count` of them, by default as many as the blocs need, but at least one in each group.
    """
    time, node = np.nonzero(groups >= 0)
    n_nodes, pieces = groups.shape[1], np.full(groups.shape, -1)
    keys, members = np.unique(groups[time, node] * n_nodes + node, return_inverse=True)
    sums = [np.bincount(members, column) for column in positions[time, node].T]
    places, homes = np.array(sums) / np.bincount(members), keys // n_nodes
    count = count or int(min(_PIECES_FOR_A_NODE * n_nodes, _MOST_PIECES))
    count = max(count, np.unique(homes).size)

    squares, of_member = np.full(keys.size, np.inf), np.zeros(keys.size, np.int64)
    for piece in range(min(count, keys.size)):
        centre = squares.argmax()
        to_centre = np.square(places - places[:, centre, None]).sum(axis=0)
        is_nearer = (homes == homes[centre]) & (to_centre < squares)
        squares[is_nearer], of_member[is_nearer] = to_centre[is_nearer], piece
    pieces[time, node] = of_member[members]
    return pieces
