"""What each kernel that is written on `Lanes` computes, for comparing two widths of them."""

from itertools import product

import numpy as np

from pymc_hdplpcm.kernels import lanes
from pymc_hdplpcm.kernels.regression import add_up_products
from pymc_hdplpcm.moves.labels import CollapsedLabelMove
from pymc_hdplpcm.moves.sociality import SocialityMove
from tests.sampler.helpers import prior_draws
from tests.sampler.test_densities import DENSITIES, chain_at, random_model
from tests.variational.test_bound import MODELS, half_fitted

N_NODES = 21  # one whole vector, and a part of another
CASES = [
    *product(DENSITIES, [False, True], [{}]),
    ("bernoulli", True, {"reciprocity": True, "latent_dims": 3}),
    ("bernoulli", False, {"likelihood": "case_control", "controls": 5}),
    ("bernoulli", False, {"memory": True}),
]


def of_sampler(family, directed, options):
    model = random_model(family, directed, N_NODES, **options)[0]
    target, chain = chain_at(model, prior_draws(model, 2)[0])
    likelihood, state, products = target.likelihood, chain.state, np.zeros(3)
    likelihood.gradient(state, sums := likelihood.new_sums())
    add_up_products(likelihood.network, state, products)
    logp, (by_node, by_term) = likelihood.logp(state), likelihood.information(state)
    for move in (CollapsedLabelMove, SocialityMove):
        move(target).run(chain)
    return {
        "logp": logp,
        "nodes' gradient in single precision": sums.nodes,
        "terms' gradient in single precision": sums.totals,
        "products": products,
        "nodes' information": by_node,
        "terms' information": by_term,
        "labels": state.labels,
        "node effects": state.node_effects,
    }


def results():
    found = {"width": lanes.WIDTH}
    for case in CASES:
        found |= {f"{case}: {name}": values for name, values in of_sampler(*case).items()}
    for options in MODELS:
        fit = half_fitted(n_nodes=N_NODES, passes=1, **options)
        found[f"{options}: variational means in single precision"] = fit.paths.mean
    return found
