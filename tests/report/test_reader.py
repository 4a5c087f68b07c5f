"""The steps of someone who was mailed the report of a league."""

import re

import numpy as np
import pandas as pd
import pytest

import pymc_hdplpcm as hdp
from tests.results.posteriors import build

YEARS = list(range(1993, 1999))
TEAMS = ["Hawai'i", "Navy", "=1+1", *(f"team {i}" for i in range(3, 84))]


@pytest.fixture(scope="module")
def fit():
    """Six conferences of 14. The first four play in pairs; the last two merge in 1996."""
    labels = np.tile(np.arange(84) // 14, (6, 1))
    labels[3:, 70:] = 4
    region = np.array([0, 0, 1, 1, 2, 3])[labels]
    chances = np.where(region[:, :, None] == region[:, None], 0.3, 0.01)
    chances[labels[:, :, None] == labels[:, None]] = 0.9
    present = np.ones(labels.shape, bool)
    present[2, 80:82] = False
    upper = np.triu(np.random.default_rng(0).random(chances.shape) < chances, 1)
    ties = (upper | upper.mT) & present[:, :, None] & present[:, None]
    names = np.array(["SEC", "ACC", "Pac", "Ivy", "Big 8", "Southwest"])[labels]
    table = pd.DataFrame(names, pd.Index(YEARS, name="time"), pd.Index(TEAMS, name="id"))
    table = table.stack().rename("conference").reset_index()
    network = hdp.DynamicNetwork(ties, nodes=TEAMS, times=YEARS, present=present, attributes=table)
    drawn = np.tile(labels, (8, 1, 1))
    drawn[::4, 1, 1] = 2
    angles = np.pi * labels / 3
    positions = 9 * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    positions += np.random.default_rng(1).normal(0, 0.3, positions.shape)
    return build(network, labels=drawn, positions=positions)


@pytest.fixture(scope="module")
def path(fit, tmp_path_factory):
    hdp.write_report(fit, path := tmp_path_factory.mktemp("league") / "report.html")
    return path


@pytest.fixture
def page(visit, path):
    return visit(path)


def saved_by(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path()


def test_the_first_screen_says_what_happened_to_whom_and_when_in_plain_words(page):
    assert page.locator("#verdict").bounding_box()["y"] < 600
    text = page.inner_text("#summary") + page.inner_text("#verdict")
    assert "1996: bloc 4 (Big 8) and bloc 5 (Southwest) merge" in text
    assert not re.search("chain|parameter|converge|R-hat", text)
    for question in page.locator("#checks tr:has(.fail) .aside").all_inner_texts():
        assert question in page.inner_text("#missed")


def test_a_click_on_the_diagram_lists_members_to_copy_or_download(page, fit):
    page.click('.flows:visible rect[data-of="4"][data-time="3"]')
    assert set(page.locator("#members-list bdi").all_inner_texts()) == set(fit.members(4, 1996))
    page.select_option("#members-of", "0")
    names = {name.replace("=", "'=") for name in fit.members(0, 1996)}
    assert set(pd.read_csv(saved_by(page, "#save-members"))["node"]) == names
    page.evaluate(
        "() => { navigator.clipboard.writeText = async (text) => (window.copied = text) }"
    )
    page.click("#copy-members")
    assert set(page.evaluate("window.copied").splitlines()) == names


def test_the_pages_export_is_labels_csv(page, fit, tmp_path):
    hdp.io.write_csv(fit.to_frame(), tmp_path / "labels.csv")
    assert saved_by(page, "#save-labels").read_bytes() == (tmp_path / "labels.csv").read_bytes()


def test_an_events_names_add_up_to_its_size_and_none_was_absent(page):
    row = page.locator(".events:visible tbody tr")
    row.get_by_text("and 2 more").click()
    names = row.locator(".side bdi:visible").all_inner_texts()
    assert "of 26 nodes" in row.inner_text()
    assert sorted(names) == sorted(TEAMS[56:80] + TEAMS[82:])


def test_there_is_one_count_of_the_communities(page, fit):
    assert "6 blocs in all, 5 to 6 at a time" in page.inner_text("#summary")
    assert page.locator(".roster:visible tbody tr").count() == 6
    assert page.inner_text("#level option:checked") == "6 blocs (default)"
    assert fit.group_counts(level="blocs").idxmax("count").values.tolist() == [6, 6, 6, 5, 5, 5]
    assert "groups" not in page.inner_text("#summary") + page.inner_text("#structure")


def test_another_level_keeps_numbers_and_colours_and_has_events_and_doubt(page):
    def chips():
        found = page.locator(".roster:visible tbody th .chip").all()
        return {chip.inner_text(): chip.get_attribute("style") for chip in found}

    before, picture = chips(), page.evaluate("document.getElementById('map').toDataURL()")
    page.select_option("#level", label="4 blocs (coarse)")
    after = chips()
    assert {k: style for k, style in after.items() if k in before} == {k: before[k] for k in "45"}
    assert len({*before.values(), *after.values()}) == 8
    assert "merge" in page.inner_text("#events") and "How sure" in page.inner_text("#communities")
    assert page.input_value("#map-level") == page.input_value("#level")
    assert page.evaluate("document.getElementById('map').toDataURL()") != picture


def test_a_nodes_history_has_each_years_probability(page):
    page.fill("#search", "navy")
    years = page.locator("#found li").all_inner_texts()
    assert years == [f"{year}: 0 {'75%' if year == 1994 else '>99%'}" for year in YEARS]


def test_the_search_forgives_punctuation_and_finds_an_attributes_holders(page):
    page.fill("#search", "hawaii")
    assert page.inner_text("#found strong") == "Hawai'i"
    page.fill("#search", "SEC")
    assert sorted(page.locator("#found button").all_inner_texts()) == sorted(TEAMS[:14])
    page.fill("#search", "big 8")
    assert "in 1993, 14 nodes" in page.inner_text("#found")
    page.press("#time", "End")
    assert "in 1998, 28 nodes" in page.inner_text("#found")


def test_a_printout_has_whole_lists(page):
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert set(TEAMS) <= set(page.locator(".roster bdi:visible").all_inner_texts())


def test_a_phone_has_no_text_under_nine_pixels(visit, path):
    page = visit(path, width=360)
    smallest = """Math.min(...[...document.querySelectorAll("main *")]
        .filter((e) => e.checkVisibility() && !e.children.length && e.textContent.trim())
        .map((e) => parseFloat(getComputedStyle(e).fontSize) * (e.getScreenCTM?.().a ?? 1)))"""
    assert page.evaluate(smallest) >= 9
    assert page.evaluate("[...document.images].every((x) => x.width >= 0.75 * x.naturalWidth)")


def test_the_map_stays_put_when_it_is_clicked_twice(page):
    canvas = page.locator("#map")
    canvas.scroll_into_view_if_needed()
    box, (x, y) = canvas.bounding_box(), page.evaluate("state.spots[20]")
    for _ in range(2):
        page.mouse.click(box["x"] + x + 1, box["y"] + y + 1)
        assert page.input_value("#search") and canvas.bounding_box() == pytest.approx(box, abs=1)
