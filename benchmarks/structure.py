"""The verdict on structure, and false events, on simulated networks whose truth is known.

python -m benchmarks.structure [--method mcmc] [--seeds FIRST LAST] [--fits FOLDER] [NAME ...]
"""

import argparse

import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.fits import add_folder_flag, auto_fit
from benchmarks.hard_cases import CONTINUA, FIXED, RANDOM
from benchmarks.measuring import warm_up

CASES = RANDOM | CONTINUA | FIXED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--method", default="variational")
    # The thresholds were set on the seeds below these.
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 119))
    add_folder_flag(parser)
    options = parser.parse_args()
    warm_up()
    rows = []
    for name in options.names:
        for seed in range(options.seeds[0], options.seeds[1] + 1):
            network, labels = CASES[name](seed)
            fit = auto_fit(name, network, seed, options.fits, method=options.method)[0]
            structure, events = fit.structure(), fit.events(level="blocs")
            row = {kind: structure.kind == kind for kind in ("communities", "continuum", "none")}
            row["an event"] = bool((events["probability"] > 0.5).any())
            score = hdp.adjusted_rand_index(fit.blocs(), labels)
            rows.append({"case": name, "ARI": score, "gap": structure.gap} | row)
            print(seed, rows[-1], flush=True)
    cases = pd.DataFrame(rows).groupby("case", sort=False)
    figures = cases.agg({"ARI": "mean", "gap": ["min", "max"]}).round(2)
    print(cases.sum().drop(columns=["ARI", "gap"]).to_string(), figures.to_string(), sep="\n")


if __name__ == "__main__":
    main()
