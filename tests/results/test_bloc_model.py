"""The sampler of the blocs against enumeration, and their likelihood against dense sums."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import pymc_hdplpcm as hdp
from benchmarks.hard_cases import FIXED, blocks
from pymc_hdplpcm.kernels.bloc_paths import BlocDensity, update_paths
from pymc_hdplpcm.kernels.bloc_paths import log_density as compiled_log_density
from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.results.blocs.baseline import Baseline
from pymc_hdplpcm.results.blocs.likelihood import PartitionLikelihood
from pymc_hdplpcm.results.blocs.prior import BlocPriors
from pymc_hdplpcm.results.blocs.responses import responses_of
from pymc_hdplpcm.results.blocs.shifts import Contrast, Scope, Shift
from tests.results.posteriors import build

SHAPE = (3, 2)


def random_density(rng, shape=SHAPE, linked=1.0):
    (n_times, count), sizes = shape, rng.integers(1, 4, shape)
    scores = rng.normal(0, 0.7, (n_times, count, count, 2))
    weights = rng.normal(0.5, 0.3, (n_times, 3 * count + 1, 2))
    bonds = rng.exponential(0.7, (n_times - 1, count, count))
    prior = np.pad(rng.normal(0, 0.5, (n_times, 3 * count)), [(0, 0), (1, 0)])
    step, left, entered = np.indices(bonds.shape)
    left = np.where(rng.random(bonds.shape) < linked, left, -1)
    cells, others = np.nonzero(rng.random((sizes.size, count)) < linked)
    allies = overlaps(cells, others, sizes.size, count)
    onward = overlaps(
        step * count + left, np.where(left < 0, -1, entered), sizes.size, count, bonds
    )
    back = overlaps((step + 1) * count + entered, left, sizes.size, count, bonds)
    scores = (scores + scores.swapaxes(1, 2)).astype("f4")
    return BlocDensity(scores, weights, onward, back, allies, sizes, prior)


def log_density(density, z):
    is_together = z[:, :, None] == z[:, None]
    own_sizes = (is_together * density.sizes[:, None]).sum(axis=2)
    weights = density.size_weights[np.arange(len(z))[:, None], own_sizes]
    inside = np.einsum("tgh,tghs,tgs", is_together, density.pair_scores, weights) / 2
    bonds, (step, left) = density.bonds, np.divmod(density.bonds.rows, z.shape[1])
    kept = bonds.values @ (z[step, left] == z[step + 1, bonds.columns])
    sizes = ((z[..., None] == np.unique(z)) * density.sizes[..., None]).sum(axis=1)
    return inside + kept + np.take_along_axis(density.size_prior, sizes, axis=1).sum()


def canonical(z):
    names = {}
    return tuple(names.setdefault(k, len(names)) for k in np.ravel(z).tolist())


@pytest.mark.parametrize(
    "sets",
    [[[0, 1]] * 3, [[0, 0], [0, 1], [1, 1]], [[0, 0]] * 3],
    ids=["groups", "sets that change", "all at once"],
)
@pytest.mark.parametrize("linked", [1, 0.5], ids=["all offered", "some offered"])
def test_an_update_leaves_the_density_of_the_partitions_invariant(sets, linked):
    rng = np.random.default_rng(0)
    density, sets = random_density(rng, linked=linked), np.array(sets)
    states = sorted({canonical(z) for z in itertools.product(*map(range, range(1, 7)))})
    exact = np.exp([log_density(density, np.reshape(z, SHAPE)) for z in states])
    exact /= exact.sum()
    reached, n_moved, n = Counter(), 0, 20_000
    for index in rng.choice(len(states), n, p=exact):
        z = np.reshape(states[index], SHAPE)
        update_paths(density, sets, z, rng.random((2, 3)))
        reached[canonical(z)] += 1
        n_moved += canonical(z) != states[index]
    counts, is_rare = np.array([reached[z] for z in states]), n * exact < 5
    observed, expected = (np.append(x[~is_rare], x[is_rare].sum() + 1) for x in (counts, n * exact))
    assert stats.chisquare(observed, expected, sum_check=False).pvalue > 1e-3
    assert n_moved > n / 10


@given(st.integers(0, 1000))
def test_no_group_has_a_better_path_than_the_search_gave_it(seed):
    density, groups = (
        random_density(np.random.default_rng(seed), (3, 3)),
        np.tile([0, 1, 2], (3, 1)),
    )
    found = groups.copy()
    while update_paths(density, groups, found, np.zeros((0, 0))):
        pass
    for group in range(3):
        offered = [*np.unique(np.delete(found, group, axis=1)), 99]
        for path in itertools.product(offered, repeat=3):
            other = found.copy()
            other[:, group] = path
            assert log_density(density, other) <= log_density(density, found) + 1e-4


@given(st.integers(0, 1000))
def test_the_search_has_the_density_that_the_updates_keep(seed):
    rng = np.random.default_rng(seed)
    density, blocs = random_density(rng, (4, 3)), rng.integers(0, 4, (4, 3))
    assert compiled_log_density(density, blocs) == pytest.approx(
        log_density(density, blocs), abs=1e-4
    )


def test_the_prior_for_comparing_models_has_no_more_than_all_the_mass():
    """It names a bloc by the nodes that enter it, so it wastes some on labels that never occur."""
    states = {canonical(z) for z in itertools.product(*map(range, range(1, 7)))}
    total = sum(np.exp(BlocPriors().log_probability(np.reshape(z, (2, 3)))) for z in states)
    assert 0.8 < total < 1.1


@pytest.mark.parametrize(
    ("family", "kind"), [("bernoulli", 0), ("bernoulli", 1), ("poisson", 0), ("normal", 0)]
)
@pytest.mark.parametrize("directed", [False, True])
def test_sums_between_groups_are_those_over_every_observed_dyad(family, kind, directed):
    rng = np.random.default_rng(0)
    values = np.minimum(rng.poisson(0.4, (3, 14, 14)), 1 if family == "bernoulli" else 9) * 1.0
    values[rng.random(values.shape) < 0.1] = np.nan
    values = np.triu(values, 1) + np.tril(values if directed else values.mT, -1)
    present = rng.random((3, 14)) < 0.8
    values[~(present[:, :, None] & present[:, None])] = 0
    network = hdp.DynamicNetwork(values, directed=directed, present=present)
    fit = build(network, options={"family": family, "persistence": True}, persistence=0.7)
    response, groups = responses_of(fit._draws)[kind], np.where(present, np.arange(14) % 3, -1)
    baseline = Baseline(response, np.where(present, 0, -1))

    unit, dense = fit.spec.unit, network.to_numpy(absent=np.nan)
    before = np.concatenate([np.zeros((1, 14, 14)), np.nan_to_num(dense[:-1])])
    eta = baseline.effects(Dyads(*np.indices(dense.shape)))
    if family == "bernoulli":  # the ties that form, or those that last
        dense[before != kind] = np.nan
    else:
        eta += 0.7 * (before if family == "normal" else before > 0) / unit
    logp = np.nan_to_num(fit.spec.family.logp(dense / unit, eta, 1.0))
    members = groups[..., None] == np.arange(3)
    sums = baseline.sum_between(baseline.evaluate(response.logp), groups, groups)
    exact, is_other = members.mT @ (logp * ~np.eye(14, dtype=bool)) @ members, np.eye(3) == 0
    assert np.allclose((sums if directed else sums + sums.mT)[:, is_other], exact[:, is_other])

    of_zero, listed = (each[:, None].astype("f4") for each in baseline.evaluate(response.logp))
    both_ways = baseline.sum_zeros(groups, of_zero)
    baseline.add_listed(both_ways, groups, listed)
    assert np.allclose(both_ways[..., 0], exact + directed * exact.mT, atol=1e-3)


@pytest.mark.parametrize(("keep", "worth"), [(0, 6), (1, 1)], ids=["fresh", "repeated"])
def test_a_snapshot_that_is_repeated_counts_once(keep, worth):
    network, labels = blocks(0, count=2, size=50, inside=0.3, between=0.1, n_times=6, keep=keep)
    everyone = np.zeros_like(labels)
    likelihood = PartitionLikelihood(build(network)._draws, everyone)
    (contrast,), _ = likelihood.fit(labels, Scope(everyone))
    assert 6 * contrast.weight == pytest.approx(worth, rel=0.1)
    assert contrast.inside.typical - contrast.between == pytest.approx(np.log(3 / 7 * 9), abs=0.2)


def unequal_blocs(seed, thinning, sizes=(12, 24, 48, 96), n_times=3):
    """Log odds of 0 within 12 nodes, less within more, and -3.5 between blocs."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    inside = -thinning * np.log(np.array(sizes) / 12)[labels]
    eta = np.where(labels[:, None] == labels, inside, -3.5)
    ties = np.triu(np.random.default_rng(seed).logistic(size=(n_times, *eta.shape)) < eta, 1)
    return hdp.DynamicNetwork(ties | ties.mT), np.tile(labels, (n_times, 1))


