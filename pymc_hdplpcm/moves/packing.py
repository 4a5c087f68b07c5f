"""A model's network, laid out as the kernels read it."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.families import FAMILY_CODES
from pymc_hdplpcm.kernels.lanes import WIDTH, padded
from pymc_hdplpcm.kernels.state import (
    DIFFERENCE,
    DYADIC,
    PERSISTENCE,
    PREVIOUS,
    SAME,
    VALUE,
    WEIGHT,
    Floats,
    Ints,
    NetworkArrays,
)
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.spec import ModelSpec

_KINDS = {"dyadic": DYADIC, "same": SAME, "difference": DIFFERENCE}


def pack_network(spec: ModelSpec, term_centres: Floats) -> NetworkArrays:
    network = spec.observed
    n, n_rows = network.n_nodes, network.present.size
    marks = {VALUE: (network.ties, network.weights), WEIGHT: (network.unobserved, 0.0)}
    if spec.persistence:
        carried, previous = _ties_carried_forward(network)
        marks[PREVIOUS] = (carried, spec.family.carry_over(previous))
    keys = _distinct([_both_ways(dyads, n) for dyads, _ in marks.values()])
    is_sampled = spec.likelihood == "case_control"
    control_keys, control_weights = np.zeros(0, np.int64), np.zeros(0)
    if is_sampled:
        control_keys, control_weights = _sample_controls(network, keys, spec.controls)
        keys = _distinct([keys, control_keys])

    n_directions = 2 if network.directed else 1
    entries = np.zeros((len(marks), n_directions, keys.size + WIDTH))
    entries[WEIGHT] = 1.0
    entries[WEIGHT][:, np.searchsorted(keys, control_keys)] = control_weights
    for plane, (dyads, values) in marks.items():
        forward, backward = np.split(np.searchsorted(keys, _both_ways(dyads, n)), 2)
        entries[plane, 0, forward] = entries[plane, -1, backward] = values

    rows = np.arange(n_rows + 1)
    terms, term_values = _pack_terms(spec, n_directions)
    return NetworkArrays(
        n_nodes=n,
        family=FAMILY_CODES.index(spec.family.name),
        is_sampled=is_sampled,
        present=pad_nodes(network.present).astype(np.float32),
        starts=np.searchsorted(keys, rows * n),
        middles=np.searchsorted(keys, rows[:-1] * n + rows[:-1] % n),
        partners=np.pad((keys % n).astype(np.int32), (0, WIDTH)),
        entries=entries,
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


def _distinct(blocks: list[Ints]) -> Ints:
    keys = np.sort(np.concatenate(blocks))  # np.unique hashes, which is far slower on millions
    return keys[np.diff(keys, prepend=-1) > 0]


def _both_ways(dyads: Dyads, n: int) -> Ints:
    return np.concatenate([dyads.keys(n), Dyads(dyads.time, dyads.target, dyads.source).keys(n)])


def _ties_carried_forward(network: DynamicNetwork) -> tuple[Dyads, Floats]:
    """Each tie at the snapshot after its own, if both nodes are there."""
    later = network.ties._replace(time=network.ties.time + 1)
    present = np.vstack([network.present, np.zeros(network.n_nodes, dtype=bool)])
    stays = present[later.time, later.source] & present[later.time, later.target]
    return later.take(stays), network.weights[stays]


def _sample_controls(network: DynamicNetwork, listed: Ints, per_node: int) -> tuple[Ints, Floats]:
    """Unlisted pairs, both ways round, with weights that make them stand for all unlisted pairs.

    The sample is the same in every chain and run, so all share one approximate posterior. Nodes
    are put on a ring in random order and paired at random distances along it: each node gets
    the same number of controls, and each pair has the same chance.
    """
    rng, n = np.random.default_rng(0), network.n_nodes
    keys, weights = [], []
    for t, present in enumerate(network.present):
        ring = rng.permutation(np.flatnonzero(present))
        gaps = 1 + rng.permutation(ring.size // 2)[: per_node // 2]
        sources = np.tile(ring, gaps.size)
        targets = ring[(np.arange(ring.size) + gaps[:, None]).ravel() % max(ring.size, 1)]
        sampled = _distinct([_both_ways(Dyads(np.full(sources.size, t), sources, targets), n)])
        marked = listed[slice(*np.searchsorted(listed, [t * n * n, (t + 1) * n * n]))]
        sampled = sampled[np.append(marked, -1)[np.searchsorted(marked, sampled)] != sampled]
        n_unlisted = ring.size * (ring.size - 1) - marked.size
        keys.append(sampled)
        weights.append(np.full(sampled.size, n_unlisted / max(sampled.size, 1)))
    return np.concatenate(keys), np.concatenate(weights)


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
