"""Small fits of every kind, built by hand."""

from functools import cache

import numpy as np
import pandas as pd

import pymc_hdplpcm as hdp
from tests.results.posteriors import build, switched

AWKWARD = [
    "<script>",
    "$x_1$",
    "=1+1",
    "</script><script>document.title='run'</script>",
    '"><img src=x onerror="document.title=\'run\'">',
    r"$\frac{$ & {{ 7 * 7 }}",
    "Zoë",
]


def fit_of(labels, /, *, dims=2, values=None, n_draws=8, options=None, network=None, **given):
    """Groups around a circle, tied only within; every draw has the same partition."""
    labels, rng = np.asarray(labels), np.random.default_rng(0)
    network = dict(network or {})
    angle = 2 * np.pi * labels / (labels.max() + 1)
    centres = np.stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)], -1)
    positions = (labels.max() + 2) * centres[..., :dims] + rng.normal(0, 0.4, (*labels.shape, dims))
    present = network.get("present", np.ones(labels.shape, bool))
    ties = (labels[:, :, None] == labels[:, None]) & present[:, :, None] & present[:, None]
    ties = ties * (1 - np.eye(labels.shape[1]))
    ties = ties if values is None else values(ties)
    size = max(8, labels.max() + 2)
    options = {"max_groups": size} | (options or {})
    if options.get("clustering") != "none":
        given.setdefault("labels", switched(np.tile(labels, (n_draws, 1, 1)), size=size))
    given.setdefault("intercept", rng.normal(2, 0.1, n_draws))
    network = hdp.DynamicNetwork(ties, **network)
    return build(network, n_draws, options=options, positions=positions, **given)


def splitting(n_times=3):
    """Groups of 12 and 6 nodes; in the last snapshot five nodes of the first break away."""
    labels = np.tile(np.repeat([0, 1], [12, 6]), (n_times, 1))
    labels[-1, 7:12] = 2
    return labels


@cache
def story():
    present = np.ones((3, 18), bool)
    present[0, 17] = False
    names = [*AWKWARD, "Ada", "Adam", *(f"monk {i}" for i in range(9, 18))]
    team = pd.DataFrame({"<b>team": np.repeat(["<i>$a$", "$b^$"], [12, 6])}, index=names)
    return fit_of(
        splitting(),
        network={
            "nodes": names,
            "times": ["<script>", "$t_2$", "June"],
            "present": present,
            "attributes": team,
        },
        options={"covariates": {"<u>$age^$": hdp.difference(np.arange(18.0) % 5)}},
        coefficients=np.linspace(1, 2, 8)[:, None],
    )


def _directed_counts(ties):
    counts = ties * np.random.default_rng(1).poisson(3, ties.shape)
    counts[:, 0, 1] = np.nan
    return counts


def _with_gaps():
    present = np.ones((4, 18), bool)
    present[1] = present[0, :3] = False
    dates = pd.date_range("2024-03-01", periods=4, freq="D")
    return fit_of(
        splitting(4),
        dims=4,
        values=_directed_counts,
        network={"present": present, "directed": True, "times": dates},
        options={"family": "poisson", "latent_dims": 4, "persistence": True, "sociality": True},
    )


KINDS = {
    "one snapshot, one dimension, no groups": lambda: fit_of(
        splitting(1), dims=1, options={"latent_dims": 1, "clustering": "none"}
    ),
    "directed counts, four dimensions, an empty snapshot": _with_gaps,
    "normal, finite, 27 groups": lambda: fit_of(
        np.tile(np.arange(81) // 3, (2, 1)),
        values=lambda ties: 3 * ties - 1 + np.eye(81),
        options={"family": "normal", "clustering": "finite"},
    ),
    "isolates, a snapshot without ties, case-control": lambda: fit_of(
        splitting(),
        values=lambda ties: ties * (np.arange(18) < 12) * np.array([1, 0, 1])[:, None, None],
        options={"likelihood": "case_control"},
    ),
}


@cache
def kind(name):
    return KINDS[name]()