@pytest.mark.parametrize("family", ["bernoulli", "poisson", "hurdle_lognormal"])
def test_a_bloc_of_any_size_scores_the_log_ratio_of_its_own_dyads(family):
    network, labels = unequal_blocs(0, 0.8)
    weights = np.triu(np.random.default_rng(0).poisson(1.0, network.to_numpy().shape) + 1)
    if family != "bernoulli":
        network = hdp.DynamicNetwork(network.to_numpy() * (weights + weights.mT))
    draws, everyone = build(network, options={"family": family})._draws, np.zeros_like(labels)
    responses = responses_of(draws)
    contrasts = [Contrast(Shift(1.5, 0.5, -1.3), -1.0, 0.9), Contrast(Shift(0.3, 0.2, -1.3), 0, 2)]
    scorer = PartitionLikelihood(draws, everyone).scorer(contrasts[: len(responses)])
    scores = scorer.pair_scores(labels)
    for bloc, size in enumerate(np.bincount(labels[0])):
        source, target = np.flatnonzero(labels[0] == bloc)[np.array(np.triu_indices(size, 1))]
        dyads, exact = Dyads(0 * source, source, target), 0.0
        for response, (inside, between, weight) in zip(responses, contrasts, strict=False):
            value, eta = response.read(dyads)[0], Baseline(response, everyone).effects(dyads)
            shift = inside.typical - inside.thinning * (np.log(size / 180) + 1.3)
            ratios = response.logp(value, eta + shift) - response.logp(value, eta + between)
            exact += weight * np.nansum(ratios)
        found = scores[0, bloc, bloc] @ scorer.size_weights[0, size] / 2
        assert found == pytest.approx(exact, rel=0.005, abs=0.05)


