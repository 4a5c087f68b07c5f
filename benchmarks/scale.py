"""The block model with hubs at 5,000 to 100,000 nodes, beside multilayer Infomap and Leiden.

python -m benchmarks.scale [medium] [large]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks import peers
from benchmarks.block_model import simulate_block_model
from benchmarks.fits import auto_fit
from benchmarks.measuring import measured, warm_up


def by_peer(
    name: str, network: hdp.DynamicNetwork, truth: Any, iterations: int
) -> dict[str, float]:
    began = time.perf_counter()
    if name == "Infomap":
        labels = peers.infomap(network)
    else:
        labels = peers.leiden(network, iterations=iterations)
    return {"seconds": time.perf_counter() - began, "ARI": hdp.adjusted_rand_index(labels, truth)}


def medium() -> dict[str, dict[str, Any]]:
    network, truth = simulate_block_model(5_000, n_communities=60, random_seed=1)
    rows = {name: by_peer(name, network, truth, -1) for name in ("Infomap", "Leiden")}
    fit, seconds = auto_fit("", network, 0, method="variational")
    rows["variational"] = _scored(fit, truth, seconds)
    began = time.perf_counter()
    options = {
        "likelihood": "case_control",
        "max_time": 180,
        "random_seed": 0,
        "progressbar": False,
    }
    fit = hdp.fit(network, auto=True, **options)
    fit.blocs()
    rows["sampler"] = _scored(fit, truth, time.perf_counter() - began)
    return rows


def large() -> dict[str, dict[str, Any]]:
    """Ours is the command, from a CSV file to the report. The peers run at once, a core each."""
    rows: dict[str, dict[str, Any]] = {}
    for n_nodes in (10_000, 100_000):
        network, truth = simulate_block_model(n_nodes, random_seed=1)
        with tempfile.TemporaryDirectory() as folder:
            network.edges().to_csv(Path(folder, "ties.csv"), index=False)
            command = [sys.executable, "-m", "pymc_hdplpcm", "fit", f"{folder}/ties.csv"]
            command += ["--method", "variational", "--auto", "--seed", "0", "--out", folder]
            with measured() as cost:
                subprocess.run([*command, "--quiet"], check=True, capture_output=True)
            found = pd.read_csv(Path(folder, "labels.csv"))
            labels = np.full(truth.shape, -1)
            labels[found["time"], found["node"]] = found["bloc"]
            rows[f"variational, {n_nodes:,}"] = {
                "seconds": cost.seconds,
                "ARI": hdp.adjusted_rand_index(labels, truth),
                "GB": cost.gigabytes,
                "report MB": Path(folder, "report.html").stat().st_size / 1e6,
            }
        print(rows, flush=True)
        with ProcessPoolExecutor(2) as pool:
            runs = {k: pool.submit(by_peer, k, network, truth, 2) for k in ("Infomap", "Leiden")}
            for name, run in runs.items():
                rows[f"{name}, {n_nodes:,}"] = run.result()
                print(name, run.result(), flush=True)
    return rows


def _scored(fit: hdp.Communities, truth: Any, seconds: float) -> dict[str, Any]:
    ari = hdp.adjusted_rand_index(fit.blocs(), truth)
    return {"seconds": seconds, "ARI": ari, "settled": fit.settled}


def main() -> None:
    parts = {"medium": medium, "large": large}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    names = parser.parse_args().parts
    warm_up()
    for name in names:
        print(
            pd.DataFrame.from_dict(parts[name](), orient="index").round(3).to_string(), flush=True
        )


if __name__ == "__main__":
    main()
