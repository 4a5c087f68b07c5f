"""The verdict on structure, and false events, on simulated networks whose truth is known.

python -m benchmarks.structure [--method mcmc] [--seeds FIRST LAST] [NAME ...]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.hard_cases import CONTINUA, FIXED, RANDOM
from benchmarks.measuring import warm_up

CASES = RANDOM | CONTINUA | FIXED
# Without communities the chains never settle, and would each use the whole default budget.
RUNS: dict[str, dict[str, Any]] = {
    "variational": {},
    "mcmc": {"chains": 2, "tune": 40, "draws": 40},
}


def judge(method: str, case: tuple[str, int]) -> dict[str, Any]:
    name, seed = case
    network, labels = CASES[name](seed)
    run = RUNS[method] | {"cores": 1, "random_seed": seed, "progressbar": False}
    fit = hdp.fit(network, auto=True, method=method, **run)
    structure, events = fit.structure(), fit.events(level="blocs")
    row = {"case": name, "ARI": hdp.adjusted_rand_index(fit.blocs(), labels), "gap": structure.gap}
    row |= {kind: structure.kind == kind for kind in ("communities", "continuum", "none")}
    row["an event"] = bool((events["probability"] > 0.5).any())
    print(seed, row, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--method", choices=list(RUNS), default="variational")
    # The thresholds were set on the seeds below these.
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 119))
    options = parser.parse_args()
    warm_up()
    tried = product(options.names, range(options.seeds[0], options.seeds[1] + 1))
    with ProcessPoolExecutor() as executor:
        rows = list(executor.map(partial(judge, options.method), tried))
    cases = pd.DataFrame(rows).groupby("case", sort=False)
    figures = cases.agg({"ARI": "mean", "gap": ["min", "max"]}).round(2)
    print(cases.sum().drop(columns=["ARI", "gap"]).to_string(), figures.to_string(), sep="\n")


if __name__ == "__main__":
    main()
