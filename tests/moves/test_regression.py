import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_hdplpcm as hdp
from tests.sampler.helpers import standard_errors


@pytest.mark.parametrize("fixed", [{}, {"weight_slope": 0.5}])
def test_the_regression_has_the_posterior_on_a_grid(fixed):
    rng = np.random.default_rng(0)
    x, upper = rng.normal(size=(1, 5, 2)), np.triu(rng.lognormal(1, 1, (1, 5, 5)), 1)
    upper[0, 0, 1] = 0
    eta = (1 - np.linalg.norm(x[:, :, None] - x[:, None], axis=-1))[upper > 0]
    priors = hdp.Priors(weight_intercept=(0, 1), weight_slope=(1, 0.5), dispersion=(0, 0.3))
    with pm.Model() as model:
        options = {"family": "hurdle_lognormal", "priors": priors, "intercept": 1} | fixed
        hdp.HDPLPCM(upper + upper.mT, max_groups=2, **options)
        step = hdp.steps.RegressionStep(rng=0)
    point = model.initial_point()
    point |= {"positions": x, "group_mean": x[0, :2], "labels": np.array([[0, 1, 0, 1, 1]])}
    names, trace = [value.name for value in step.vars], []
    for _ in range(2000):
        point = step.step(point)[0]
        trace.append([point[name] for name in names])

    slopes = list(fixed.values()) or np.linspace(-2, 3, 41)
    s, a, b = np.meshgrid(np.linspace(-1.5, 1.5, 41), np.linspace(-2, 4, 41), slopes)
    mass = stats.norm.pdf(s, 0, 0.3) * stats.norm.pdf(a) * stats.norm.pdf(b, 1, 0.5)
    for weight, predictor in zip(upper[upper > 0], eta, strict=True):
        mass *= stats.norm.pdf(np.log(weight), a + b * predictor, np.exp(s))
    grid = {"dispersion_log__": s, "weight_intercept": a, "weight_slope": b}
    assert len(names) == 3 - len(fixed)
    for power in (1, 2):
        exact = [np.average(grid[name] ** power, weights=mass) for name in names]
        assert (standard_errors(np.array(trace) ** power, exact) < 4).all()
