"""The pairs that the likelihood treats one by one, the case-control sample among them."""

from typing import NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.spec.specification import ModelSpec


class Listing(NamedTuple):
    """The pairs that have a tie, had one before, are unobserved or are controls, both ways round.

    The planes of `entries` are the value, the weight in the likelihood and, with persistence, that
    term. Direction 0 is the dyad itself; a directed network has its reverse as 1.
    """

    keys: Ints  # sorted `Dyads.keys`
    entries: Floats  # (plane, direction, pair + padding)
    shifts: Floats  # (time,): added to the linear predictor


def list_pairs(spec: ModelSpec, padding: int = 0, values: Floats | None = None) -> Listing:
    """`values` stand for the ties' weights, if they are given."""
    network = spec.observed
    n, values = network.n_nodes, network.weights if values is None else values
    planes = [(network.ties, values), (network.unobserved, np.zeros(1))]
    if spec.persistence:
        carried, previous = _ties_carried_forward(network)
        planes.append((carried, spec.family.carry_over(previous)))
    keys = _distinct([_both_ways(dyads, n) for dyads, _ in planes])
    is_sampled = spec.likelihood == "case_control"
    always = keys
    if is_sampled:
        controls = _sample_controls(network, spec.controls)
        keys = _distinct([always, controls])

    entries = np.zeros((len(planes), 2 if network.directed else 1, keys.size + padding))
    entries[1] = 1.0
    for plane, (dyads, numbers) in zip(entries, planes, strict=True):
        forward, backward = np.split(np.searchsorted(keys, _both_ways(dyads, n)), 2)
        plane[0, forward] = plane[-1, backward] = numbers
    listing = Listing(keys, entries, np.zeros(network.n_times))
    if is_sampled and spec.family.is_binary:
        _condition_on_sample(listing, network, controls)
    elif is_sampled:
        _weigh_controls(listing, network, always)
    return listing


def _condition_on_sample(listing: Listing, network: DynamicNetwork, controls: Ints) -> None:
    """Keep ties and controls alone, and raise their log odds by the log of the sampling ratio.

    That is the distribution of a dyad given that it is in the sample (Prentice and Pyke 1979).
    Weights would let nodes gain by shunning their own few controls, and so stretch the space.
    """
    is_control = np.zeros(listing.entries.shape[2], dtype=bool)
    is_control[np.searchsorted(listing.keys, controls)] = True
    listing.entries[1] *= is_control | (listing.entries[0] > 0)
    n_pairs, n_controls = _count_pairs(network), _count_keys(network, controls)
    listing.shifts[:] = np.log(np.maximum(n_pairs, 1) / np.maximum(n_controls, 1))


def _weigh_controls(listing: Listing, network: DynamicNetwork, always: Ints) -> None:
    """Let the controls stand for all the pairs that are not `always` listed."""
    others = np.delete(np.arange(listing.keys.size), np.searchsorted(listing.keys, always))
    n_others = _count_keys(network, listing.keys[others])
    weights = (_count_pairs(network) - _count_keys(network, always)) / np.maximum(n_others, 1)
    listing.entries[1][:, others] = np.repeat(weights, n_others)


def _count_pairs(network: DynamicNetwork) -> Ints:
    sizes = network.present.sum(axis=1)
    return sizes * (sizes - 1)


def _count_keys(network: DynamicNetwork, keys: Ints) -> Ints:
    return np.diff(np.searchsorted(keys, np.arange(network.n_times + 1) * network.n_nodes**2))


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


def _sample_controls(network: DynamicNetwork, per_node: int) -> Ints:
    """The sorted keys of random pairs, both ways round.

    The sample is the same in every chain and run, so all share one approximate posterior. Nodes
    are put on a ring in random order and paired at random distances along it: each node gets
    the same number of controls, and each pair has the same chance.
    """
    rng, n = np.random.default_rng(0), network.n_nodes
    keys = []
    for t, present in enumerate(network.present):
        ring = rng.permutation(np.flatnonzero(present))
        gaps = 1 + rng.permutation(ring.size // 2)[: per_node // 2]
        sources = np.tile(ring, gaps.size)
        targets = ring[(np.arange(ring.size) + gaps[:, None]).ravel() % max(ring.size, 1)]
        keys.append(_distinct([_both_ways(Dyads(np.full(sources.size, t), sources, targets), n)]))
    return np.concatenate(keys)
