"""Effective draws a CPU second of a default fit, beside those of the released version.

    python -m benchmarks.release CHECKOUT [--nodes 120 2000] [--seeds 4 1] [--large-draws 30]

CHECKOUT is a folder with the released source. The versions take turns, in a process each and on
one core, so both meet the same load. The whole of `fit` is charged; imports and compiling are not.

The versions start their chains differently, so those ratios of ESS are noisy. Each size is then
also fitted from one given start, from which the same moves must give the same draws.
"""

import argparse
import logging
import multiprocessing
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# The package is imported inside the functions, since a worker must first choose its version.
QUANTITIES = ("intercept", "blend", "log-likelihood", "mean group count")
MOST_NODES_IN_FULL = 500


def use_version(checkout: Path) -> None:
    sys.path.insert(0, str(checkout))
    from threadpoolctl import threadpool_limits

    import pymc_hdplpcm as hdp

    if not Path(hdp.__file__).is_relative_to(checkout):
        raise SystemExit(f"{checkout} holds no pymc_hdplpcm.")
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    hdp.fit(1 - np.eye(4)[None].repeat(2, axis=0), draws=9, tune=1, cores=1, progressbar=False)


def measure(ties: np.ndarray, options: dict[str, Any]) -> tuple[dict[str, float], np.ndarray]:
    """The cost and the ESS, and the draws of the intercept."""
    import pymc_hdplpcm as hdp

    network, began = hdp.DynamicNetwork(ties), time.process_time()
    fit = hdp.fit(network, cores=1, progressbar=False, **options)
    seconds, ess = time.process_time() - began, fit.diagnosis.table["ess"]
    draws = fit.idata["posterior"]["intercept"].to_numpy()
    return {"CPU s": seconds, "draws": draws.size, **ess}, draws


def set_up_seconds(ties: np.ndarray) -> float:
    """CPU seconds to declare the model, and for plain `pm.sample` to give one draw."""
    import pymc as pm

    import pymc_hdplpcm as hdp

    logging.disable(logging.WARNING)
    began = time.process_time()
    with pm.Model():
        hdp.HDPLPCM(ties)
        pm.sample(1, tune=0, chains=1, progressbar=False, compute_convergence_checks=False)
    return time.process_time() - began


def case(
    n_nodes: int, seed: int, large_draws: int, *, one_start: bool = False
) -> tuple[np.ndarray, dict[str, Any]]:
    """A small network is fitted until it converges, and a large one for a set length."""
    import pymc_hdplpcm as hdp
    from benchmarks.simulate import simulate_sparse

    options: dict[str, Any] = {"random_seed": seed, "max_time": 1e9}
    if n_nodes <= MOST_NODES_IN_FULL:
        truth = hdp.datasets.simulate_homogeneous(n_nodes, random_seed=seed)
    else:
        truth = simulate_sparse(n_nodes, n_times=2)
        options |= {"chains": 2, "draws": large_draws, "tune": large_draws // 2}
    if one_start:
        options["initvals"] = {"positions": truth.positions, "labels": truth.labels}
    return truth.network.to_numpy().astype(np.int8), options


def print_rates(title: str, rows: list[dict[str, Any]]) -> None:
    totals = pd.DataFrame(rows).groupby("version").sum()
    rates = totals[["draws", *QUANTITIES]].div(totals["CPU s"], axis=0)
    rates["smallest"] = rates[list(QUANTITIES)].min(axis=1)
    rates.loc["ratio"] = rates.loc["this"] / rates.loc["released"]
    print(f"\n{title}: draws and bulk ESS a CPU second\n{rates.T.round(3)}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--nodes", type=int, nargs="+", default=[120, 2000])
    parser.add_argument("--seeds", type=int, nargs="+", default=[4, 1], help="for each size")
    parser.add_argument("--large-draws", type=int, default=30)
    options = parser.parse_args()
    checkouts = {"released": options.checkout.resolve(), "this": Path(__file__).parents[1]}
    spawn = multiprocessing.get_context("spawn")
    pools = {k: ProcessPoolExecutor(1, spawn, use_version, (v,)) for k, v in checkouts.items()}

    def in_turn(task: tuple[np.ndarray, dict[str, Any]], turn: int) -> tuple[list[Any], list[Any]]:
        done = {k: pools[k].submit(measure, *task).result() for k in list(pools)[:: (-1) ** turn]}
        rows = [{"version": version, **row} for version, (row, _) in done.items()]
        print(pd.DataFrame(rows).round(1).to_string(index=False), flush=True)
        return rows, [draws for _, draws in done.values()]

    for n_nodes, n_seeds in zip(options.nodes, options.seeds, strict=True):
        runs = [in_turn(case(n_nodes, seed, options.large_draws), seed) for seed in range(n_seeds)]
        print_rates(f"{n_nodes} nodes", [row for rows, _ in runs for row in rows])
        rows, (one, other) = in_turn(case(n_nodes, 0, options.large_draws, one_start=True), 1)
        print_rates(f"{n_nodes} nodes, from one start", rows)
        common = min(one.shape[1], other.shape[1])
        apart = np.abs(one[:, :common] - other[:, :common]) / one.std()
        print(
            f"Intercepts within a hundredth of their sd of each other: {(apart < 0.01).mean():.0%}"
        )

    ties = case(120, 0, 0)[0]
    turns = [
        {k: pool.submit(set_up_seconds, ties).result() for k, pool in pools.items()}
        for _ in range(6)
    ]
    seconds = pd.DataFrame(turns[1:]).median()
    print(f"\nDeclaring, and one draw of plain pm.sample, in CPU seconds\n{seconds.round(2)}")
    for pool in pools.values():
        pool.shutdown()


if __name__ == "__main__":
    main()
