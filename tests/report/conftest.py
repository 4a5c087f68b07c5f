import shutil

import pytest

import pymc_hdplpcm as hdp
from tests.plots.fits import KINDS, kind, story


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """The path of the report of the story, or of one of the kinds of fit; each is written once."""
    folder, names = tmp_path_factory.mktemp("reports"), ["story", *KINDS]

    def path_of(name="story"):
        path = folder / f"{names.index(name)}.html"
        if not path.exists():
            hdp.write_report(story() if name == "story" else kind(name), path)
        return path

    return path_of


OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the playwright package")
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (path := next(filter(None, found), None)):
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, report):
    """Opens a report, by its name or path. Any console message or request fails the test."""
    context, trouble = browser.new_context(offline=True, reduced_motion="reduce"), []

    def open_page(name="story", width=1100):
        page, address = (
            context.new_page(),
            (report(name) if isinstance(name, str) else name).as_uri(),
        )
        page.set_viewport_size({"width": width, "height": 800})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: trouble.append(str(message)))
        page.on("request", lambda sent: sent.url == address or trouble.append(sent.url))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert not trouble