def test_the_thinning_is_that_of_a_logistic_regression_on_the_blocs_sizes():
    network, labels = unequal_blocs(0, 0.8)
    draws, everyone = build(network)._draws, np.zeros_like(labels)
    (response,), likelihood = responses_of(draws), PartitionLikelihood(draws, everyone)
    dyads = Dyads(*np.nonzero(np.triu(labels[:, :, None] == labels[:, None], 1)))
    tied, effects = response.read(dyads)[0], Baseline(response, everyone).effects(dyads)
    log_shares = np.log(np.bincount(labels[0]) / 180)[labels[0, dyads.source]]

    def loss(line):
        eta = effects + line[0] - line[1] * log_shares
        return np.sum(np.logaddexp(0, eta) - tied * eta)

    whole, thinning = optimize.minimize(loss, [0, 0]).x
    inside = likelihood.fit(labels, Scope(everyone), 3.0)[0][0].inside
    assert (inside.at(0.0), inside.thinning) == pytest.approx((whole, thinning), abs=0.08)
    assert likelihood.fit(labels, Scope(everyone), 0.5)[0][0].inside.thinning == 0.5 < thinning


@pytest.mark.parametrize("seed", range(12))
def test_communities_whose_ties_last_do_not_merge_when_their_groups_fray(seed):
    """The later snapshots say little, so a fit's groups multiply there and take in strangers."""
    network, labels = FIXED["lasting"](seed)
    rng, groups = np.random.default_rng(seed), 3 * labels
    is_stranger, part = rng.random(100) < 0.1, rng.integers(3, size=100)
    groups[1:] = 3 * (labels[0] ^ is_stranger) + part
    fit = build(network, 2, options={"persistence": True}, persistence=6.7, labels=groups)
    assert hdp.adjusted_rand_index(fit.blocs(), groups // 3) == 1


def test_with_persistence_a_network_needs_no_tie_that_could_last():
    network, labels = blocks(0, count=2, size=20, inside=0.6, between=0.05, n_times=2)
    ties = network.to_numpy() * np.array([0, 1])[:, None, None]
    fit = build(ties, 2, options={"persistence": True}, labels=labels)
    assert hdp.adjusted_rand_index(fit.blocs()[1], labels[1]) == 1
