"""How far the chains of `auto=True` get on real networks, and what the memory is worth.

    python -m benchmarks.convergence [real] [settling] [groups] [coverage] [--fits FOLDER]

`real` gives each fit's R-hats, and `settling` times the shortest run that settles beside Infomap.
`groups` sets chains that begin with one group beside those that begin with all, and `coverage`
counts the intervals that hold a simulated memory and coefficient.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.fits import add_folder_flag, auto_fit
from benchmarks.measuring import warm_up
from benchmarks.networks import LABELLED, OTHER_FIELDS
from benchmarks.peers import infomap
from benchmarks.simulate import simulate_with_memory

_MOST_NODES, _REPLICATES = 400, 50
_SHORT_RUNS = (10, 25), (25, 25), (100, 100)  # draws of tuning, and stored ones
_EFFECTS = ["persistence", "reciprocity", "memory"]


def small_networks() -> dict[str, hdp.DynamicNetwork]:
    networks = {name: load().network for name, load in (OTHER_FIELDS | LABELLED).items()}
    return {name: network for name, network in networks.items() if network.n_nodes < _MOST_NODES}


def real(folder: Path | None) -> pd.DataFrame:
    rows = {}
    for name, network in small_networks().items():
        fit = auto_fit(name, network, 0, folder)[0]
        r_hat = fit.diagnosis.table["r_hat"]
        rows[name] = {
            "log-likelihood": r_hat["log-likelihood"],
            "effects": r_hat.reindex(_EFFECTS).max(),
            "groups": r_hat["mean group count"],
            "agreement": fit.diagnosis.agreement,
            "stopped by": fit.idata["posterior"].attrs["stopped_by"],
            "settled": fit.settled,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def settling(folder: Path | None) -> pd.DataFrame:
    """The first of `_SHORT_RUNS` that settles. One that never does has no ratio.

    Its blocs are set beside those of the default run, which may have gone on for minutes.
    """
    rows = {}
    for name, network in small_networks().items():
        began = time.perf_counter()
        infomap(network)
        peer = time.perf_counter() - began
        for tune, draws in _SHORT_RUNS:
            began, run = time.perf_counter(), {"tune": tune, "draws": draws}
            fit = hdp.fit(network, auto=True, random_seed=0, progressbar=False, **run)
            if fit.settled:
                break
        seconds, longer = time.perf_counter() - began, auto_fit(name, network, 0, folder)[0]
        rows[name] = run | {
            "seconds": seconds,
            "over Infomap's": seconds / peer if fit.settled else np.nan,
            "ARI with the default run": hdp.adjusted_rand_index(fit.blocs(), longer.blocs()),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def groups(folder: Path | None) -> pd.DataFrame:
    """The mean number of groups from each start, under `auto`'s model, and its standard error."""
    rows = {}
    for name in ("football", "high_school", "primary_school"):
        network = LABELLED[name]().network
        options = {c.option: c.value for c in auto_fit(name, network, 0, folder)[0].choices}
        for count in (1, options["max_groups"]):
            labels = np.broadcast_to(np.arange(network.n_nodes) % count, network.present.shape)
            run = {"draws": 700, "tune": 500, "chains": 2, "random_seed": 0, "progressbar": False}
            fit = hdp.fit(network, initvals={"labels": labels}, **options, **run)
            counts = fit.idata["posterior"]["n_groups"].mean("time").to_numpy()
            error = counts.std() / np.sqrt(fit.diagnosis.table.loc["mean group count", "ess"])
            rows[name, count] = {"groups": counts.mean(), "error": error}
    return pd.DataFrame.from_dict(rows, orient="index")


def coverage(folder: Path | None) -> pd.DataFrame:
    with ProcessPoolExecutor() as executor:
        return pd.DataFrame(executor.map(_covers, range(_REPLICATES))).sum().to_frame("covered")


def _covers(seed: int) -> dict[str, bool]:
    network, options, truth = simulate_with_memory(50, random_seed=seed)
    run = {"draws": 150, "tune": 60, "chains": 1, "cores": 1, "progressbar": False}
    posterior = hdp.fit(network, random_seed=seed, **options, **run).idata["posterior"]
    ends = {name: np.quantile(posterior[name], [0.05, 0.95]) for name in ("memory", "coefficients")}
    return {name: bool(low <= truth[name] <= high) for name, (low, high) in ends.items()}


def main() -> None:
    parts = {"real": real, "settling": settling, "groups": groups, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    add_folder_flag(parser)
    options = parser.parse_args()
    warm_up()
    for part in options.parts:
        print(part, parts[part](options.fits).round(2).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
