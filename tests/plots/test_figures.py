from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.spatial.distance import pdist

import pymc_hdplpcm as hdp
from pymc_hdplpcm import plots
from tests.plots.fits import AWKWARD, KINDS, fit_of, kind, splitting, story

FIGURES = [getattr(plots, name) for name in plots.__all__ if name not in ("colors", "membership")]


def drawn(figure, *args, size=(7, 6), **options):
    ax = FigureCanvasAgg(Figure(size)).figure.add_subplot()
    assert figure(*args, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


def texts(ax):
    return [text for text in ax.findobj(Text) if text.get_visible() and text.get_text()]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", KINDS)
def test_every_figure_draws_every_kind_of_fit_on_the_given_axes(name):
    before = pyplot.get_fignums()
    for figure in FIGURES:
        assert drawn(figure, kind(name)).get_title("left")
    assert pyplot.get_fignums() == before


def test_without_axes_a_figure_is_made():
    ax = plots.alluvial(story())
    assert ax.figure.number in pyplot.get_fignums()
    pyplot.close(ax.figure)


@pytest.mark.parametrize("figure", FIGURES)
def test_names_are_not_read_as_mathematics(figure):
    ax = drawn(figure, story())  # one name is broken mathtext, which would raise here
    assert not any(text.get_parse_math() for text in texts(ax) if "$" in text.get_text())


@pytest.mark.parametrize("figure", [plots.adjacency, plots.latent_space])
def test_names_are_shown_as_they_are(figure):
    options = {"names": AWKWARD[:3]} if figure is plots.latent_space else {}
    shown = {text.get_text() for text in texts(drawn(figure, story(), **options))}
    assert {"<script>", "$x_1$", "=1+1"} <= shown


def test_names_on_the_map_do_not_collide_even_after_a_resize():
    names = [f"somebody {i}" for i in range(90)]
    ax = drawn(plots.latent_space, fit_of([np.arange(90) % 3], network={"nodes": names}))
    for size in [(7, 6), (4, 3)]:
        ax.figure.set_size_inches(size)
        ax.figure.draw_without_rendering()
        boxes = [t.get_window_extent() for t in texts(ax) if t.get_text() in names]
        assert len(boxes) >= 6
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_map_keeps_distances_and_has_the_snapshots_ties():
    ax = drawn(plots.latent_space, story(), time="$t_2$")
    ties, dots = ax.collections
    assert np.allclose(pdist(dots.get_offsets()), pdist(story().positions[1]))
    assert len(ties.get_segments()) == 12 * 11 / 2 + 6 * 5 / 2
    assert (
        "10 of 81 ties"
        in drawn(plots.latent_space, story(), time="$t_2$", max_ties=10).get_xlabel()
    )


def test_maps_can_share_their_axes():
    figure = FigureCanvasAgg(Figure()).figure
    for time, ax in enumerate(figure.subplots(1, 2, sharex=True, sharey=True)):
        plots.latent_space(fit_of(splitting(2)), time=time, ax=ax)
    figure.draw_without_rendering()
    assert figure.axes[0].get_xlim() == figure.axes[1].get_xlim()


def test_a_group_has_one_colour_everywhere():
    fit, colors = story(), plots.colors(story(), level="groups")
    dots = drawn(plots.latent_space, fit, level="groups").collections[1]
    assert [to_hex(c) for c in dots.get_facecolors()] == [colors[k] for k in fit.labels.data[-1]]
    for figure in (plots.alluvial, plots.latent_space, plots.adjacency, plots.transitions):
        badges = [t for t in texts(drawn(figure, fit, level="groups")) if t.get_bbox_patch()]
        found = {(int(t.get_text()), to_hex(t.get_bbox_patch().get_facecolor())) for t in badges}
        assert found == set(colors.items())
    assert plots.colors(fit, level=1) == {0: colors[0]}


def test_many_groups_keep_their_colours_and_numbers_apart():
    fit = kind("normal, finite, 27 groups")
    assert pdist([to_rgb(c) for c in plots.colors(fit, level="groups").values()]).min() > 0.1
    ax = drawn(plots.alluvial, fit, level="groups")
    boxes = [text.get_window_extent() for text in ax.texts if text.get_bbox_patch()]
    assert len(boxes) == 2 * 27
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_matrices_hold_the_fits_values_in_the_order_of_their_names():
    fit = fit_of(splitting()[:, np.random.default_rng(0).permutation(18)])
    expected = {
        plots.adjacency: fit.network.to_numpy()[1],
        plots.co_clustering: fit.co_clustering(time=1, level="blocs").data,
        plots.edge_probabilities: fit.edge_probabilities(time=1).data,
    }
    for figure, matrix in expected.items():
        ax = drawn(figure, fit, time=1)
        order = [int(label.get_text()) for label in ax.get_yticklabels()]
        assert np.count_nonzero(np.diff(fit.blocs().data[1, order])) == 1
        assert np.allclose(ax.images[0].get_array(), matrix[np.ix_(order, order)])
    ax = drawn(plots.adjacency, fit, max_nodes=5)
    assert ax.images[0].get_array().shape == (5, 5)
    assert "5 of 18" in ax.get_xlabel()


def test_an_unobserved_dyad_is_not_drawn_as_no_tie():
    ax = drawn(plots.adjacency, kind("directed counts, four dimensions, an empty snapshot"))
    order = [int(label.get_text()) for label in ax.get_yticklabels()]
    assert np.argwhere(ax.images[0].get_array().mask).tolist() == [[order.index(0), order.index(1)]]


def test_transitions_are_the_posteriors():
    chances = np.tile(np.eye(8), (2, 1, 1))
    chances[1, 0, [0, 2, 5]] = 0.6, 0.3, 0.1
    fit = fit_of(splitting(), transitions=chances, labels=splitting())
    for time, row in [(2, [0.6, 0, 0.3, 0.1]), (None, [0.8, 0, 0.15, 0.05])]:
        ax = drawn(plots.transitions, fit, time=time, level="groups")
        first = [label.get_text() for label in ax.get_yticklabels()].index("0")
        names = [label.get_text() for label in ax.get_xticklabels()]
        found = dict(zip(names, ax.images[0].get_array()[first], strict=True))
        assert [found[name] for name in ("0", "1", "2", "new")] == pytest.approx(row)


def test_group_counts_mark_the_number_in_each_snapshot():
    shares = drawn(plots.group_counts, story()).images[0].get_array()
    assert shares.argmax(axis=0).tolist() == [2, 2, 3]


def test_a_check_shows_the_observed_statistic():
    ax = drawn(plots.predictive_check, story().predictive_checks(), "density")
    assert ax.lines[0].get_ydata() == pytest.approx([76 / 136, 81 / 153, 46 / 153])


def test_a_trace_has_a_line_for_each_chain():
    ax = drawn(plots.trace, story(), "coefficient of <u>$age^$")
    assert np.allclose([line.get_ydata() for line in ax.lines], np.linspace(1, 2, 8).reshape(2, 4))


@pytest.mark.parametrize(
    ("figure", "options", "message"),
    [
        (plots.latent_space, {"time": "May"}, "no snapshot 'May'"),
        (plots.latent_space, {"names": ["Eve"]}, "no node 'Eve'"),
        (plots.alluvial, {"level": 9}, "number of blocs"),
        (plots.transitions, {"time": "<script>"}, "first snapshot"),
        (plots.predictive_check, {"statistic": "diameter"}, "Choose a statistic"),
        (plots.trace, {"quantity": "positions"}, "Choose a quantity"),
    ],
)
def test_bad_options_are_named(figure, options, message):
    with pytest.raises(ValueError, match=message):
        drawn(figure, story(), **options)


@pytest.mark.parametrize("figure", FIGURES)
def test_an_inference_data_is_pointed_to_summarize(figure):
    with pytest.raises(TypeError, match="summarize"):
        getattr(hdp.plots, figure.__name__)(story().idata)
