"""Whether the probabilities of the blocs, and the verdict `settled`, mean what they say.

python -m benchmarks.calibration [--fits FOLDER] [--seeds N] [membership] [settled]
"""

import argparse
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import pymc_hdplpcm as hdp
from benchmarks.fits import add_folder_flag, auto_fit
from benchmarks.measuring import warm_up
from benchmarks.networks import LABELLED
from benchmarks.planted import Planted, simulate_planted

# The model of the blocs was developed with the first in view, and only checked on the second.
SEEN_SEEDS, UNSEEN_SEEDS = range(100, 140), range(180, 220)
# The blocs settle long before the default budget ends.
_SECONDS = 60


def hard(seed: int) -> Planted:
    return simulate_planted(random_seed=seed, mean_degree=8, mixing=0.4, wandering=0.05)


def claims(communities: hdp.Communities, truth: np.ndarray) -> Iterator[pd.DataFrame]:
    """Each node's probability of each bloc, and whether that bloc stands for its true community."""
    membership, blocs = communities.membership(level="blocs").to_numpy(), communities.blocs()
    for shares, found, true in zip(membership, blocs.to_numpy(), truth, strict=True):
        table = pd.crosstab(found[true >= 0], true[true >= 0])
        for row, column in zip(*linear_sum_assignment(table, maximize=True), strict=True):
            said, is_right = shares[:, table.index[row]], true == table.columns[column]
            yield pd.DataFrame({"said": said, "right": is_right})[true >= 0]


def membership(folder: Path | None, seeds: range) -> None:
    frames = []
    for seed in seeds:
        network, labels, _ = hard(seed)
        communities, _ = auto_fit(f"hard{seed}-brief", network, 0, folder, max_time=_SECONDS)
        score = hdp.adjusted_rand_index(communities.blocs(), labels)
        print(f"seed {seed}: ARI {score:.3f}, settled {communities.settled}", flush=True)
        frames += [frame.assign(seed=seed) for frame in claims(communities, labels)]
    frame = pd.concat(frames)
    frame["bin"] = pd.cut(frame["said"], np.linspace(0, 1, 6), include_lowest=True)
    bins = frame.groupby("bin", observed=True)
    table = bins[["said", "right"]].mean().assign(n=bins.size())
    # The nodes of a doubtful bloc are right or wrong together, so the networks are the cases.
    gaps = frame["right"] - frame["said"]
    centred = gaps - gaps.groupby(frame["bin"], observed=True).transform("mean")
    sums = centred.groupby([frame["bin"], frame["seed"]], observed=False).sum().unstack()
    table["error of the gap"] = sums.std(axis=1) * np.sqrt(len(seeds)) / table["n"]
    print(table.round(3).to_string())


def settled(folder: Path | None, n_seeds: int) -> None:
    """Every fit that says settled is set beside each of the other seeds' fits."""
    networks = {name: load().network for name, load in LABELLED.items()}
    networks |= {f"hard{seed}": hard(seed).network for seed in SEEN_SEEDS[:2]}
    rows = []
    for name, network in networks.items():
        fits = (auto_fit(name, network, seed, folder)[0] for seed in range(n_seeds))
        answers = [(fit.settled, fit.blocs()) for fit in fits]
        for (is_settled, one), (_, other) in permutations(answers, 2):
            rows.append((name, is_settled, hdp.adjusted_rand_index(one, other)))
    frame = pd.DataFrame(rows, columns=["network", "settled", "ARI"])
    print(frame.groupby(["network", "settled"])["ARI"].agg(["size", "min"]).round(3).to_string())
    print(
        frame.assign(agrees=frame["ARI"] >= 0.95).groupby("settled")["agrees"].agg(["sum", "size"])
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["membership", "settled"])
    parser.add_argument("--seeds", type=int, default=3)
    add_folder_flag(parser)
    options = parser.parse_args()
    warm_up()
    if "membership" in options.parts:
        for seeds in (SEEN_SEEDS, UNSEEN_SEEDS):
            membership(options.fits, seeds)
    if "settled" in options.parts:
        settled(options.fits, options.seeds)


if __name__ == "__main__":
    main()
