"""An update by one snapshot beside a fresh variational fit, on the block model with hubs.

python -m benchmarks.updates [--nodes N] [--seed N]
"""

import argparse
import time
from collections.abc import Callable

import pymc_hdplpcm as hdp
from benchmarks.block_model import simulate_block_model
from benchmarks.measuring import warm_up


def first_snapshots(network: hdp.DynamicNetwork, count: int) -> hdp.DynamicNetwork:
    dyads, values = network.listed()
    return hdp.DynamicNetwork.from_dyads(
        dyads.take(dyads.time < count),
        values[dyads.time < count],
        nodes=network.nodes,
        times=network.times[:count],
        directed=network.directed,
        present=network.present[:count],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warm_up()
    network, truth = simulate_block_model(options.nodes, random_seed=options.seed)
    run = {"random_seed": 0, "progressbar": False}
    settings = {"auto": True, "method": "variational"} | run
    earlier = hdp.fit(first_snapshots(network, network.n_times - 1), **settings)
    earlier.blocs()
    ways: dict[str, Callable[[], hdp.Communities]] = {
        "fresh": lambda: hdp.fit(network, **settings),
        "update": lambda: earlier.update(network, **run),
    }
    for name, way in ways.items():
        began, used = time.perf_counter(), time.process_time()
        fit = way()
        fitted, cpu = time.perf_counter() - began, time.process_time() - used
        score = hdp.adjusted_rand_index(fit.blocs(), truth)
        last = hdp.adjusted_rand_index(fit.blocs()[-1], truth[-1])
        print(
            f"{name}: {fitted:.1f} s ({cpu:.1f} of CPU), {time.perf_counter() - began:.1f} s with "
            f"its blocs; ARI {score:.3f}, and {last:.3f} in the new snapshot",
            flush=True,
        )


if __name__ == "__main__":
    main()
