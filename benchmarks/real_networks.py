"""Do chains agree on real networks? Two default fits of each, with different seeds.

    python -m benchmarks.real_networks [--fits FOLDER] [--max-time SECONDS] [NAME ...]

Agreement is the ARI between the two fits on nodes with ties, averaged over snapshots.
"""

import argparse
from pathlib import Path

import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.blocs import fitted
from benchmarks.measuring import warm_up

NETWORKS = {
    "game_of_thrones": hdp.datasets.load_game_of_thrones,
    "workplace": hdp.datasets.load_workplace,
    "high_school": hdp.datasets.load_high_school,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(NETWORKS))
    parser.add_argument("--fits", type=Path, help="a folder where fits are kept")
    parser.add_argument("--max-time", type=float, help="seconds for each fit")
    options = parser.parse_args()
    warm_up()
    rows = {}
    for name in options.names:
        network = NETWORKS[name]()
        fits = [fitted(name, network, seed, options.max_time, options.fits) for seed in (0, 1)]
        has_ties = network.degrees() > 0
        r_hats = pd.concat([fit.diagnosis.table["r_hat"] for fit in fits], axis=1).max(axis=1)
        rows[name] = {
            "converged": sum(fit.converged for fit in fits),
            **{f"largest R-hat, {k}": r_hats[k] for k in ("intercept", "log-likelihood")},
            "groups agree": hdp.adjusted_rand_index(*(f.labels.where(has_ties, -1) for f in fits)),
            "blocs agree": hdp.adjusted_rand_index(*(f.blocs().where(has_ties, -1) for f in fits)),
        }
    print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())


if __name__ == "__main__":
    main()
