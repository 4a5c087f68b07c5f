"""The paper's Table 1: replicates of both simulations, fitted with the default settings.

    python -m benchmarks.simulations [--replicates 50] [--out FOLDER] [NAME ...]

The replicates run side by side, each on one core.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.measuring import warm_up

SIMULATIONS = {
    "homogeneous": hdp.datasets.simulate_homogeneous,
    "split_merge": hdp.datasets.simulate_split_merge,
}


def summary(table: pd.DataFrame) -> dict[str, str]:
    scores = {
        name: f"{table[name].median():.4f} ({table[name].std():.4f})"
        for name in ("ari", "vi", "auc", "true_auc")
    }
    counts = {
        "right group count at every time": table["wrong_counts"] == 0,
        "right posterior mode at every time": table["wrong_modes"] == 0,
        "90% interval covers the intercept": table["intercept_covered"],
        "90% interval covers the blend": table["blend_covered"],
        "converged": table["converged"],
    }
    return (
        scores
        | {"smallest ari": f"{table['ari'].min():.3f}"}
        | {name: f"{met.sum()} of {len(table)}" for name, met in counts.items()}
        | {"mean intercept": f"{table['intercept'].mean():.3f}"}
        | {"median seconds on one core": f"{table['seconds'].median():.1f}"}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SIMULATIONS))
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="by default, one a core")
    parser.add_argument("--out", type=Path, help="a folder for a table of every replicate")
    options = parser.parse_args()
    warm_up()
    columns = {}
    with ProcessPoolExecutor(options.workers) as executor:
        for name in options.names:
            table = hdp.simulation_study(
                SIMULATIONS[name], options.replicates, random_seed=options.seed, executor=executor
            )
            if options.out:
                options.out.mkdir(parents=True, exist_ok=True)
                table.to_csv(options.out / f"{name}.csv")
            columns[name] = summary(table)
    print("Medians, with standard deviations", pd.DataFrame(columns).to_string(), sep="\n")


if __name__ == "__main__":
    main()
