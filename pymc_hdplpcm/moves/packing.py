"""A model's network, laid out as the kernels read it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.families import FAMILY_CODES
from pymc_hdplpcm.kernels.lanes import PADDING, padded
from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.kernels.state import COLUMN_KINDS, NetworkArrays
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.listing import list_pairs
from pymc_hdplpcm.terms.columns import Covariate


def pack_network(spec: ModelSpec, term_centres: Floats) -> NetworkArrays:
    network = spec.observed
    n, n_rows = network.n_nodes, network.present.size
    keys, entries, shifts = list_pairs(
        spec, padding=PADDING, values=spec.family.kernel_values(network)
    )
    rows = np.arange(n_rows + 1)
    columns = [column for term in spec.linear_terms for column in term.columns]
    terms, term_values = _pack_dyadic(columns, n_directions=entries.shape[1])
    snapshot_terms, snapshot_values = _pack_by_snapshot(columns, network.n_times)
    return NetworkArrays(
        n_nodes=n,
        family=FAMILY_CODES.index(spec.family.name),
        origin=spec.family.kernel_origin(network),
        is_sampled=spec.likelihood == "case_control",
        present=pad_nodes(network.present).astype(np.float32),
        starts=np.searchsorted(keys, rows * n),
        middles=np.searchsorted(keys, rows[:-1] * n + rows[:-1] % n),
        partners=np.pad((keys % n).astype(np.int32), (0, PADDING)),
        entries=entries,
        shifts=shifts,
        terms=terms,
        term_values=term_values,
        term_centres=term_centres,
        snapshot_terms=snapshot_terms,
        snapshot_values=snapshot_values,
        mutual=next((c for c, column in enumerate(columns) if column.kind == "mutual"), -1),
    )


def pad_nodes(values: NDArray[np.generic]) -> Floats:
    """A float copy whose last axis is filled up with zeros to whole vectors."""
    n = values.shape[-1]
    result = np.zeros((*values.shape[:-1], padded(n)))
    result[..., :n] = values
    return result


def _pack_dyadic(columns: list[Covariate], n_directions: int) -> tuple[Ints, Floats]:
    table, blocks, start = [], [np.zeros(0)], 0
    for coefficient, column in enumerate(columns):
        if column.kind not in COLUMN_KINDS:
            continue
        values = column.values
        if column.kind == "dyadic":
            values = np.stack([values, values.transpose(0, 2, 1)][:n_directions], axis=1)
        block = pad_nodes(values)
        stride = block[0].size if len(block) > 1 else 0
        table.append((COLUMN_KINDS.index(column.kind), start, stride, coefficient))
        blocks.append(block.ravel())
        start += block.size
    return np.array(table, dtype=np.int64).reshape(-1, 4), np.concatenate(blocks)


def by_snapshot(columns: Sequence[Covariate], n_times: int) -> Floats:
    """(time, column): the columns that are constant within a snapshot, and zeros for the rest."""
    design = np.zeros((n_times, len(columns)))
    for c, column in enumerate(columns):
        if column.kind == "snapshot":
            design[:, c] = column.values[:n_times]
    return design


def _pack_by_snapshot(columns: list[Covariate], n_times: int) -> tuple[Ints, Floats]:
    design = by_snapshot(columns, n_times)
    most = np.count_nonzero(design, axis=1).max()
    used = np.argsort(design == 0, axis=1, kind="stable")[:, :most].copy()
    return used, np.take_along_axis(design, used, axis=1)
