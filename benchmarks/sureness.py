"""How much too sure the variational fit is, against long chains of the model that it chose.

python -m benchmarks.sureness [--draws N] [--cores N] [NAME ...]
"""

import argparse
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import pymc_hdplpcm as hdp
from benchmarks.fits import auto_fit
from benchmarks.measuring import warm_up
from benchmarks.planted import simulate_planted

NETWORKS: dict[str, Callable[[], hdp.DynamicNetwork]] = {
    "homogeneous": lambda: hdp.datasets.simulate_homogeneous(random_seed=0).network,
    "block model": lambda: simulate_planted(random_seed=0, mean_degree=6, mixing=0.3).network,
    "workplace": hdp.datasets.load_workplace,
    "high_school": hdp.datasets.load_high_school,
}


def tie_log_odds(fit: hdp.Communities) -> NDArray[np.float64]:
    """(draw, tie): η of the same 300 ties."""
    ties, posterior = fit.network.ties, fit.idata["posterior"]
    t, i, j = ties.take(np.random.default_rng(0).choice(ties.time.size, 300, replace=False))
    x = posterior["positions"].to_numpy()
    eta = -np.linalg.norm(x[:, :, t, i] - x[:, :, t, j], axis=-1)
    if fit.spec.sociality:
        eta += posterior["sociality"].to_numpy()[..., [i, j]].sum(axis=-2)
    if fit.spec.varying_intercept:
        eta += posterior["intercept_offsets"].to_numpy()[..., t]
    return (eta + posterior["intercept"].to_numpy()[..., None]).reshape(-1, t.size)


def compare(fit: hdp.Communities, chains: hdp.Communities) -> dict[str, float]:
    ours, theirs = (each.idata["posterior"]["intercept"] for each in (fit, chains))
    row = {
        "intercept: sd ratio": float(ours.std() / theirs.std()),
        "intercept: shift in sds": float((ours.mean() - theirs.mean()) / theirs.std()),
        "a tie's η: sd ratio": np.median(tie_log_odds(fit).std(0) / tie_log_odds(chains).std(0)),
    }
    for level in ("blocs", "groups"):
        for title, each in (("variational", fit), ("chains", chains)):
            row[f"doubt of {level}: {title}"] = 1 - float(each.probability(level=level).mean())
    together = [each.co_clustering(level="blocs").to_numpy() for each in (fit, chains)]
    is_sure = (together[0] >= 0.95) & ~np.eye(fit.network.n_nodes, dtype=bool)
    row["pairs together at 0.95 or more: variational"] = together[0][is_sure].mean()
    row["the same pairs: chains"] = together[1][is_sure].mean()
    return row | {"chains settled": chains.settled, "chains converged": chains.converged}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(NETWORKS))
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--cores", type=int)
    options = parser.parse_args()
    warm_up()
    run = {"draws": options.draws, "tune": 200, "cores": options.cores, "progressbar": False}
    rows = {}
    for name in options.names:
        network = NETWORKS[name]()
        fit = auto_fit("", network, 0, method="variational")[0]
        chosen = {choice.option: choice.value for choice in fit.choices}
        rows[name] = compare(fit, hdp.fit(network, random_seed=0, **chosen, **run))
        print(name, chosen, rows[name], flush=True)
    print(pd.DataFrame(rows).astype(float).round(3).to_string())


if __name__ == "__main__":
    main()
