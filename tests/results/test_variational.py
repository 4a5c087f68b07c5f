"""What is said of draws from a variational approximation."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import pymc_hdplpcm as hdp
from pymc_hdplpcm._compat import from_groups
from tests.results.posteriors import build_groups, complete, planted, switched, variational

LABELS = np.tile(np.repeat([0, 1, 2], 20), (2, 1))
NETWORK = planted(LABELS, 0.02 + 0.6 * np.eye(3))


def fit_of(draws, **options):
    return variational(NETWORK, len(draws), labels=switched(draws), **options)


@pytest.mark.filterwarnings("error")
def test_the_approximation_is_named_and_claims_no_convergence(tmp_path):
    fit_of([LABELS] * 8).save(tmp_path / "fit.nc")
    fit = hdp.load(tmp_path / "fit.nc")
    assert fit.approximate
    assert not fit.converged
    assert fit.diagnosis.table.empty
    assert fit.settled
    for text in (str(fit), fit._repr_html_()):
        assert "variational approximation" in text
        assert "2 independent starts" in text
        assert not any(word in text for word in ("R-hat", "ESS", "chain", "case-control"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"chains": 1}, "one start"),
        ({"stopped_by": "interrupt"}, "cut short"),
        ({"stopped_by": "max_time"}, "cut short"),
    ],
)
def test_agreement_needs_two_whole_starts(options, cause):
    fit = fit_of([LABELS] * 8, **options)
    assert not fit.settled
    assert cause in fit.settling.message


def test_starts_that_differ_have_not_settled():
    draws = np.tile(LABELS, (8, 1, 1))
    draws[4:, :, :4] = 1
    assert "the starts agree on the blocs only at" in fit_of(draws).settling.message


@pytest.mark.parametrize("clustering", ["hdp", "finite"])
def test_transitions_that_were_not_kept_are_their_conditional_mean(clustering):
    labels = np.array([np.repeat([0, 1, 2], sizes) for sizes in ([9, 6, 3], [8, 5, 5], [8, 6, 4])])
    given = {"options": {"max_groups": 4, "clustering": clustering}, "labels": labels}
    counts = np.zeros((2, 4, 4))
    np.add.at(counts, (np.arange(2)[:, None], labels[:-1], labels[1:]), 1)
    if clustering == "hdp":
        given |= {"global_weights": [0.4, 0.3, 0.2, 0.1], "alpha_kappa": 10.0, "rho": 0.3}
    lacking = variational(complete(3, 18), transitions=None, **given)
    if clustering == "hdp":
        weights = counts + 7 * np.array(given["global_weights"]) + 3 * np.eye(4)
    else:
        each, extra = lacking.spec.priors.finite_weights
        weights = counts.sum(axis=0) + each + extra * np.eye(4)
    means = weights / weights.sum(axis=-1, keepdims=True)
    assert np.allclose(lacking.transitions(), means[..., :3, :])
    whole = variational(complete(3, 18), transitions=means, **given)
    assert np.allclose(lacking.forecast_membership(), whole.forecast_membership())


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        ("membership", "probability"),
        ("transitions", "moves"),
        ("forecast_membership", "steps"),
        ("hierarchy", "blocs"),
    ],
)
def test_a_result_too_large_to_hold_is_refused_with_its_cure(monkeypatch, call, cure):
    fit = fit_of([LABELS] * 8)
    fit.blocs()
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=100))
    with pytest.raises(MemoryError, match=f"would need .* `{cure}"):
        getattr(fit, call)()


def test_starts_that_lost_the_communities_do_not_deny_them_for_the_others():
    truth = np.tile(np.arange(30) // 15, (2, 1))
    labels = np.repeat([truth, 0 * truth] * 2, 5, axis=0)
    groups = build_groups(planted(truth, np.eye(2)), 20, chains=4, labels=labels)
    groups["posterior"].attrs["method"] = "variational"
    bounds = np.repeat([[-100.0], [-300.0]] * 2, 5, axis=1)
    groups["sample_stats"] = xr.Dataset({"bound": (("chain", "draw"), bounds)})
    fit = hdp.summarize(from_groups(groups))
    assert fit.structure().kind == "communities" and not fit.settled
