"""Run by the peer's own interpreter: fits dynetlsm and saves its traces and CPU time.

PYTHON benchmarks/dynetlsm_timing.py NETWORK.npy TUNE DRAWS OUT.npz
"""

import sys
import time

import numpy as np
from dynetlsm import DynamicNetworkHDPLPCM


def main(network: str, tune: str, draws: str, out: str) -> None:
    n_tune, n_draws = int(tune), int(draws)
    peer = DynamicNetworkHDPLPCM(
        n_components=10, tune=n_tune // 2, burn=n_tune // 2, n_iter=n_draws, random_state=0
    )
    began = time.process_time()
    peer.fit(np.load(network))
    seconds = time.process_time() - began
    counts = [np.mean([np.unique(row).size for row in labels]) for labels in peer.zs_[-n_draws:]]
    np.savez(
        out,
        seconds=seconds,
        intercept=peer.intercepts_[-n_draws:].ravel(),
        blend=peer.lambdas_[-n_draws:].ravel(),
        group_count=counts,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
