"""The default priors beside the published ones, in one to four latent dimensions.

    python -m benchmarks.priors [--replicates 8]

Sampson's networks are scored by the ARI of the groups against the factions.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.measuring import warm_up

PRIORS = ("default", "paper", "dynetlsm")
RUN = {"draws": 200, "chains": 2, "cores": 1, "progressbar": False}


def on_sampson(priors: str, directed: bool, latent_dims: int) -> float:
    network = hdp.datasets.load_sampson(directed=directed)
    run = RUN | {"draws": 400, "chains": 4}
    fit = hdp.fit(network, priors=priors, latent_dims=latent_dims, random_seed=0, **run)
    return hdp.adjusted_rand_index(fit.labels, network.attributes["faction"])


def on_simulation(priors: str, seed: int) -> dict[str, Any]:
    truth = hdp.datasets.simulate_homogeneous(random_seed=seed)
    fit = hdp.fit(truth.network, priors=priors, random_seed=seed, **RUN)
    intercept = fit.idata["posterior"]["intercept"]
    low, high = intercept.quantile([0.05, 0.95]).to_numpy()
    return {
        "intercept (truth 1)": float(intercept.mean()),
        "its 90% interval covers": low <= truth.intercept <= high,
        "group count (truth 6)": float(fit.idata["posterior"]["n_groups"].mean()),
        "its ESS": fit.diagnosis.table["ess"]["mean group count"],
        "ARI": hdp.adjusted_rand_index(fit.labels, truth.labels),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=8)
    seeds = range(parser.parse_args().replicates)
    warm_up()
    cases = {f"Sampson, {p} dimensions": (False, p) for p in (1, 2, 4)}
    cases["Sampson, directed"] = (True, 2)
    columns = {}
    with ProcessPoolExecutor() as executor:
        for priors in PRIORS:
            monks = {k: executor.submit(on_sampson, priors, *case) for k, case in cases.items()}
            means = pd.DataFrame(executor.map(on_simulation, [priors] * len(seeds), seeds)).mean()
            columns[priors] = means.to_dict() | {k: done.result() for k, done in monks.items()}
    print(pd.DataFrame(columns).round(3).to_string())


if __name__ == "__main__":
    main()
