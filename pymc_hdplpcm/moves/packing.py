"""A model's network, laid out as the kernels read it."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.families import FAMILY_CODES
from pymc_hdplpcm.kernels.lanes import WIDTH, padded
from pymc_hdplpcm.kernels.state import (
    DIFFERENCE,
    DYADIC,
    PERSISTENCE,
    SAME,
    Floats,
    Ints,
    NetworkArrays,
)
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.listing import list_pairs

_KINDS = {"dyadic": DYADIC, "same": SAME, "difference": DIFFERENCE}


def pack_network(spec: ModelSpec, term_centres: Floats) -> NetworkArrays:
    network = spec.observed
    n, n_rows = network.n_nodes, network.present.size
    keys, entries, shifts = list_pairs(spec, padding=WIDTH)
    rows = np.arange(n_rows + 1)
    terms, term_values = _pack_terms(spec, n_directions=entries.shape[1])
    return NetworkArrays(
        n_nodes=n,
        family=FAMILY_CODES.index(spec.family.name),
        is_sampled=spec.likelihood == "case_control",
        present=pad_nodes(network.present).astype(np.float32),
        starts=np.searchsorted(keys, rows * n),
        middles=np.searchsorted(keys, rows[:-1] * n + rows[:-1] % n),
        partners=np.pad((keys % n).astype(np.int32), (0, WIDTH)),
        entries=entries,
        shifts=shifts,
        terms=terms,
        term_values=term_values,
        term_centres=term_centres,
    )


def pad_nodes(values: NDArray[np.generic]) -> Floats:
    """A float copy whose last axis is filled up with zeros to whole vectors."""
    n = values.shape[-1]
    result = np.zeros((*values.shape[:-1], padded(n)))
    result[..., :n] = values
    return result


def _pack_terms(spec: ModelSpec, n_directions: int) -> tuple[Ints, Floats]:
    table, blocks, start = [], [np.zeros(0)], 0
    for term in spec.covariates:
        values = term.values
        if term.kind == "dyadic":
            values = np.stack([values, values.transpose(0, 2, 1)][:n_directions], axis=1)
        block = pad_nodes(values)
        table.append((_KINDS[term.kind], start, block[0].size if len(block) > 1 else 0))
        blocks.append(block.ravel())
        start += block.size
    if spec.persistence:
        table.append((PERSISTENCE, 0, 0))
    return np.array(table, dtype=np.int64).reshape(-1, 3), np.concatenate(blocks)
