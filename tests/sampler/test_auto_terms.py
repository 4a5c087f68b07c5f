"""How `auto=True` reads weights, lasting ties and returned ties, and keeps what it chose."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pymc_hdplpcm as hdp
from pymc_hdplpcm.spec.weights import choose_family
from tests.sampler.helpers import lasting_ties, two_cliques

pytestmark = [
    pytest.mark.filterwarnings("error::pymc_hdplpcm.Notice"),
    pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning"),
]
BRIEF = {"auto": True, "draws": 2, "tune": 0, "chains": 1, "cores": 1, "progressbar": False}
FEW = BRIEF | {"latent_dims": 2, "sociality": False, "random_seed": 0}
NO_TRIALS = FEW | {
    "varying_intercept": False,
    "persistence": False,
    "max_groups": 5,
    "priors": "default",
}
NOISE = np.random.default_rng(0).normal(size=(3, 20, 20))
CLIQUES, ALL = two_cliques(size=10), 1 - np.eye(20)


def chosen(fit):
    return {choice.option: choice.value for choice in fit.choices}


@pytest.mark.parametrize(
    ("weights", "family"),
    [
        (CLIQUES, "bernoulli"),
        (CLIQUES * (1 + (NOISE > 2.3)), "bernoulli"),
        (CLIQUES * NOISE, "normal"),
        (ALL * (0.5 + 0.1 * NOISE), "normal"),
        (ALL * (1 + (NOISE > 2.3)), "normal"),
        (ALL * np.exp(NOISE), "hurdle_lognormal"),
        (CLIQUES * (0.5 + 0.1 * NOISE), "hurdle_lognormal"),
    ],
    ids=["binary", "nearly", "signed", "shares", "all tied", "flows", "with zeros"],
)
def test_the_family_suits_the_weights_in_any_unit(weights, family):
    for unit in (1, 60, 1e-9):
        assert choose_family(hdp.DynamicNetwork(unit * weights, directed=True)).value == family


@pytest.mark.parametrize(
    ("factor", "family"),
    [
        (np.exp(NOISE + NOISE.mT), "hurdle_lognormal"),
        (NOISE + NOISE.mT, "normal"),
        (60, "bernoulli"),
    ],
)
def test_a_bare_weighted_array_needs_no_family_and_gives_no_notice(factor, family):
    fit = hdp.fit(factor * CLIQUES, **NO_TRIALS)
    assert chosen(fit) == {"family": family} == {"family": fit.spec.family.name}
    np.testing.assert_array_equal(fit.network.to_numpy(), factor * CLIQUES)


@pytest.mark.parametrize("keep", [0.0, 0.9])
def test_persistence_is_chosen_where_ties_last(keep):
    fit = hdp.fit(lasting_ties(15, keep=keep), **FEW)
    assert chosen(fit)["persistence"] == ("persistence" in fit.idata["posterior"]) == (keep > 0)
    assert "reciprocity" not in chosen(fit)


@pytest.mark.parametrize("returned", [0.0, 0.8])
def test_reciprocity_is_chosen_where_ties_are_returned(returned):
    ties = lasting_ties(15, keep=0, directed=True)
    copies = np.triu(np.random.default_rng(1).random(ties.shape) < returned)
    fit = hdp.fit(hdp.DynamicNetwork(np.where(copies, ties.mT, ties), directed=True), **NO_TRIALS)
    assert chosen(fit)["reciprocity"] == fit.spec.reciprocity == (returned > 0)


def test_weights_and_reciprocity_exclude_each_other():
    network = hdp.DynamicNetwork(np.exp(NOISE) * CLIQUES, directed=True)
    fit = hdp.fit(network, **NO_TRIALS)
    assert chosen(fit) == {"family": "hurdle_lognormal", "reciprocity": False}
    assert "no joint law" in fit.choices[1].reason
    assert chosen(hdp.fit(network, reciprocity=True, **NO_TRIALS)) == {"family": "bernoulli"}


def test_a_checkpoint_keeps_the_choices_and_their_reasons(tmp_path, monkeypatch):
    ties, options = lasting_ties(weighted=True), FEW | {"checkpoint": tmp_path / "run.npz"}
    first = hdp.fit(ties, **options)
    with pytest.raises(ValueError, match="another network"):
        hdp.fit(lasting_ties(), **options)
    monkeypatch.delattr("pymc_hdplpcm.variational.search.Search.starts")
    assert hdp.fit(ties, **options | {"draws": 3}).choices == first.choices


def test_what_was_not_chosen_is_not_taken_from_a_checkpoint(tmp_path):
    ties, options = lasting_ties(weighted=True), NO_TRIALS | {"checkpoint": tmp_path / "run.npz"}
    hdp.fit(ties, family="poisson", **options)
    with pytest.raises(ValueError, match=r"other settings \(family"):
        hdp.fit(ties, **options)


def test_a_checkpoint_that_records_no_choices_goes_on_with_its_own_model(tmp_path):
    """It was written by this call when `auto` dropped the weights and tried no persistence."""
    path = shutil.copy(Path(__file__).with_name("format-2-auto.npz"), tmp_path)
    with np.load(path) as archive:
        kept = archive["0/draws/positions"]
    network = hdp.DynamicNetwork(lasting_ties(weighted=True))
    options = BRIEF | {"latent_dims": 3, "tune": 2, "random_seed": 1, "checkpoint": path}
    for draws in (4, 5):  # the second from the file as it is written now
        fit = hdp.fit(network, **options | {"draws": draws})
        assert (fit.spec.family.name, fit.spec.persistence) == ("bernoulli", False)
        assert "blend" in chosen(fit)
        assert fit.idata["posterior"].sizes["draw"] == draws
        np.testing.assert_array_equal(fit.idata["posterior"]["positions"][0, :3], kept)


@pytest.mark.parametrize("kind", ["auto", "variational"])
def test_a_saved_fit_that_dropped_its_weights_opens(kind):
    fit = hdp.load(Path(__file__).parents[1] / "results" / f"format-1-{kind}.nc")
    np.testing.assert_array_equal(fit.network.to_numpy(), lasting_ties(weighted=True))
    assert fit.spec.family.name == "bernoulli"
    assert "Chose sociality" in str(fit)
    assert ((fit.forecast() >= 0) & (fit.forecast() <= 1)).all()
