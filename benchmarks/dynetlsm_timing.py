"""Run by the peer's own interpreter: fits dynetlsm and saves its traces and CPU time.

PYTHON benchmarks/dynetlsm_timing.py NETWORK.npy TUNE DRAWS OUT.npz
"""

import sys
import time

import numpy as np
from dynetlsm import DynamicNetworkHDPLPCM

# A short fit shows what the start costs. The peer's closing diagnostics fail on a shorter one.
SHORT_TUNE, SHORT_DRAWS = 4, 300


def timed_fit(network: str, n_tune: int, n_draws: int) -> "tuple[DynamicNetworkHDPLPCM, float]":
    peer = DynamicNetworkHDPLPCM(
        n_components=10, tune=n_tune // 2, burn=n_tune // 2, n_iter=n_draws, random_state=0
    )
    began = time.process_time()
    peer.fit(np.load(network))
    return peer, time.process_time() - began


def main(network: str, tune: str, draws: str, out: str) -> None:
    n_draws = int(draws)
    short = timed_fit(network, SHORT_TUNE, SHORT_DRAWS)[1]
    peer, seconds = timed_fit(network, int(tune), n_draws)
    counts = [np.mean([np.unique(row).size for row in labels]) for labels in peer.zs_[-n_draws:]]
    np.savez(
        out,
        seconds=seconds,
        seconds_a_sweep=(seconds - short) / (int(tune) + n_draws - SHORT_TUNE - SHORT_DRAWS),
        intercept=peer.intercepts_[-n_draws:].ravel(),
        blend=peer.lambdas_[-n_draws:].ravel(),
        group_count=counts,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
