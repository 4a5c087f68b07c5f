"""The Generator that kernels receive."""

import numpy as np

from pymc_hdplpcm.kernels.trials import works


def for_kernels(rng: np.random.Generator) -> np.random.Generator:
    """A Generator that shares the state of `rng`, and is quicker to pass if numba allows."""
    if not works("pymc_hdplpcm.kernels.stream_type"):
        return rng
    from pymc_hdplpcm.kernels.stream_type import Stream

    return rng if isinstance(rng, Stream) else Stream(rng.bit_generator)
