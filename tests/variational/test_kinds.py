"""Kinds of network: weights, lasting and returned ties, absence, separate parts, poor starts."""

import numpy as np
import pytest
from scipy.special import expit

import pymc_hdplpcm as hdp
from pymc_hdplpcm.spec import specify
from pymc_hdplpcm.variational import ascent, search
from pymc_hdplpcm.variational.merging import Merge, merged, promising_merges
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.start import begin, greedy_labels

RUN = {"method": "variational", "progressbar": False, "random_seed": 0, "cores": 1}
RUN |= {"chains": 1, "draws": 10}
SIDES = np.arange(60) % 3
SAME, SHAPE = SIDES[:, None] == SIDES, (3, 60, 60)


def undirected(values):
    return np.triu(values, 1) + np.triu(values, 1).transpose(0, 2, 1)


def purity(fit, sides):
    """The ARI if each group of each snapshot is given to the community of most of its members."""
    labels, present = np.asarray(fit.labels), fit.network.present
    found = np.full(labels.shape, -1)
    for t, row in enumerate(labels):
        for group in set(row[present[t]]):
            members = present[t] & (row == group)
            found[t, members] = np.bincount(sides[members]).argmax()
    # With a group for every few nodes that would be easy.
    assert len(set(labels[0, present[0]])) <= 4 * (sides.max() + 1)
    return hdp.adjusted_rand_index(found, np.where(present, sides, -1))


def means(fit):
    return fit.idata["posterior"].mean(("chain", "draw"))


def chosen(fit):
    return {choice.option: choice.value for choice in fit.choices}


def levels(rng, sd):
    """Node effects, which are far larger than the communities' mark."""
    effects = rng.normal(0, sd, len(SIDES))
    return effects[:, None] + effects


WEIGHTS = {
    "flows": lambda rng: rng.lognormal(9 + levels(rng, 2) + SAME, 0.7, SHAPE),
    "sparse flows": lambda rng: rng.lognormal(2 * SAME, 0.5, SHAPE) * (rng.random(SHAPE) < 0.25),
    "counts": lambda rng: rng.poisson(300 * np.exp(levels(rng, 0.5) + 0.3 * SAME), SHAPE),
    "signed": lambda rng: 1e-6 * rng.normal(SAME - 0.5 + levels(rng, 1), 0.7, SHAPE),
    "far from zero": lambda rng: rng.normal(1e4 + SAME, 0.7, SHAPE),
}


@pytest.mark.filterwarnings("error::pymc_hdplpcm.Notice")
@pytest.mark.parametrize(
    ("kind", "family"),
    [(kind, None) for kind in WEIGHTS] + [("counts", "poisson"), ("counts", "negative_binomial")],
)
def test_communities_in_the_weights_alone_are_found(kind, family):
    weights = undirected(WEIGHTS[kind](np.random.default_rng(0)))
    fit = hdp.fit(weights, auto=True, family=family, latent_dims=2, **RUN)
    assert purity(fit, SIDES) > 0.95
    assert family or chosen(fit)["family"] == fit.spec.family.name != "bernoulli"
    assert not chosen(fit)["persistence"]


@pytest.mark.parametrize("kind", ["sparse flows", "signed"])
def test_the_unit_of_the_weights_changes_no_group(kind):
    weights = undirected(WEIGHTS[kind](np.random.default_rng(1)))[:, :30, :30]
    minutes, seconds = (hdp.fit(unit * weights, auto=True, **RUN) for unit in (1, 60))
    assert minutes.idata["posterior"]["labels"].equals(seconds.idata["posterior"]["labels"])
    ratio = means(seconds)["dispersion"] / means(minutes)["dispersion"]
    assert ratio == pytest.approx(60 if kind == "signed" else 1, rel=1e-3)


