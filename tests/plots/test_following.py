"""Figures for a paper: one's own names for blocs, and chosen nodes through time."""

from functools import cache

import numpy as np
import pytest
from matplotlib.colors import to_hex

from pymc_hdplpcm import plots
from tests.plots.fits import AWKWARD, KINDS, fit_of, kind, splitting, story
from tests.plots.test_figures import drawn, texts


def key(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def blocs_passed(ax, line):
    """For each column, the colour of the block that a line touches there."""
    x, y = line.get_xydata().T
    found = {}
    for block in ax.patches:
        column = round(block.get_x() + block.get_width() / 2)
        is_at = np.abs(x - column) <= block.get_width() / 2 + 1e-9
        if (is_at & (block.get_y() < y) & (y < block.get_y() + block.get_height())).any():
            assert column not in found
            found[column] = to_hex(block.get_facecolor())
    return found


def test_the_users_names_replace_only_those_that_are_given():
    shown = {text.get_text() for text in drawn(plots.alluvial, story()).texts}
    ax = drawn(plots.alluvial, story(), names={2: r"$\frac{$ rebels"})
    renamed = {text.get_text() for text in ax.texts}
    assert renamed - shown == {r"$\frac{$ rebels"}
    assert len(shown - renamed) == 1


def test_a_bloc_that_reaches_neither_margin_is_named_too():
    fit = fit_of(splitting()[[0, 2, 2, 0]])
    assert "Rebels" in {
        t.get_text() for t in texts(drawn(plots.alluvial, fit, names={2: "Rebels"}))
    }


def test_a_highlighted_node_passes_through_its_own_blocs():
    nodes = ["Ada", "Adam", "$x_1$", "monk 17"]
    ax = drawn(plots.alluvial, story(), highlight=nodes)
    assert key(ax) == ["Ada, Adam", "$x_1$", "monk 17"]
    colors = plots.colors(story())
    for line, node in zip(ax.lines, nodes[1:], strict=True):
        blocs = story().blocs().sel(node=node).to_numpy()
        assert blocs_passed(ax, line) == {t: colors[k] for t, k in enumerate(blocs) if k >= 0}


@cache
def wavering():
    """In a quarter of the draws, node 3 is with the others in the second snapshot."""
    labels, present = np.tile(np.repeat([0, 1], 8), (8, 3, 1)), np.ones((3, 16), bool)
    labels[:2, 1, 3], present[2, 3] = 1, False
    return fit_of(labels[-1], labels=labels, network={"present": present})


def test_the_bars_are_the_shares_of_the_draws():
    ax = drawn(plots.membership, wavering(), [3, 12], level="groups", names={1: "_them"})
    numbers = {color: k for k, color in plots.colors(wavering(), level="groups").items()}
    bars = {
        (
            *np.round(bar.get_center()).tolist(),
            numbers[to_hex(bar.get_facecolor())],
        ): bar.get_height()
        for bar in ax.patches
    }
    whole = bars[0, 0, 0]
    expected = {(0, 0, 0): 1, (1, 0, 0): 0.75, (1, 0, 1): 0.25} | {(t, 1, 1): 1 for t in range(3)}
    assert {cell: height / whole for cell, height in bars.items()} == pytest.approx(expected)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["3", "12"]
    assert key(ax) == ["0", "1: _them"]


def test_followed_names_stay_text():
    ax = drawn(plots.membership, story(), AWKWARD[:3] + AWKWARD[5:], names={0: "$a^$"})
    assert {"<script>", "$x_1$", "0: $a^$"} <= {text.get_text() for text in texts(ax)}


@pytest.mark.parametrize("name", KINDS)
def test_a_node_is_followed_in_every_kind_of_fit(name):
    assert drawn(plots.membership, kind(name), 0).patches
    assert len(drawn(plots.alluvial, kind(name), highlight=[0, 17]).lines) >= 1


@pytest.mark.parametrize(
    ("figure", "options", "error", "message"),
    [
        (plots.alluvial, {"highlight": ["Eve"]}, ValueError, "no node 'Eve'"),
        (plots.alluvial, {"names": {7: "West"}}, ValueError, "key 7.*are 0, 1, 2"),
        (plots.alluvial, {"names": ["West"]}, TypeError, "by bloc number"),
        (plots.membership, {"nodes": "Eve"}, ValueError, "no node 'Eve'"),
        (plots.membership, {"nodes": []}, ValueError, "from 1 to 60 nodes"),
    ],
)
def test_bad_choices_are_named(figure, options, error, message):
    with pytest.raises(error, match=message):
        drawn(figure, story(), **options)


def test_more_routes_than_markers_share_one_key():
    ax = drawn(
        plots.alluvial, kind("normal, finite, 27 groups"), level="groups", highlight=range(81)
    )
    assert len(ax.lines) == 27
    assert key(ax)[0].endswith("and 61 more")
