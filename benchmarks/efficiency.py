"""Effective draws a CPU second and the time of a fit, beside dynetlsm; and two far-apart starts.

    python -m benchmarks.efficiency REFERENCE.npz [--peer PYTHON] [--sweeps 15000]

REFERENCE.npz holds one network of the homogeneous simulation as `Y`. PYTHON is an interpreter that
has dynetlsm. It gets one core, and our own chains the other, so both meet the same load.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

import pymc_hdplpcm as hdp
from benchmarks.measuring import measured, warm_up

SAME_MODEL = {"priors": "dynetlsm", "max_groups": 10, "progressbar": False}
PAPERS_SWEEPS = 50_000
# Idle BLAS threads spin, and the peer would be charged for them.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def rates(traces: dict[str, Any], cpu_seconds: float) -> dict[str, float]:
    """The means of traces (chain, draw), and their bulk ESS a CPU second."""
    ess = az.ess(xr.Dataset({name: (("chain", "draw"), x) for name, x in traces.items()}))
    per_second = {f"{name}, ESS/s": float(ess[name]) / cpu_seconds for name in traces}
    means = {f"{name}, mean": float(np.mean(x)) for name, x in traces.items()}
    return {"CPU seconds": cpu_seconds, **means, **per_second, "smallest": min(per_second.values())}


def our_rates(ties: Any, **options: Any) -> dict[str, float]:
    """The whole of `fit` is charged: the start, the tuning and the summary."""
    with measured() as cost:
        posterior = hdp.fit(ties, cores=1, **SAME_MODEL, **options).idata["posterior"]
    traces = {name: posterior[name].to_numpy() for name in ("intercept", "blend")}
    counts = posterior["n_groups"].mean("time").to_numpy()
    return rates(traces | {"group_count": counts}, cost.cpu_seconds)


def beside_peer(ties: Any, python: str | None, sweeps: int, seed: int) -> float | None:
    """Print the comparison, and return the peer's CPU seconds a sweep."""
    with tempfile.TemporaryDirectory() as folder:
        network, out = Path(folder, "ties.npy"), Path(folder, "peer.npz")
        np.save(network, ties)
        script = Path(__file__).with_name("dynetlsm_timing.py")
        command = [python, script, network, sweeps // 3, sweeps - sweeps // 3, out]
        with Path(folder, "errors").open("w") as log:
            peer = python and subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=log, env=os.environ | ONE_THREAD
            )
        columns = {
            "default": our_rates(ties, draws=1000, random_seed=seed),
            "paper's moves": our_rates(ties, draws=1000, moves="paper", random_seed=seed),
        }
        from_two_starts(ties, seed)
        if not peer:
            print("dynetlsm was skipped: give the path of its interpreter with --peer.")
            print(pd.DataFrame(columns).round(3).to_string())
            return None
        if peer.wait():
            raise SystemExit(f"dynetlsm failed:\n{Path(folder, 'errors').read_text()[-2000:]}")
        saved = dict(np.load(out))
    seconds, a_sweep = float(saved.pop("seconds")), float(saved.pop("seconds_a_sweep"))
    columns["dynetlsm"] = rates({name: x[None] for name, x in saved.items()}, seconds)
    table = pd.DataFrame(columns)
    table.loc["times dynetlsm's"] = table.loc["smallest"] / table.loc["smallest", "dynetlsm"]
    print(table.round(3).to_string(), flush=True)
    return a_sweep


def from_two_starts(ties: Any, seed: int) -> None:
    cells = np.arange(ties[..., 0].size).reshape(ties.shape[:2])
    for name, labels in {"one group": cells * 0, "all groups": cells % len(ties[0]) % 10}.items():
        options = {"initvals": {"labels": labels}, "draws": 400, "random_seed": seed, "cores": 1}
        counts = hdp.fit(ties, **SAME_MODEL, **options).idata["posterior"]["n_groups"].mean("time")
        error = float(az.mcse(counts.to_dataset())["n_groups"])
        print(f"Mean group count from {name}: {float(counts.mean()):.2f} ± {error:.2f}", flush=True)


def default_fits(replicates: int, peer_sweep: float | None) -> None:
    for simulate in (hdp.datasets.simulate_homogeneous, hdp.datasets.simulate_split_merge):
        costs = []
        for seed in range(replicates):
            network = simulate(random_seed=seed).network
            with measured() as cost:
                hdp.fit(network, cores=2, random_seed=seed, progressbar=False)
            costs.append(cost)
        seconds, most = np.median([c.seconds for c in costs]), max(c.gigabytes for c in costs)
        print(f"{simulate.__name__} on two cores: median {seconds:.1f} s, at most {most:.2f} GB")
        if peer_sweep:  # its sweep is that of six snapshots, which flatters it at nine
            peer = peer_sweep * PAPERS_SWEEPS
            print(f"  dynetlsm's 50,000 sweeps: {peer / 60:.0f} min, {peer / seconds:.0f} times it")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--peer", help="the path of a Python interpreter that has dynetlsm")
    parser.add_argument("--sweeps", type=int, default=15_000, help="the peer's; a third are tuning")
    parser.add_argument("--replicates", type=int, default=5, help="of the default fits")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warm_up()
    ties = np.load(options.reference)["Y"].astype(float)
    with threadpool_limits(1):
        peer_sweep = beside_peer(ties, options.peer, options.sweeps, options.seed)
    default_fits(options.replicates, peer_sweep)


if __name__ == "__main__":
    main()
