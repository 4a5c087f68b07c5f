"""Posterior predictive checks: statistics of the network beside those of its replicates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.results.draws import Draws, Ints, evenly_spaced
from pymc_hdplpcm.spec.dyads import observed_mask, upper_quartile, values_at
from pymc_hdplpcm.spec.ties import both_ways, simulate

_LONGEST_PATH = 8
_MOST_SOURCES = 200
_DISTANCES = [*map(str, range(1, _LONGEST_PATH + 1)), "far"]
_SECOND_DIM = {"degrees": "degree", "out_degrees": "degree", "geodesics": "distance"}


@dataclass(frozen=True, eq=False)
class PredictiveChecks:
    """Statistics of the observed network, and of networks simulated from the fit.

    Attributes
    ----------
    observed, replicated
        One variable a statistic, by `time`; `replicated` also has the dimension `draw`. `degrees`
        (by `degree`) counts nodes, and `geodesics` (by `distance`) gives shares of pairs.
    n_draws, n_nodes
        How many replicates were drawn, and on how many nodes.
    note
        In words: what was subsampled, and what counts as a tie.
    variational
        Whether the replicates come from a variational approximation.

    Examples
    --------
    >>> checks = communities.predictive_checks(max_draws=20)
    >>> checks.observed["transitivity"].values.tolist()
    [1.0, 1.0]
    >>> checks.replicated["transitivity"].shape
    (20, 2)
    """

    observed: xr.Dataset
    replicated: xr.Dataset
    n_draws: int
    n_nodes: int
    note: str
    variational: bool = False

    def to_frame(self, *, prob: float = 0.9) -> pd.DataFrame:
        """One row for each single-number statistic and snapshot.

        The columns are statistic, time, observed, then the replicates' mean, lower and upper
        (a central interval of mass `prob`), and p_value: the share of replicates above the
        observed value, equal ones counting half.
        """
        if not 0 < prob < 1:
            raise ValueError(f"`prob` must lie between 0 and 1; got {prob!r}.")
        rows = []
        for name in (name for name in self.observed if name not in _SECOND_DIM):
            columns = zip(self.observed[name].values, self.replicated[name].values.T, strict=True)
            for time, (seen, drawn) in zip(self.observed.indexes["time"], columns, strict=True):
                drawn = drawn[~np.isnan(drawn)]
                if drawn.size and not np.isnan(seen):
                    interval = np.quantile(drawn, [(1 - prob) / 2, (1 + prob) / 2])
                    above = (np.sign(drawn - seen).mean() + 1) / 2
                    rows.append((name, time, seen, drawn.mean(), *interval, above))
        names = ["statistic", "time", "observed", "mean", "lower", "upper", "p_value"]
        return pd.DataFrame(rows, columns=names)

    def __repr__(self) -> str:
        return f"{self.note}\n{self.to_frame().to_string(index=False, float_format='%.3f')}"


def predictive_checks(
    draws: Draws, indices: Ints, max_nodes: int, rng: np.random.Generator
) -> PredictiveChecks:
    """Replicate the observed dyads among at most `max_nodes` random nodes, once a draw."""
    spec, network = draws.spec, draws.spec.observed
    nodes = np.sort(rng.permutation(network.n_nodes)[:max_nodes])
    level = upper_quartile(network) if spec.family.is_real else 0.0
    pairs = ~np.eye(len(nodes), dtype=bool)
    rows, columns = np.nonzero(pairs if network.directed else np.triu(pairs))
    if spec.reciprocity:
        rows, columns = both_ways(*np.nonzero(np.triu(pairs)))
    source, target = nodes[rows], nodes[columns]
    seen = np.array([observed_mask(network, t, nodes)[rows, columns] for t in _times(draws)])
    here = network.present[:, nodes]

    def statistics(values: list[Floats]) -> dict[str, Floats]:
        ties = [(snapshot > level) & mask for snapshot, mask in zip(values, seen, strict=True)]
        found = []
        for t, tied in enumerate(ties):
            one = {"density": _share(tied.sum(), seen[t].sum())}
            one |= _structure(rows[tied], columns[tied], here[t], network.directed)
            if network.n_times > 1:
                could_last = ties[t - 1] & seen[t] & (t > 0)
                one["persistence"] = _share((could_last & tied).sum(), could_last.sum())
            if not spec.family.is_binary:
                weights = values[t][seen[t]] if seen[t].any() else np.array([np.nan])
                one |= {"weight_mean": weights.mean(), "weight_sd": weights.std()}
            found.append(one)
        return {name: np.array([one[name] for one in found]) for name in found[0]}

    observed = statistics(
        [values_at(network, Dyads(np.full(rows.size, t), source, target)) for t in _times(draws)]
    )
    replicates = []
    for draw in draws.each(indices):
        values: list[Floats] = [np.zeros(rows.size)]
        for t in _times(draws):
            eta = spec.linear_predictor(draw, t, source, target, values[-1])
            values.append(simulate(spec, draw, eta, rng) * seen[t])
        replicates.append(statistics(values[1:]))
    replicated = {name: np.array([one[name] for one in replicates]) for name in observed}
    both = _as_datasets(observed, replicated, spec.coords["time"])
    return PredictiveChecks(
        *both, len(indices), len(nodes), _note(draws, indices, nodes, level), draws.is_variational
    )


def _times(draws: Draws) -> range:
    return range(draws.spec.network.n_times)


def _share(part: Any, whole: Any) -> Any:
    return part / whole if whole else part * np.nan


def _structure(
    source: Ints, target: Ints, here: NDArray[np.bool_], directed: bool
) -> dict[str, Floats | float]:
    n = len(here)
    ties = sparse.csr_array((np.ones(source.size, np.float32), (source, target)), shape=(n, n))
    ties = ties if directed else ties + ties.T
    incoming, outgoing = (ties.sum(axis=axis).astype(np.int64) for axis in (0, 1))
    mutual = ties.multiply(ties.T).nnz
    # Dense products are quicker, unless the network is both large and sparse.
    matrix = ties.toarray() if ties.nnz > 0.02 * n * n or n <= 200 else ties
    closed = ((matrix @ matrix) * matrix).astype(float).sum()
    found = {
        "transitivity": _share(closed, incoming @ outgoing - mutual),
        "degree_sd": incoming[here].std() if here.any() else np.nan,
        "degrees": np.bincount(incoming[here], minlength=n),
    }
    if directed:
        found["out_degrees"] = np.bincount(outgoing[here], minlength=n)
        found["reciprocity"] = _share(mutual, ties.nnz)
    return found | _paths(matrix, np.flatnonzero(here))


def _paths(matrix: Floats | sparse.csr_array, present: Ints) -> dict[str, Floats | float]:
    """Breadth-first search from many nodes at once, in under half the time of `csgraph`'s."""
    starts = present[evenly_spaced(len(present), _MOST_SOURCES)]
    frontier = np.arange(matrix.shape[0])[:, None] == starts
    reached, counts = frontier.copy(), np.zeros(_LONGEST_PATH + 1)
    for distance in range(_LONGEST_PATH):
        frontier = (matrix.T @ frontier.astype(np.float32) > 0) & ~reached
        reached |= frontier
        counts[distance] = np.count_nonzero(frontier)
        if not counts[distance]:
            break
    near = counts.sum()
    mean = _share(counts @ np.arange(1, _LONGEST_PATH + 2), near)
    counts[-1] = len(starts) * (len(present) - 1) - near
    return {"geodesics": _share(counts, counts.sum()), "mean_geodesic": mean}


