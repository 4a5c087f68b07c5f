"""Blocs against known communities, beside five peers and the same blocs without a latent space.

    python -m benchmarks.blocs [--fits FOLDER] [--only METHOD ...] [--seed N] [NAME ...]

Scores are the ARI on labelled nodes that are present, averaged over snapshots. HDPLPCM_DATA names
a folder that holds football, soccer and labelled.
"""

import argparse
import time

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import pymc_hdplpcm as hdp
from benchmarks.fits import add_folder_flag, auto_fit
from benchmarks.measuring import warm_up
from benchmarks.networks import LABELLED, OTHER_FIELDS, UNSCORED
from benchmarks.peers import PEERS
from pymc_hdplpcm.results.blocs.model import BlocModel, LevelInput
from pymc_hdplpcm.results.blocs.prior import BlocPriors
from pymc_hdplpcm.results.blocs.shifts import Scope

NETWORKS = OTHER_FIELDS | LABELLED | UNSCORED
METHODS = ("mcmc", "variational", "no latent space", *PEERS)
MOST_SAMPLED_NODES = 500


def without_latent_space(fit: hdp.Communities) -> NDArray[np.int64]:
    """One draw of the model of the blocs with each node as a group, under the fit's terms."""
    present, model = fit.network.present, BlocModel(fit._draws, BlocPriors())
    nodes = np.where(present, np.arange(present.shape[1]), -1)
    case = LevelInput(nodes, Scope(np.minimum(nodes, 0)))
    return model.sample(model.estimate([case]), lambda _: case, 1)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(NETWORKS))
    parser.add_argument("--only", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--seed", type=int, default=0)
    add_folder_flag(parser)
    options = parser.parse_args()
    if unknown := set(options.names) - set(NETWORKS):
        parser.error(f"there is no network named {unknown.pop()}")
    warm_up()

    rows = []
    for name in options.names:
        network, truth, _ = NETWORKS[name]()
        for method in ("variational", "Infomap") if name in UNSCORED else options.only:
            row, began = {"network": name, "method": method}, time.perf_counter()
            if method in PEERS:
                labels = PEERS[method](network, seed=options.seed)
            elif method == "no latent space":
                fit = auto_fit(name, network, options.seed, options.fits, method="variational")[0]
                began, labels = time.perf_counter(), without_latent_space(fit)
            elif method == "variational" or network.n_nodes < MOST_SAMPLED_NODES:
                fit = auto_fit(name, network, options.seed, options.fits, method=method)[0]
                labels = fit.blocs()
            else:
                continue
            row["seconds"] = time.perf_counter() - began
            row["ARI"] = hdp.adjusted_rand_index(labels, truth)
            if method in METHODS[:2]:
                row |= _about(fit, truth)
            rows.append(row)
            print(row, flush=True)
    for figure in ("ARI", "seconds"):
        table = pd.DataFrame(rows).pivot_table(figure, "network", "method", sort=False)
        print(table.round(3).to_string())


def _about(fit: hdp.Communities, truth: NDArray[np.int64]) -> dict[str, object]:
    levels = {str(z["level"].item()): hdp.adjusted_rand_index(z, truth) for z in fit.levels()}
    return {
        "chosen": " ".join(f"{choice.option}={choice.value}" for choice in fit.choices),
        "structure": f"{fit.structure().kind} (gap {fit.structure().gap:.1f})",
        "levels": {name: round(score, 2) for name, score in levels.items()},
        "settled": fit.settled,
        "converged": fit.converged,
        "events": int((fit.events(level="blocs")["probability"] > 0.5).sum()),
    }


if __name__ == "__main__":
    main()
