"""Held-out dyads under each option, and the forecast of the last day beside a simple score.

    python -m benchmarks.prediction [held_out] [forecast]

The fits are short, and have not converged: they rank the options, and settle no parameter.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.measuring import warm_up

NETWORKS = {"workplace": hdp.datasets.load_workplace, "high_school": hdp.datasets.load_high_school}
TWO_DAYS = {"primary_school": hdp.datasets.load_primary_school}
SETTINGS: dict[str, dict[str, Any]] = {
    "plain": {},
    "sociality": {"sociality": True},
    "persistence": {"persistence": True},
    "both": {"sociality": True, "persistence": True},
    "counts, poisson": {"family": "poisson"},
    "counts, negative binomial": {"family": "negative_binomial"},
    "four dimensions": {"latent_dims": 4},
    "ten fixed groups": {"clustering": "finite", "max_groups": 10},
    "no groups": {"clustering": "none"},
}
RUN = {"draws": 100, "chains": 2, "progressbar": False}


def held_out(network: hdp.DynamicNetwork) -> pd.Series:
    with ProcessPoolExecutor() as executor:
        return hdp.compare(network, SETTINGS, random_seed=0, executor=executor, **RUN)["auc"]


def forecast(network: hdp.DynamicNetwork) -> pd.Series:
    ties, there = network.to_numpy() > 0, np.flatnonzero(network.present[-1])
    pairs = tuple(there[k] for k in np.triu_indices(there.size, 1))
    earlier = hdp.DynamicNetwork(ties[:-1], present=network.present[:-1])
    weighted = hdp.DynamicNetwork(network.to_numpy()[:-1], present=network.present[:-1])
    shares = ties[:-1].mean(axis=0)
    scores = {"F + F·F/100": shares + shares @ shares / 100}
    for name in ("plain", "both") if earlier.n_times > 1 else ("plain",):
        fit = hdp.fit(earlier, random_seed=0, **SETTINGS[name], **RUN | {"draws": 200, "chains": 4})
        scores[name] = fit.forecast().to_numpy()[0]
    fit = hdp.fit(weighted, auto=True, random_seed=0, max_time=60, progressbar=False)
    scores["auto"] = fit.forecast().to_numpy()[0]
    return pd.Series({name: hdp.auc(ties[-1][pairs], x[pairs]) for name, x in scores.items()})


def main() -> None:
    parts = {"held_out": held_out, "forecast": forecast}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    chosen = parser.parse_args().parts
    warm_up()
    for part in chosen:
        loaders = NETWORKS | (TWO_DAYS if part == "forecast" else {})
        table = pd.DataFrame({name: parts[part](load()) for name, load in loaders.items()})
        print(f"AUC, {part}", table.round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