def _as_datasets(
    observed: dict[str, Floats], replicated: dict[str, Floats], times: pd.Index
) -> tuple[xr.Dataset, xr.Dataset]:
    histograms = [
        found[name] for found in (observed, replicated) for name in found if "degrees" in name
    ]
    highest = max(np.nonzero(counts)[-1].max(initial=0) for counts in histograms)

    def dataset(found: dict[str, Floats], *lead: str) -> xr.Dataset:
        variables = {
            name: ((*lead, _SECOND_DIM[name]) if name in _SECOND_DIM else lead, values)
            for name, values in found.items()
        }
        cut = xr.Dataset(variables).isel(degree=slice(highest + 1))
        return cut.assign_coords(time=times, degree=np.arange(highest + 1), distance=_DISTANCES)

    return dataset(observed, "time"), dataset(replicated, "draw", "time")


def _note(draws: Draws, indices: Ints, nodes: Ints, level: float) -> str:
    total = draws.spec.network.n_nodes
    note = f"One network was simulated from each of {len(indices):,} of the {len(draws):,} draws."
    if draws.is_variational:
        note += " The draws are of a variational approximation."
    if len(nodes) < total:
        note += (
            f" All statistics are those of the ties among a random {len(nodes):,} of the "
            f"{total:,} nodes."
        )
    if draws.spec.network.present[:, nodes].sum(axis=1).max() > _MOST_SOURCES:
        note += f" Geodesic distances are measured from {_MOST_SOURCES} nodes."
    if not draws.spec.family.is_binary:
        note += f" A tie is a weight above {level:.3g}."
    return note
