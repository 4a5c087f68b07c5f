"""Effective draws a CPU second of a default fit, beside those of the released version.

    python -m benchmarks.release CHECKOUT [--nodes 120 2000] [--seeds 6 2] [--large-draws 30]

CHECKOUT is a folder with the released source. The two versions fit a network at the same time and
share one core, so that a machine's changing pace meets both alike; this needs Linux. The whole of
`fit` is charged, and imports and compiling are not.

The versions start their chains differently, so the ratios of ESS are noisy. Whether a draw is worth
as much shows when both sweep from one state with one generator.
"""

import argparse
import logging
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.checkouts import import_from

# The package is imported inside the functions, since a worker must first choose its version.
QUANTITIES = ("intercept", "blend", "log-likelihood", "mean group count")
MOST_NODES_IN_FULL = 500
COMMON_SWEEPS = 600

Pair = dict[str, ProcessPoolExecutor]


def use_version(checkout: Path, core: int) -> None:
    hdp = import_from(checkout)
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    hdp.fit(1 - np.eye(4)[None].repeat(2, axis=0), draws=9, tune=1, cores=1, progressbar=False)
    threadpool_limits(1)
    os.sched_setaffinity(0, {core})


def measure(ties: np.ndarray, options: dict[str, Any]) -> dict[str, float]:
    import pymc_hdplpcm as hdp

    network, began = hdp.DynamicNetwork(ties), time.process_time()
    fit = hdp.fit(network, cores=1, progressbar=False, **options)
    seconds, ess = time.process_time() - began, fit.diagnosis.table["ess"]
    return {"CPU s": seconds, "draws": fit.idata["posterior"]["intercept"].size, **ess}


def after_sweeps(ties: np.ndarray, start: dict[str, Any]) -> dict[str, np.ndarray]:
    """The state after the default moves, which tune for the first half."""
    import pymc_hdplpcm as hdp
    from pymc_hdplpcm.moves import sweep
    from pymc_hdplpcm.moves.target import Chain, Target
    from pymc_hdplpcm.spec import specify

    spec = specify(hdp.DynamicNetwork(ties))
    target = Target(spec, spec.dims)
    chain = Chain(target.new_state(), np.random.default_rng(0))
    target.write(chain.state, start)
    kind = getattr(sweep, "Sweeper", None) or vars(sweep)["Sweep"]  # its name in 0.1.0
    for chain.tuning in (True, False):
        kind(target, sweep.SCHEDULES["default"]).run(chain, COMMON_SWEEPS // 2)
    return target.read(chain.state, spec.dims)


def set_up_seconds(ties: np.ndarray) -> float:
    """CPU seconds to declare the model, and for plain `pm.sample` to give one draw."""
    import pymc as pm

    import pymc_hdplpcm as hdp

    began = time.process_time()
    with pm.Model():
        hdp.HDPLPCM(ties)
        pm.sample(1, tune=0, chains=1, progressbar=False, compute_convergence_checks=False)
    return time.process_time() - began


def case(n_nodes: int, seed: int, large_draws: int) -> tuple[np.ndarray, dict[str, Any]]:
    """A small network is fitted until it converges, and a large one for a set length."""
    import pymc_hdplpcm as hdp
    from benchmarks.simulate import simulate_sparse

    options: dict[str, Any] = {"random_seed": seed, "max_time": 1e9}
    if n_nodes <= MOST_NODES_IN_FULL:
        truth = hdp.datasets.simulate_homogeneous(n_nodes, random_seed=seed)
    else:
        truth = simulate_sparse(n_nodes, n_times=2)
        options |= {"chains": 2, "draws": large_draws, "tune": large_draws // 2}
    return truth.network.to_numpy().astype(np.int8), options


def by_both(
    pairs: Sequence[Pair], function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[dict[str, Any]]:
    """Each version's result of each task. A task has a core to itself."""
    for first in range(0, len(tasks), len(pairs)):
        running = [
            {version: pool.submit(function, *task) for version, pool in pair.items()}
            for pair, task in zip(pairs, tasks[first:], strict=False)
        ]
        yield from ({version: run.result() for version, run in runs.items()} for runs in running)


def print_rates(pairs: Sequence[Pair], n_nodes: int, n_seeds: int, large_draws: int) -> None:
    tasks = [case(n_nodes, seed, large_draws) for seed in range(n_seeds)]
    runs = pd.concat(pd.DataFrame(both).T for both in by_both(pairs, measure, tasks))
    totals = runs.groupby(level=0).sum()
    rates = totals[["draws", *QUANTITIES]].div(totals["CPU s"], axis=0)
    rates["smallest"] = rates[list(QUANTITIES)].min(axis=1)
    rates.loc["ratio"] = rates.loc["this"] / rates.loc["released"]
    print(runs.round(1).to_string())
    print(f"{n_nodes} nodes: draws and bulk ESS a CPU second\n{rates.T.round(3)}\n", flush=True)


def print_common_chain(pairs: Sequence[Pair]) -> None:
    import pymc_hdplpcm as hdp

    truth = hdp.datasets.simulate_homogeneous(random_seed=0)
    task = (
        truth.network.to_numpy(),
        {"positions": truth.positions, "labels": truth.labels, "blend": 0.8, "rho": 0.8},
    )
    one, other = next(by_both(pairs, after_sweeps, [task])).values()
    apart = max(np.abs(one[name] - other[name]).max() for name in one)
    print(f"After {COMMON_SWEEPS} sweeps from one state, no variable differs by over {apart:g}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--nodes", type=int, nargs="+", default=[120, 2000])
    parser.add_argument("--seeds", type=int, nargs="+", default=[6, 2], help="for each size")
    parser.add_argument("--large-draws", type=int, default=30)
    options = parser.parse_args()
    checkouts = {"released": options.checkout.resolve(), "this": Path(__file__).parents[1]}
    spawn = multiprocessing.get_context("spawn")
    pairs = [
        {k: ProcessPoolExecutor(1, spawn, use_version, (v, core)) for k, v in checkouts.items()}
        for core in sorted(os.sched_getaffinity(0))[: max(options.seeds)]
    ]
    tasks = [case(120, 0, 0)[:1]] * (3 * len(pairs))
    seconds = pd.DataFrame(by_both(pairs, set_up_seconds, tasks))[len(pairs) :].median()
    print(f"Declaring, and one draw of plain pm.sample, in CPU seconds\n{seconds.round(2)}")
    print_common_chain(pairs)
    for n_nodes, n_seeds in zip(options.nodes, options.seeds, strict=True):
        print_rates(pairs, n_nodes, n_seeds, options.large_draws)
    for pool in (pool for pair in pairs for pool in pair.values()):
        pool.shutdown()


if __name__ == "__main__":
    main()
