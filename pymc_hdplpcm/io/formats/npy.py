"""NumPy's .npy files."""

import numpy as np

from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network.meaning.adjacency import stack_layers
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.options import Options


def npy_layers(source: Source, options: Options) -> list[Layer]:
    source.check_unpacked(sum(map(len, source.blocks())))
    with source.open() as stream:
        try:
            stack = np.lib.format.read_array(stream, allow_pickle=False)
        except (ValueError, MemoryError) as error:
            raise ValueError(f"{source.name} is not a readable array of numbers: {error}") from None
    if stack.ndim == 2 and stack.shape[1] < min(len(stack), 5) and not options.project:
        raise ValueError(
            f"{source.name} has the shape {stack.shape}, and is not square. Save an edge list as "
            "CSV, or pass `project='rows'` for two-mode data."
        )
    return stack_layers(source.name, stack, [None] * stack.ndim, options, time_axis=0)
