"""A network's content in plain Python terms."""

import pytest

ignore_notices = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.Notice")


def ties(network):
    return [tuple(row) for row in network.edges().itertuples(index=False)]


def presence(network):
    return [
        [node for node, is_there in zip(network.nodes, row, strict=True) if is_there]
        for row in network.present
    ]
