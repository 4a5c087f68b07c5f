"""The pairs that the likelihood treats one by one, the case-control sample among them."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.spec.specification import ModelSpec

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def list_pairs(spec: ModelSpec, padding: int = 0) -> tuple[Ints, Floats]:
    """The pairs that have a tie, had one before, are unobserved or are controls, both ways round.

    Returns their sorted `Dyads.keys`, and an array (plane, direction, pair + padding). Its planes
    are the value, the weight in the likelihood and, with persistence, that term. Direction 0 is
    the dyad itself; a directed network has its reverse as 1.
    """
    network = spec.observed
    n = network.n_nodes
    planes = [(network.ties, network.weights), (network.unobserved, np.zeros(1))]
    if spec.persistence:
        carried, previous = _ties_carried_forward(network)
        planes.append((carried, spec.family.carry_over(previous)))
    keys = _distinct([_both_ways(dyads, n) for dyads, _ in planes])
    control_keys, control_weights = np.zeros(0, np.int64), np.zeros(0)
    if spec.likelihood == "case_control":
        control_keys, control_weights = _sample_controls(network, keys, spec.controls)
        keys = _distinct([keys, control_keys])

    entries = np.zeros((len(planes), 2 if network.directed else 1, keys.size + padding))
    entries[1] = 1.0
    entries[1][:, np.searchsorted(keys, control_keys)] = control_weights
    for plane, (dyads, values) in zip(entries, planes, strict=True):
        forward, backward = np.split(np.searchsorted(keys, _both_ways(dyads, n)), 2)
        plane[0, forward] = plane[-1, backward] = values
    return keys, entries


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
