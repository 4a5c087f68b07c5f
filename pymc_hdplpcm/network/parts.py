"""The record in which edge lists and graphs reach a DynamicNetwork."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network.attributes import Changing
from pymc_hdplpcm.notices import notify


class Parts(NamedTuple):
    """What a DynamicNetwork is made of; `keys` are those of `Dyads`, distinct and sorted."""

    keys: NDArray[np.int64]
    values: NDArray[np.float64]
    nodes: list[Hashable]
    times: list[Hashable]
    directed: bool
    present: NDArray[np.bool_]
    attributes: pd.DataFrame | None
    changing: Changing


def notify_loops(count: int) -> None:
    notify(f"Dropped {count} self-loop(s): the model has no tie from a node to itself.")
