"""The summaries of real fits."""

from pathlib import Path

import numpy as np
import pytest

import pymc_hdplpcm as hdp


def test_a_fit_saved_in_format_1_still_opens():
    """Made by `fit(simulation.network, max_groups=6, draws=4, tune=300, chains=1)`, PyMC 5."""
    simulation = hdp.datasets.simulate_split_merge(24, random_seed=0)
    communities = hdp.load(Path(__file__).with_name("format-1.nc"))
    assert np.array_equal(communities.network.to_numpy(), simulation.network.to_numpy())
    assert communities.network.times == list(range(1, 10))
    assert communities.spec.max_groups == 6
    assert not communities.converged
    assert hdp.adjusted_rand_index(communities.labels[:3], simulation.labels[:3]) > 0.8
    assert hdp.auc(simulation.network, communities.edge_probabilities()) > 0.8
    assert communities.forecast().notnull().all()
    pointwise = communities.log_likelihood().log_likelihood["ties"]
    assert np.allclose(pointwise.sum("dyad"), communities.idata.sample_stats["network_logp"])


@pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
def test_sampsons_factions_are_the_blocs(data_dir):
    network = hdp.datasets.load_sampson()
    communities = hdp.fit(
        network, draws=40, tune=200, chains=2, cores=1, random_seed=0, progressbar=False
    )
    assert hdp.adjusted_rand_index(communities.blocs(), network.attributes["faction"]) == 1
    assert communities.events(level="blocs").empty
