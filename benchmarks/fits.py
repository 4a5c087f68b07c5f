"""Fits with `auto=True` and no other option of the model, which benchmarks share in a folder."""

import argparse
import time
from pathlib import Path

import pymc_hdplpcm as hdp


def add_folder_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fits", type=Path, help="a folder where fits are kept and found again")


def auto_fit(
    name: str,
    network: hdp.DynamicNetwork,
    seed: int,
    folder: Path | None = None,
    *,
    method: str = "mcmc",
    max_time: float | None = None,
) -> tuple[hdp.Communities, float]:
    """The fit, and the seconds until its blocs were known: NaN for one found in the folder."""
    path = folder / f"{name}-{method}-{seed}.nc" if folder else None
    if path and path.exists():
        return hdp.load(path), float("nan")
    began = time.perf_counter()
    communities = hdp.fit(
        network, auto=True, method=method, max_time=max_time, random_seed=seed, progressbar=False
    )
    communities.blocs()
    seconds = time.perf_counter() - began
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        communities.save(path)
    return communities, seconds
