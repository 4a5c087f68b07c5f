"""Modularity: the share of ties inside communities, against that which the degrees predict."""

import numpy as np
import pandas as pd

from pymc_hdplpcm.kernels.tables import by_snapshot
from pymc_hdplpcm.results.naming import names_at
from pymc_hdplpcm.results.partition.level import Level
from pymc_hdplpcm.spec.ties import tie_strengths

# The least normalised modularity, (inside − expected) / (1 − expected), for each word.
_GRADES = ((0.5, "strong"), (0.3, "moderate"), (-np.inf, "weak"))


def tie_shares(level: Level) -> pd.DataFrame:
    """For each snapshot, the ties and the shares of them inside a community other than background.

    Shares are of the ties' strength. The expectation is that of modularity: the ends of the ties
    are paired at random.
    """
    ((time, *ends), strengths), n_times = tie_strengths(level.draws.spec), len(level.labels)
    one, other = (by_snapshot(level.active, level.count)[time, end] for end in ends)
    totals = np.bincount(time, strengths, n_times)
    totals = np.where(totals > 0, totals, np.nan)
    inside = np.bincount(time, strengths * ((one == other) & (one >= 0)), n_times)
    sent, received = (
        np.bincount(cells + 1, strengths, n_times * level.count + 1)[1:].reshape(n_times, -1)
        for cells in (one, other)
    )
    if not level.draws.spec.network.directed:
        sent = received = (sent + received) / 2
    return pd.DataFrame(
        {
            "time": names_at(level.draws.spec.network.times, range(n_times)),
            "ties": np.bincount(time, minlength=n_times),
            "inside": inside / totals,
            "expected": (sent * received).sum(axis=1) / totals**2,
        }
    )


def strength_in_words(shares: pd.DataFrame, is_graded: bool, is_weighted: bool) -> str:
    """A sentence on the pooled snapshots, which have ties. Only communities get a grade."""
    inside, expected = (
        (shares[name] * shares["ties"]).sum() / shares["ties"].sum()
        for name in ("inside", "expected")
    )
    what = "the ties' weight lies" if is_weighted else "the ties lie"
    figures = (
        f"{_percent(inside)} of {what} inside blocs, against {_percent(expected)} expected from "
        "the nodes' activity alone."
    )
    grade = next(word for least, word in _GRADES if inside - expected >= least * (1 - expected))
    return (
        f"The communities are {grade}: {figures}" if is_graded else figures[0].upper() + figures[1:]
    )


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"
