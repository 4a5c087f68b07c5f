"""The variational fit on real networks: beside the sampler and Infomap, and on held-out ties.

    python -m benchmarks.variational [labelled] [messages] [--fits FOLDER] [--seed N]

HDPLPCM_DATA names a folder that holds football, soccer and collegemsg.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks import peers
from benchmarks.fits import auto_fit
from benchmarks.measuring import warm_up
from benchmarks.networks import LABELLED
from pymc_hdplpcm.results.metrics import auc


def labelled(options: argparse.Namespace) -> None:
    rows = {}
    for name, load in LABELLED.items():
        network, truth, _ = load()
        fit, seconds = auto_fit("", network, options.seed, method="variational")
        began = time.perf_counter()
        labels = peers.infomap(network)
        rows[name] = {
            "Infomap s": time.perf_counter() - began,
            "Infomap": hdp.adjusted_rand_index(labels, truth),
            "seconds": seconds,
            "ARI": hdp.adjusted_rand_index(fit.blocs(), truth),
            "settled": fit.settled,
            "dimensions": fit.spec.latent_dims,
        }
        sampled = auto_fit(name, network, options.seed, options.fits)[0]
        rows[name]["sampler"] = hdp.adjusted_rand_index(sampled.blocs(), truth)
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(
        table.round(3).to_string(), table[["ARI", "sampler", "Infomap"]].mean().round(3), sep="\n"
    )
    print(f"All take {table['seconds'].sum() / table['Infomap s'].sum():.1f} times Infomap's time.")


def messages(options: argparse.Namespace) -> None:
    path = Path(os.environ.get("HDPLPCM_DATA", "."), "collegemsg", "CollegeMsg.txt")
    network = hdp.read_network(path, window="month").binarize()
    split = hdp.hold_out(network, random_seed=options.seed)
    (t, i, j), degrees = split.dyads, split.train.degrees()
    common = np.zeros(t.size)
    for index in range(network.n_times):
        ties = split.train.snapshot(index)
        common[t == index] = (ties @ ties).toarray()[i[t == index], j[t == index]]
    rankings = {
        "degree product": degrees[t, i] * degrees[t, j] / degrees.sum(axis=1)[t],
        "degree product over all months": degrees.sum(axis=0)[i] * degrees.sum(axis=0)[j],
        "common neighbours": common,
    }
    fit = auto_fit("", split.train, options.seed, method="variational")[0]
    scores = {name: auc(split.values > 0, ranking) for name, ranking in rankings.items()}
    print(pd.Series({"variational": split.score(fit).auc} | scores).round(3).to_string())
    print(fit.settling.message)


def main() -> None:
    parts = {"labelled": labelled, "messages": messages}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seed", type=int, default=0)
    add_folder_flag(parser)
    options = parser.parse_args()
    warm_up()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
