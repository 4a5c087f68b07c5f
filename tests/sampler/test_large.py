"""Large networks stay sparse on their way through a PyMC model."""

import tracemalloc

import numpy as np
import pymc as pm
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.special import expit

import pymc_hdplpcm as hdp
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.spec import observations
from tests.sampler.helpers import FEW_VARIABLES, PYMC_QUICK, two_cliques


@pytest.mark.parametrize("directed", [False, True])
def test_listed_ties_declare_the_same_model_as_dense_ones(monkeypatch, directed):
    adjacency = two_cliques()
    adjacency[1, 0, 9] = adjacency[1, 9, 0] = np.nan
    adjacency[2, 1, 2] = not directed
    network, found = hdp.DynamicNetwork(adjacency, directed=directed), []
    for most in (10**6, 100):
        monkeypatch.setattr(observations, "_MOST_DENSE_CELLS", most)
        with pm.Model() as model:
            hdp.HDPLPCM(network, max_groups=2, persistence=True, **FEW_VARIABLES)
            idata = pm.sample(2, tune=1, chains=1, **PYMC_QUICK)
        logp = pm.compute_log_likelihood(idata, model=model, progressbar=False)["log_likelihood"]
        found.append((idata["observed_data"]["ties"], logp["ties"]))
    for dense, listed in zip(*found, strict=True):
        np.testing.assert_allclose(dense, listed)


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::pymc_hdplpcm.Notice", "ignore::pymc_hdplpcm.ConvergenceWarning"
)
@pytest.mark.parametrize("likelihood", ["exact", "case_control"])
def test_sampling_makes_no_array_of_all_pairs(likelihood):
    n_nodes, rng = 6000, np.random.default_rng(0)
    ring = np.arange(n_nodes - 1)
    values = np.where(ring % 100, 1, np.nan)
    network = hdp.DynamicNetwork.from_dyads(
        Dyads(0 * ring, ring, ring + 1), values, nodes=range(n_nodes), times=[0], directed=False
    )
    start = {"positions": rng.normal(size=(1, n_nodes, 2))}
    options = {"draws": 1, "tune": 0, "chains": 1, "cores": 1, "thin": 1, "progressbar": False}
    options |= {"moves": "paper", "max_groups": 3, "likelihood": likelihood, "controls": 2}
    hdp.fit(two_cliques(), **options)  # loading the kernels takes memory too
    tracemalloc.start()
    try:
        with pm.Model():
            hdp.HDPLPCM(
                network, **{k: options.pop(k) for k in ("max_groups", "likelihood", "controls")}
            )
            idata = hdp.sample(initvals=start, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < n_nodes**2 and idata["observed_data"]["ties"].shape == ring.shape


@pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
def test_a_start_that_is_sought_on_sampled_pairs_has_the_true_distances():
    rng, angles = np.random.default_rng(0), np.repeat(np.arange(6), 150) * np.pi / 3
    points = 3 * np.column_stack([np.cos(angles), np.sin(angles)]) + rng.normal(0, 0.3, (900, 2))
    ties = squareform(rng.random(900 * 899 // 2) < expit(-1 - pdist(points)))
    fit = hdp.fit(ties[None], draws=1, tune=0, chains=1, cores=1, random_seed=0, progressbar=False)
    found = fit.idata["posterior"]["positions"].values[0, 0, 0]
    assert np.corrcoef(pdist(found), pdist(points))[0, 1] > 0.9
