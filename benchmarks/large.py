"""Large sparse networks, from the fit to the report: five snapshots at mean degree 20.

python -m benchmarks.large [exact] [approximate] [agreement]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import pymc_hdplpcm as hdp
from benchmarks.measuring import measured, warm_up
from benchmarks.simulate import simulate_sparse


def run(n_nodes: int, likelihood: str) -> tuple[hdp.Communities, dict[str, Any]]:
    truth = simulate_sparse(n_nodes)
    with tempfile.TemporaryDirectory() as folder, measured() as cost:
        fit = hdp.fit(truth.network, likelihood=likelihood, random_seed=0, progressbar=False)
        hdp.write_report(fit, Path(folder, "report.html"))
    posterior = fit.idata["posterior"]
    return fit, {
        "nodes": n_nodes,
        "likelihood": likelihood,
        "minutes": cost.seconds / 60,
        "GB": cost.gigabytes,
        "ARI": hdp.adjusted_rand_index(fit.labels, truth.labels),
        "intercept - truth": float(posterior["intercept"].mean()) - truth.intercept,
        "its sd": float(posterior["intercept"].std()),
        "converged": fit.converged,
    }


def main() -> None:
    cases = {
        "exact": [(2_000, "exact")],
        "approximate": [(20_000, "case_control")],
        "agreement": [(1_000, "exact"), (1_000, "case_control")],
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(cases))
    parts = parser.parse_args().parts
    warm_up()
    for name in parts:
        fits, rows = zip(*(run(*case) for case in cases[name]), strict=True)
        print(pd.DataFrame(rows).round(3).to_string(index=False), flush=True)
        if len(fits) == 2:
            agreement = hdp.adjusted_rand_index(fits[0].labels, fits[1].labels)
            print(f"The two partitions agree at ARI {agreement:.3f}.")
        del fits  # or the next part's memory would hold them


if __name__ == "__main__":
    main()
