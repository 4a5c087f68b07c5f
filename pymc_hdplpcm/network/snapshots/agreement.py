"""Votes and ratings: two members are tied by how often they give a ballot the same value."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.layers import TEXT, Column, Layer
from pymc_hdplpcm.network.meaning.numerals import BLANKS, parse_numbers
from pymc_hdplpcm.network.options import Options, as_codes
from pymc_hdplpcm.notices import notify

_ABSENT = ("absent", "absence", "not voting", "did not vote", "no vote", "nv", "excused", "missing")
_USUAL_CODES = {"-1", "-9", "8", "9", "99"}  # for absence in the field's codebooks


def vote_numbers(layers: Sequence[Layer], options: Options) -> list[NDArray[np.int64]]:
    """For each layer's rows, one number for each distinct value, or -1 for no vote."""
    columns = [layer.votes for layer in layers if layer.votes is not None]
    if len(columns) < len(layers):
        raise ValueError(
            "`agreement=` needs a table with a row for each member and ballot. Reshape "
            f"{layers[0].name} to the columns member, ballot and vote, as `pandas.melt` does."
        )
    joined, named = Column.join(columns), as_codes(options.missing) + as_codes(options.absent)
    values = _spelt_alike(joined.values)
    absences = _spelt_alike(np.array([*BLANKS, *_ABSENT, *named], TEXT))
    numbers, kinds = pd.factorize(pd.Series(values).mask(np.isin(values, absences)))
    codes = sorted(_USUAL_CODES.intersection(kinds))
    is_scale = len(kinds) - len(codes) > 6 or set(kinds) <= {"-1", "0", "1"}
    if codes and not (named or is_scale):
        notify(
            f"{' and '.join(codes)} in {layers[0].name} is read as a vote. If it stands for "
            f"absence, pass `missing={codes!r}`."
        )
    return np.split(numbers[joined.codes], np.cumsum([x.codes.size for x in columns])[:-1])


def agreements(votes: pd.DataFrame, name: str, options: Options) -> tuple[pd.DataFrame, ...]:
    """From rows of time, node, ballot and vote: the pairs' shares, and who takes part when.

    A pair without a ballot in common has NaN.
    """
    votes = _counted(votes, name, options)
    members = votes[["time", "node"]].drop_duplicates().sort_values(["time", "node"])
    sizes = members["time"].value_counts()
    limits.check_size(n_rows=int(sizes @ (sizes - 1) / 2), name="The projection")
    pairs = []
    for time, cast in votes.groupby("time"):
        nodes, row = np.unique(cast["node"], return_inverse=True)
        one, other = np.triu_indices(nodes.size, 1)
        both, alike = (
            _shared(row, cast.groupby(keys).ngroup().to_numpy())[one, other]
            for keys in (["ballot"], ["ballot", "vote"])
        )
        share = np.where(both > 0, alike, np.nan) / np.maximum(both, 1)
        ends = {"source": nodes[one], "target": nodes[other]}
        pairs.append(pd.DataFrame({"time": time, **ends, "weight": share}))
    return pd.concat(pairs), members


def _counted(votes: pd.DataFrame, name: str, options: Options) -> pd.DataFrame:
    """Less the absences, the lopsided ballots, and the members who hardly vote."""
    votes = votes[votes["vote"] >= 0].drop_duplicates()
    if (is_double := votes.duplicated(["time", "node", "ballot"], keep=False)).any():
        notify(
            f"{is_double.sum():,} rows of {name} give a member several values for one ballot in "
            "one snapshot, and are left out. If ballots share a name, give each its own."
        )
        votes = votes[~is_double]
    ballot = votes.groupby(["time", "ballot"]).ngroup().to_numpy()
    alike = votes.groupby([ballot, "vote"])["vote"].transform("size")
    majority = alike.groupby(ballot).transform("max") / np.bincount(ballot)[ballot]
    is_contested = (majority <= options.max_majority).to_numpy()
    votes, n_lopsided = votes[is_contested], np.unique(ballot[~is_contested]).size
    if votes.empty:
        raise ValueError(
            f"{name} has no contested ballot. Check `agreement=`, or pass `max_majority=1`."
        )
    counts = votes.groupby(["time", "node"]).size()
    is_active = counts >= options.min_turnout * counts.groupby("time").transform("median")
    if n_lopsided or not is_active.all():
        notify(
            f"Left out {n_lopsided:,} ballot(s) with a majority over `max_majority="
            f"{options.max_majority:g}`, and in {np.count_nonzero(~is_active):,} case(s) a member "
            f"with under `min_turnout={options.min_turnout:g}` of the median member's votes."
        )
    return votes[is_active.to_numpy()[votes.groupby(["time", "node"]).ngroup()]]


def _shared(row: NDArray[np.int64], column: NDArray[np.int64]) -> NDArray[np.float64]:
    incidence = sparse.csr_array((np.ones(row.size), (row, column)))
    return (incidence @ incidence.T).toarray()


def _spelt_alike(values: NDArray[np.generic]) -> NDArray[np.object_]:
    """Neither case nor the way a number is written makes another vote."""
    texts = values.astype(TEXT)
    pairs = zip(texts.tolist(), parse_numbers(texts, ".").tolist(), strict=True)
    spelt = [f"{x:.15g}" if np.isfinite(x) else text.casefold() for text, x in pairs]
    return np.array(spelt, dtype=object)
