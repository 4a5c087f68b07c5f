"""Members, names, explanations and brokers, of posteriors whose blocs are known."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import completeness_score

import pymc_hdplpcm as hdp
from tests.results.posteriors import build, planted

LABELS = np.tile(np.repeat([0, 1, 2], 20), (6, 1))
CHANCES = np.where(np.eye(3), 0.5, 0.02)


def fit_with(**attributes):
    network = planted(LABELS, CHANCES, nodes=[f"n{i}" for i in range(60)])
    network.attributes = pd.DataFrame(attributes, index=network.attributes.index)
    return build(network, labels=LABELS)


@pytest.fixture(scope="module")
def fit():
    party = np.repeat(["Red", "Green", "Blue"], 20).astype(object)
    party[3], party[59] = "Blue", None
    luck = np.random.default_rng(0).integers(10, size=60)
    return fit_with(party=party, luck=luck, age=np.arange(60.0))


def test_members_are_listed_by_name(fit):
    assert fit.members(1, 2) == [f"n{i}" for i in range(20, 40)]
    with pytest.raises(ValueError, match="no bloc 3"):
        fit.members(3, 2)
    with pytest.raises(ValueError, match="no snapshot 9"):
        fit.members(1, 9)


def test_a_bloc_is_named_after_the_attribute_that_sets_it_apart(fit):
    assert fit.bloc_names() == {0: "Red", 1: "Green", 2: "Blue"}


def test_without_attributes_a_bloc_is_not_named_after_hubs_that_are_tied_to_all():
    ties = planted(LABELS, CHANCES).to_numpy()
    ties[:, :2] = ties[:, :, :2] = 1
    ties[:, range(60), range(60)] = 0
    network = hdp.DynamicNetwork(ties, nodes=["hub", "hub too", *map("n{}".format, range(58))])
    assert "hub" not in build(network, labels=LABELS).bloc_names()[0]


def test_the_frame_has_the_blocs_own_probability(fit):
    expected = fit.probability(level="blocs").to_numpy().ravel()
    np.testing.assert_array_equal(fit.to_frame()["bloc_probability"], expected)


def test_an_explanation_has_the_table_the_share_and_the_outsiders(fit):
    found, party = fit.explain("party"), fit.network.attributes["party"][:59]
    assert found.table.loc[(0, 0)].to_dict() == {"Red": 19, "Blue": 1, "Green": 0}
    np.testing.assert_allclose(
        found.by_time["share"], completeness_score(party, LABELS[0, :59]), 0.05
    )
    assert (found.by_time["low"] > 0.85).all() and (found.by_time["chance"] < 0.1).all()
    outsider = found.outsiders[["node", "value", "sits_with", "probability"]].drop_duplicates()
    assert outsider.values.tolist() == [["n3", "Blue", "Red", 1.0]]
    assert "party explains" in str(found)


def test_a_random_attribute_explains_nothing_however_many_values_it_has():
    rng = np.random.default_rng(0)
    fit = fit_with(**{f"luck{k}": rng.integers(12, size=60) for k in range(10)})
    found = [fit.explain(name) for name in fit.network.attribute_names]
    assert abs(np.mean([each.explained for each in found])) < 0.04
    assert min(each.by_time["share"].min() for each in found) > 0.08


def test_a_measure_is_cut_into_fifths(fit):
    assert fit.explain("age").table.shape[1] == 5


def test_an_unknown_attribute_is_named_beside_the_known(fit):
    with pytest.raises(ValueError, match=r"no attribute 'parti'.*'party'"):
        fit.explain("parti")


@pytest.mark.parametrize("seed", range(5))
def test_a_broker_ranks_first_a_mover_does_not_and_a_drifter_shows(seed):
    labels = LABELS.copy()
    labels[3:, 1] = 1
    chances = CHANCES[labels[:, :, None], labels[:, None]]
    chances[:, 0, 20:40] = 0.5
    chances[3:, 2, 3:20], chances[3:, 2, 40:] = 0.15, 0.15
    upper = np.triu(np.random.default_rng(seed).random(chances.shape) < chances, 1)
    brokers = build(hdp.DynamicNetwork(upper | upper.mT), labels=labels).brokers().set_index("node")
    assert (brokers.index[0], brokers.loc[0, "joins"]) == (0, (0, 1))
    assert brokers.loc[0, "low"] < brokers.loc[0, "brokerage"] < brokers.loc[0, "high"] <= 1
    assert brokers.loc[1, "high"] < brokers.loc[0, "low"]
    assert brokers["drift"].idxmax() == 2 and brokers.loc[2, "drift_probability"] > 0.9