@pytest.mark.parametrize("family", ["poisson", "bernoulli"])
def test_a_complete_network_of_many_like_nodes_is_laid_out(family):
    counts = undirected(np.random.default_rng(0).poisson(200, (1, 150, 150)))
    fit = hdp.fit(counts if family == "poisson" else counts > 0, family=family, **RUN)
    assert np.isfinite(fit.idata["posterior"]["positions"]).all()


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("negative_binomial", {"dispersion": 2.0, "persistence": 0.5}),
        ("normal", {"dispersion": 40.0, "persistence": 0.5}),
        ("hurdle_lognormal", {"dispersion": 0.7, "weight_slope": 0.5, "persistence": 1.0}),
    ],
)
def test_the_scalars_are_recovered_and_serve_forecasts(family, truth, tmp_path):
    rng, values, spread = np.random.default_rng(0), np.zeros((5, 60, 60)), truth["dispersion"]
    for t in range(5):
        before = values[t - 1] if family == "normal" else values[t - 1] > 0
        eta = (50 if family == "normal" else 1) * (2 * SAME - 1.5) + truth["persistence"] * before
        if family == "normal":
            values[t] = rng.normal(eta, spread)
        elif family == "negative_binomial":
            values[t] = rng.negative_binomial(spread, spread / (spread + np.exp(eta)))
        else:
            values[t] = rng.lognormal(4 + eta / 2, spread) * (rng.random(eta.shape) < expit(eta))
    values = undirected(values)
    hdp.fit(values, family=family, persistence=True, **RUN).save(tmp_path / "fit.nc")
    fit = hdp.load(tmp_path / "fit.nc")
    for name, value in truth.items():
        assert means(fit)[name] == pytest.approx(value, rel=0.15)
        assert 0 < fit.idata["posterior"][name].std() < 0.15 * value
    assert np.isfinite(fit.forecast(max_draws=2)).all()


