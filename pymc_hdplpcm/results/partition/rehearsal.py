"""The summary's kernels on a toy partition, so that a spare core can compile them early."""

import numpy as np

from pymc_hdplpcm.kernels.bloc_paths import BlocDensity
from pymc_hdplpcm.kernels.tables import commonest, overlaps
from pymc_hdplpcm.results.blocs.prior import flows_between
from pymc_hdplpcm.results.blocs.sampler import search
from pymc_hdplpcm.results.partition.least_vi import least_vi


def rehearse_summary() -> None:
    labels, scores = np.array([[0, 0, 1, 1], [0, 0, 1, 1]]), np.zeros((2, 2, 2), np.float32)
    density = BlocDensity(scores, scores[1:], np.full((2, 2), 2), np.zeros((2, 5)))
    search(density, flows_between(labels))
    least_vi(labels[None], labels >= 0, 2)
    overlaps(labels[0], labels[1], 2, 2)
    commonest(labels)
