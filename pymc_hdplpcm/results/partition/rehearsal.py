"""The summary's kernels on a toy partition, so that a spare core can compile them early."""

import numpy as np

from pymc_hdplpcm.kernels.tables import commonest, overlaps
from pymc_hdplpcm.results.partition.blocs import BlocRule
from pymc_hdplpcm.results.partition.least_vi import least_vi
from pymc_hdplpcm.spec.specification import specify


def rehearse_summary() -> None:
    spec = specify(1 - np.eye(4)[None].repeat(2, axis=0), max_groups=2)
    labels = np.array([[0, 0, 1, 1], [0, 0, 1, 1]])
    BlocRule(spec).apply(labels, np.zeros(spec.shape("positions")))
    least_vi(labels[None], spec.network.present, 2)
    overlaps(labels[0], labels[1], 2, 2)
    commonest(labels)
