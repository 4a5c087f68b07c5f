"""The variational fit on held-out ties of a network of messages, whose communities are weak.

    python -m benchmarks.variational [--seed N]

HDPLPCM_DATA names a folder that holds collegemsg.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.fits import auto_fit
from benchmarks.measuring import warm_up
from pymc_hdplpcm.results.metrics import auc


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    warm_up()
    messages(parser.parse_args())


if __name__ == "__main__":
    main()
