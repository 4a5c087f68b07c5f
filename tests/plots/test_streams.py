from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pymc_hdplpcm.plots.streams import lay_out

LABELS = arrays(
    np.int64, st.tuples(st.integers(1, 5), st.integers(2, 40)), elements=st.integers(-1, 6)
)


def crossings(ribbons):
    return sum(
        a.size * b.size
        for a, b in combinations(ribbons, 2)
        if a.column == b.column and (a.start - b.start) * (a.end - b.end) < 0
    )


@given(LABELS)
def test_blocks_and_ribbons_account_for_every_node_and_do_not_overlap(labels):
    streams = lay_out(labels, np.arange(7), 1000)
    blocks = {(block.column, block.community): block for block in streams.blocks}
    assert sum(block.size for block in streams.blocks) == (labels >= 0).sum()
    assert sum(r.size for r in streams.ribbons) == ((labels[1:] >= 0) & (labels[:-1] >= 0)).sum()
    for a, b in pairwise(streams.blocks):
        assert a.height / a.size == pytest.approx(b.height / b.size)
        assert a.column != b.column or 0 <= a.top < a.top + a.height < b.top <= 1 - b.height
    for r in streams.ribbons:
        assert r.size == ((labels[r.column] == r.before) & (labels[r.column + 1] == r.after)).sum()
        ends = (blocks[r.column, r.before], r.start), (blocks[r.column + 1, r.after], r.end)
        for block, top in ends:
            assert block.top - 1e-9 <= top <= block.top + block.height - r.height + 1e-9


@given(st.permutations(range(16)))
def test_a_tree_of_splits_is_drawn_without_a_crossing(numbers):
    nodes = np.arange(32)
    labels = np.array(numbers)[np.array([nodes // size * size // 2 for size in (16, 8, 4, 2)])]
    assert crossings(lay_out(labels, np.arange(16), 1000).ribbons) == 0


@given(st.permutations(range(9)))
def test_a_chain_of_exchanges_is_drawn_without_a_crossing(numbers):
    labels = np.array(numbers)[np.array([(np.arange(40) + shift) // 5 for shift in (0, 1, 3, 0)])]
    assert crossings(lay_out(labels, np.arange(9), 1000).ribbons) == 0
