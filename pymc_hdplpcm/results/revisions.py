"""The blocs of an updated fit beside those of the fit that it came from."""

import numpy as np
import pandas as pd

from pymc_hdplpcm.results.draws import Draws, Ints
from pymc_hdplpcm.results.naming import names_at
from pymc_hdplpcm.results.partition.alignment import last_seen
from pymc_hdplpcm.results.partition.level import Level

EARLIER_BLOCS = "earlier_blocs"


def earlier_blocs(draws: Draws) -> Ints | None:
    """(time, node) for the snapshots that the earlier fit had, if this is an update."""
    if EARLIER_BLOCS not in draws.constants:
        return None
    saved = draws.constants[EARLIER_BLOCS]
    return saved.to_numpy()[: int(saved.attrs["n_times"])]


def changes(blocs: Level, earlier: Ints) -> pd.DataFrame:
    network, labels, n_old = blocs.draws.spec.network, blocs.labels, len(earlier)
    before = np.concatenate([earlier, last_seen(labels)[n_old - 1 : -1]])
    cells = time, node = np.nonzero((labels >= 0) & (labels != before))
    kinds = np.where(time < n_old, "revised", "moved")
    return pd.DataFrame(
        {
            "time": names_at(network.times, time),
            "node": names_at(network.nodes, node),
            "change": np.where(before[cells] < 0, "new", kinds),
            "before": before[cells],
            "after": labels[cells],
            "probability": blocs.certainty[cells],
        }
    )
