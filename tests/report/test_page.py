import html
import json
import re

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import pymc_hdplpcm as hdp
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.report import model
from tests.plots.fits import fit_of, splitting, story
from tests.results.posteriors import build, planted


def words(path, section=None):
    page = path.read_text(encoding="utf-8")
    pattern = f'<section id="{section}".*?</section>' if section else "<main>.*</main>"
    markup = re.sub(r"</t[dh]>", " ", re.search(pattern, page, re.DOTALL)[0])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def map_data(path):
    return json.loads(re.search(r'id="data"[^>]*>(.*?)</script>', path.read_text("utf-8"))[1])


def test_the_answer_comes_first_and_then_the_verdict(report):
    sections = re.findall(r'<section id="(\w+)"', report().read_text("utf-8"))
    assert sections[:2] == ["summary", "verdict"]
    assert words(report(), "verdict").startswith("Neither the communities nor the finer detail")
    assert "so those are provisional" in words(report(), "verdict")
    assert story().diagnosis.message.replace("`", "") in words(report(), "sampling")


@pytest.mark.parametrize(
    ("chains", "drift", "heading"),
    [
        (2, 0, "Both the communities and the finer detail can be trusted"),
        (2, 1, "The communities can be trusted, but not the finer detail"),
        (1, 0, "The finer detail can be trusted, but not yet the communities"),
    ],
)
def test_the_verdict_says_what_can_be_trusted(tmp_path, chains, drift, heading):
    labels, rng = [[0, 0, 0, 1, 1, 1]], np.random.default_rng(0)
    intercept = rng.normal(2, 0.1, 1000) + np.linspace(0, drift, 1000)
    fit = build(planted(labels, np.eye(2)), 1000, chains=chains, labels=labels, intercept=intercept)
    hdp.write_report(fit, tmp_path / "report.html", title="Monks & <nuns>")
    assert words(tmp_path / "report.html").startswith("Monks & <nuns>")
    assert words(tmp_path / "report.html", "verdict").startswith(heading)


def test_the_nodes_in_dispute_are_named(tmp_path):
    labels = np.tile(np.repeat([0, 1], 8), (100, 2, 1))
    network = planted(labels[0], np.eye(2), nodes="abcdefghijklmnop")
    labels[50:, 1, 3] = 1
    hdp.write_report(build(network, 100, labels=labels), tmp_path / "report.html")
    assert re.search(
        r"1 node .* d 1 In . in 1: (>99%, <1%|<1%, >99%)$",
        words(tmp_path / "report.html", "disputes"),
    )


def test_the_map_keeps_apart_the_nodes_of_a_tight_group(tmp_path):
    labels = np.repeat([[0, 1]], 20, axis=1)
    fit = build(planted(labels, np.eye(2)), labels=labels, positions=labels[..., None] * [5, 0])
    hdp.write_report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    snapshot = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["snapshots"][0]
    points = np.column_stack([snapshot["x"], snapshot["y"]])
    assert 0.01 < pdist(points).min() / np.ptp(points) < 0.03


def test_communities_and_events_are_told_in_words(report):
    assert "3 blocs in all, 2 to 3 at a time" in words(report(), "summary")
    assert "Likely events: 1 split. 5 nodes probably changed bloc." in words(report(), "summary")
    told = r"June Bloc 0 \(.*?\), of 12 nodes, splits into 0 \(.*?\) and 2 \(Ada, Adam\)\. "
    told += r"0 .* 2 Ada, Adam, monk 9, monk 10, monk 11 >99%"
    assert re.search(told, words(report(), "events"))
    assert "<b>team: $b^$ (100%)" in words(report(), "communities")
    assert "left out" not in words(report())


def test_coefficients_have_intervals(report):
    # The draws are even from 1 to 2, and their odds ratios lie around e^1.5.
    assert re.search(r"<u>\$age\^\$ 1\.50 1\.0[23] to 1\.9[78] 4\.49 ", words(report(), "effects"))


def test_only_a_case_control_fit_is_called_approximate(report):
    path = report("isolates, a snapshot without ties, case-control")
    assert "This fit is approximate. It used the case-control likelihood" in words(path)
    assert "approximate" not in words(report())


def test_a_model_without_groups_claims_none(report):
    text = words(report("one snapshot, one dimension, no groups"))
    assert "This model has no groups" in text
    assert "The space has one dimension" in text
    assert "bloc" not in text.lower()


def test_an_empty_snapshot_is_no_event(report):
    path = report("directed counts, four dimensions, an empty snapshot")
    assert "2 to 3 at a time." in words(path, "summary")
    assert "Likely events: 1 split. " in words(path, "summary")
    assert "Empty snapshots are skipped" in words(path, "communities")


def test_the_map_of_normal_values_draws_only_the_high_ones(report):
    snapshots = map_data(report("normal, finite, 27 groups"))["snapshots"]
    assert [snapshot["nTies"] for snapshot in snapshots] == [27 * 3] * 2


def test_a_check_that_fails_says_which_way(report):
    # The made-up rates are several times the counts.
    text = words(report("directed counts, four dimensions, an empty snapshot"), "checks")
    assert "Mean weight the average value of a pair The model gives too much" in text


def test_a_large_network_gives_a_small_page_that_says_what_it_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "_MOST_NODES", 100)  # keeps the test quick
    n, rng = 21_000, np.random.default_rng(0)
    source = rng.integers(n - 300, size=250_000)
    ties = Dyads(np.arange(source.size) % 5, source, source + 3 * rng.integers(1, 100, source.size))
    network = hdp.DynamicNetwork.from_dyads(
        ties, np.ones(source.size), nodes=range(n), times=range(5)
    )
    fit = build(
        network.binarize(), 2, labels=np.arange(n) % 3, positions=rng.normal(size=(5, n, 2))
    )
    hdp.write_report(fit, path := tmp_path / "report.html")
    assert path.stat().st_size < 4e6
    assert len(map_data(path)["names"]) == 20_000
    for note in ("20,000 best connected of the 21,000", "random 8,000 ties", "random 100 of the"):
        assert note in words(path, "omitted")


def test_hundreds_of_snapshots_are_thinned_in_the_diagram_only(tmp_path):
    hdp.write_report(fit_of(splitting(200), n_draws=2), path := tmp_path / "report.html")
    assert "40 evenly spaced snapshots of the 200" in words(path, "omitted")
    assert len(map_data(path)["snapshots"]) == 200
    assert "199 Bloc 0, of 12 nodes, splits" in words(path, "events")


def test_a_failure_leaves_the_earlier_report(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(ValueError, match="labels"):
        hdp.write_report(fit_of(splitting(), labels=None), path)
    with pytest.raises(FileNotFoundError, match="create the folder"):
        hdp.write_report(story(), tmp_path / "missing" / "report.html")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        (path.name, "earlier")
    ]
