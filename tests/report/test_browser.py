"""The report as a reader meets it."""

import pytest

from tests.plots.fits import AWKWARD, KINDS


def painting(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_the_slider_moves_through_time_by_keyboard(visit):
    page = visit()
    first = painting(page)
    assert page.inner_text("#map-caption") == "Snapshot <script>: 17 nodes and 76 ties."
    page.press("#time", "ArrowRight")
    assert page.inner_text("#time-name") == "$t_2$"
    page.press("#time", "End")
    assert page.inner_text("#map-caption") == "Snapshot June: 18 nodes and 46 ties."
    assert painting(page) != first
    page.press("#time", "Home")
    assert painting(page) == first


def test_the_search_finds_a_node_and_follows_it(visit):
    page = visit()
    unmarked = painting(page)
    page.fill("#search", " ADA")
    assert "Ada is in bloc 0 (>99% sure) in snapshot <script>." in page.inner_text("#found")
    assert painting(page) != unmarked
    page.press("#time", "End")
    assert "Ada is in bloc 2" in page.inner_text("#found")
    page.get_by_role("button", name="Adam").press("Enter")
    assert "Adam is in bloc 2" in page.inner_text("#found")
    page.press("#time", "Home")
    for query, answer in [
        ("zoe", "Zoë is in"),
        ("monk 17", "is absent"),
        ("Eve", "No node matches"),
    ]:
        page.fill("#search", query)
        assert answer in page.inner_text("#found")


def test_zoom_centres_on_the_node_that_was_found_and_a_click_picks_it(visit):
    page = visit()
    page.fill("#search", "monk 14")
    page.click("#zoom-in")
    page.fill("#search", "")
    assert page.inner_text("#found") == ""
    page.click("#map")
    assert page.input_value("#search") == "monk 14"


def test_names_stay_text(visit):
    page = visit()
    page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    for name in AWKWARD:
        assert name in page.inner_text("#communities")
        page.fill("#search", name)
        assert page.inner_text("#found strong") == name
    assert page.title() == "Communities over time"
    assert page.locator("script").count() == 2
    assert page.locator("b, i, u, img:not([src^='data:'])").count() == 0


@pytest.mark.parametrize("name", ["story", *KINDS])
def test_every_kind_of_fit_works_on_a_phone(visit, name):
    page = visit(name, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth && image.alt)")
    page.fill("#search", "1")
    for _ in range(int(page.get_attribute("#time", "max"))):
        page.press("#time", "ArrowRight")
        assert page.inner_text("#time-name") in page.inner_text("#found")
    assert not {"nan", "NaN", "undefined", "None"} & set(page.inner_text("main").split())


def test_print_keeps_the_answer_and_drops_the_controls(visit):
    page = visit()
    page.emulate_media(media="print")
    assert page.is_visible("#verdict") and page.is_visible("#map")
    assert page.locator(".flows:visible").count() == 1
    assert not page.is_visible("#search")
