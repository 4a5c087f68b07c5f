"""Run by the peer's own interpreter: fits dynetlsm and saves its traces and CPU time.

PYTHON benchmarks/dynetlsm_timing.py NETWORK.npy TUNE DRAWS OUT.npz
"""

import sys
import time

import numpy as np
from dynetlsm import DynamicNetworkHDPLPCM


def timed_fit(network: str, n_tune: int, n_draws: int) -> "tuple[DynamicNetworkHDPLPCM, float]":
    peer = DynamicNetworkHDPLPCM(
        n_components=10, tune=n_tune // 2, burn=n_tune // 2, n_iter=n_draws, random_state=0
    )
    began = time.process_time()
    peer.fit(np.load(network))
    return peer, time.process_time() - began


def main(network: str, tune: str, draws: str, out: str) -> None:
    n_draws = int(draws)
    peer, seconds = timed_fit(network, int(tune), n_draws)
    to_start = timed_fit(network, 4, 20)[1]
    counts = [np.mean([np.unique(row).size for row in labels]) for labels in peer.zs_[-n_draws:]]
    np.savez(
        out,
        seconds=seconds,
        seconds_in_sweeps=seconds - to_start,
        intercept=peer.intercepts_[-n_draws:].ravel(),
        blend=peer.lambdas_[-n_draws:].ravel(),
        group_count=counts,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
