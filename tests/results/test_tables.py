import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from pymc_hdplpcm.kernels.tables import overlaps


@settings(max_examples=300)
@given(st.integers(0, 10_000), st.booleans())
def test_the_pairing_is_as_good_as_that_of_the_dense_table(seed, has_equal_values):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 25, size=2)
    values = rng.integers(1, 4, shape) * 1.0 if has_equal_values else rng.random(shape)
    values *= rng.random(shape) < rng.random()
    columns = overlaps(*np.nonzero(values), *shape, values[values > 0]).paired(int(shape[1]))
    rows = np.flatnonzero(columns >= 0)
    assert len(set(columns[rows])) == len(rows)
    assert (values[rows, columns[rows]] > 0).all()
    best = values[linear_sum_assignment(values, maximize=True)].sum()
    assert np.isclose(values[rows, columns[rows]].sum(), best)