@pytest.mark.parametrize("unobserved", [0, 0.3])
def test_returned_ties_are_noticed_and_measured(unobserved):
    rng, eta, mutual = np.random.default_rng(0), 2.0 * SAME - 3.5, 2.0
    # The four states of a pair: no tie, one either way, and both.
    logp = np.array([0 * eta, eta, eta, 2 * eta + mutual])[:, None]
    states = (logp + rng.gumbel(size=(4, 6, 60, 60))).argmax(axis=0)
    ties = np.triu(states % 2, 1) + np.triu(states // 2, 1).transpose(0, 2, 1)
    ties = np.where(rng.random(ties.shape) < unobserved, np.nan, ties)
    fit = hdp.fit(hdp.DynamicNetwork(ties, directed=True), auto=True, latent_dims=2, **RUN)
    assert chosen(fit)["reciprocity"]
    assert not chosen(fit)["persistence"]
    assert means(fit)["reciprocity"] == pytest.approx(mutual, abs=0.35)


def test_lasting_ties_are_no_new_evidence():
    rng, sides = np.random.default_rng(0), np.arange(100) % 2
    ties = rng.random((6, 100, 100)) < np.where(sides[:, None] == sides, 0.16, 0.04)
    for t in range(1, 6):
        ties[t] = np.where(rng.random((100, 100)) < 0.9, ties[t - 1], ties[t])
    fit = hdp.fit(undirected(ties), auto=True, **RUN)
    assert chosen(fit)["persistence"]
    assert chosen(fit)["varying_intercept"]
    assert purity(fit, sides) > 0.8


@pytest.mark.parametrize("share", [0.25, 0.4])
def test_communities_are_found_though_most_nodes_are_absent(share):
    rng, sides = np.random.default_rng(0), np.arange(160) % 4
    present = rng.random((8, 160)) < share
    ties = rng.random((8, 160, 160)) < np.where(sides[:, None] == sides, 0.5, 0.03)
    ties &= present[:, :, None] & present[:, None]
    fit = hdp.fit(hdp.DynamicNetwork(undirected(ties), present=present), auto=True, **RUN)
    assert purity(fit, sides) > 0.95


def test_parts_that_share_no_tie_share_no_group():
    parts = np.arange(240) // 8
    ties = np.random.default_rng(0).random((3, 240, 240)) < 0.7 * (parts[:, None] == parts)
    assert purity(hdp.fit(undirected(ties), auto=True, **RUN), parts) == 1


@pytest.mark.parametrize("family", ["bernoulli", "hurdle_lognormal"])
def test_a_start_that_lumps_two_communities_is_split(family, monkeypatch):
    rng = np.random.default_rng(0)
    sparse = rng.random(SHAPE) < np.where(SAME, 0.3, 0.03)
    values = undirected(sparse if family == "bernoulli" else WEIGHTS["flows"](rng))
    lumped = np.tile(np.minimum(SIDES, 1).astype(np.int32), (3, 1)).T
    monkeypatch.setattr(search, "greedy_labels", lambda *_: lumped)
    fit = hdp.fit(values, family=family, sociality=True, **RUN)
    assert purity(fit, SIDES) > 0.95
    monkeypatch.setattr(ascent, "promising_splits", lambda _: [])
    unsplit = hdp.fit(values, family=family, sociality=True, **RUN)
    assert (fit.idata["sample_stats"]["bound"] > unsplit.idata["sample_stats"]["bound"]).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_community_of_two_snapshots_in_twelve_is_in_the_start(seed):
    """Its members have a few more ties there, too few for any one of them to move."""
    labels = np.tile(np.arange(120) % 4, (12, 1))
    labels[4 + seed : 6 + seed, :24] = 4
    chances = np.where(labels[:, :, None] == labels[:, None], 0.25, 0.03)
    ties = undirected(np.random.default_rng(seed).random(chances.shape) < chances)
    listed = Problem(specify(ties), {}, np.arange(120)).listed

    def found(seeks_episodes):
        """How many of its memberships lie in groups that are mostly its own."""
        groups = greedy_labels(listed, 120, np.random.default_rng(0), seeks_episodes).T
        own = np.bincount(groups[labels == 4], minlength=groups.max() + 1)
        return own[2 * own > np.bincount(groups.ravel())].sum()

    assert found(True) > 24 >= found(False)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("apart", [slice(0, 2), slice(5, 7), slice(10, 12)], ids=str)
def test_two_groups_are_merged_only_while_their_ties_mix(apart, seed):
    rng, cohorts = np.random.default_rng(seed), np.arange(80) // 20
    labels = np.tile(np.maximum(cohorts, 1), (12, 1))
    labels[apart] = cohorts
    chances = np.where(labels[:, :, None] == labels[:, None], 0.25, 0.03)
    ties = undirected(rng.random(chances.shape) < chances)
    lifelong = np.tile(cohorts.astype(np.int32), (12, 1)).T
    start = begin(Problem(specify(ties), {}, np.arange(80)), lifelong, rng)
    start.update_factors(0.7, relabels=False)
    start.groups.mean[0] = start.groups.mean[1]
    groups = merged(start, promising_merges(start)).likeliest().T
    for found, true in zip(groups, labels, strict=True):
        assert hdp.adjusted_rand_index(found, true) == 1


def test_a_group_of_the_start_that_was_lost_is_born_again(monkeypatch):
    values, forced = undirected(WEIGHTS["flows"](np.random.default_rng(0))), []
    climb = ascent._round

    def losing(approximation, *arguments):
        if not forced:
            joined = merged(approximation, [Merge(0, 1, np.zeros(3, bool))])
            forced.append(vars(approximation).update(vars(joined)))
        climb(approximation, *arguments)

    monkeypatch.setattr(ascent, "_round", losing)
    monkeypatch.setattr(ascent, "promising_splits", lambda _: [])
    options = RUN | {"family": "hurdle_lognormal", "sociality": True}
    assert purity(hdp.fit(values, **options), SIDES) > 0.95
    forced.clear()
    monkeypatch.setattr(ascent, "promising_births", lambda *_: [])
    assert purity(hdp.fit(values, **options), SIDES) < 0.8
