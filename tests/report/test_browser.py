"""The report as a reader meets it. Any console message or request fails the test."""

import shutil

import pytest

from tests.plots.fits import AWKWARD, KINDS

playwright = pytest.importorskip("playwright.sync_api", reason="needs the playwright package")

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="module")
def browser():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (path := next(filter(None, found), None)):
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, report):
    context, trouble = browser.new_context(offline=True, reduced_motion="reduce"), []

    def open_page(name="story", width=1100):
        page, address = context.new_page(), report(name).as_uri()
        page.set_viewport_size({"width": width, "height": 800})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: trouble.append(str(message)))
        page.on("request", lambda sent: sent.url == address or trouble.append(sent.url))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert not trouble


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


def test_the_level_changes_the_table_and_the_map(visit):
    page = visit()
    rows = page.locator(".roster tbody tr:visible")
    page.press("#time", "End")
    assert rows.count() == 3
    before = painting(page)
    page.select_option("#level", label="2 blocs")
    assert rows.count() == 2
    assert page.input_value("#map-level") == page.input_value("#level")
    assert painting(page) != before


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
