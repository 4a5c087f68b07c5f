"""Time and peak memory of `read_network` on contact logs of growing length.

    python -m benchmarks.reading [--rows 10000000] [--dates]

The log is the hard case: nearly every row is a pair and a time of its own. Each size is read in a
new process. Growth is linear if the CPU time per row, as a ratio to the first size, stays near 1.
"""

import argparse
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import pymc_hdplpcm as hdp

N_NODES = 20_000
START, SPAN = 1_577_836_800, 366 * 86_400
BLOCK = 125_000


def extend_log(path: Path, n_rows: int, as_dates: bool, rng: np.random.Generator) -> None:
    with path.open("a") as file:
        for done in range(0, n_rows, BLOCK):
            size = min(BLOCK, n_rows - done)
            sources, targets = rng.integers(N_NODES, size=(2, size)).tolist()
            seconds = START + rng.integers(SPAN, size=size)
            times = (seconds.astype("M8[s]").astype(str) if as_dates else seconds).tolist()
            rows = zip(sources, targets, times, strict=True)
            file.writelines(f"user{i},user{j},{at},{1 + i % 3}\n" for i, j, at in rows)


def measure(path: Path) -> tuple[float, float, int]:
    """CPU seconds, the process's peak in GB, and the number of ties."""
    warnings.simplefilter("ignore", hdp.Notice)
    read_network = hdp.read_network  # its modules load here, before the clock starts
    began = time.process_time()
    network = read_network(path, window="1M")
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024), network.weights.size


def in_new_process(path: Path) -> tuple[float, float, int]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, path).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--dates", action="store_true", help="ISO dates in place of Unix times")
    arguments = parser.parse_args()
    rng, written, first = np.random.default_rng(0), 0, None
    print(f"{'rows':>12} {'ties':>12} {'CPU s':>7} {'per row':>8} {'peak GB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        path.write_text("source,target,time,weight\n")
        for n_rows in (arguments.rows // 10, arguments.rows * 3 // 10, arguments.rows):
            extend_log(path, n_rows - written, arguments.dates, rng)
            written = n_rows
            seconds, peak, n_ties = in_new_process(path)
            first = first or seconds / n_rows
            ratio = seconds / n_rows / first
            print(f"{n_rows:12,} {n_ties:12,} {seconds:7.1f} {ratio:8.2f} {peak:8.2f}", flush=True)


if __name__ == "__main__":
    main()
