import shutil

import pytest

sync_api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no browser: install chromium")


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    """Opens a report, and fails the test on any error or request that the page makes."""
    pages, faults = [], []

    def open_page(report, width=1280, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        address = (report.folder / "report.html").as_uri()
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


@pytest.mark.parametrize("width", [320, 1280])
def test_nothing_overflows_or_is_injected(visit, awkward, width):
    page = visit(awkward, width)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("window.injected") is None
    assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt.length > 20)")


def test_the_first_screen_holds_the_answer_and_links_lead_on(visit, plain):
    page = visit(plain)
    for image in ("#figure-rd-y img", "#figure-estimates-y img"):
        box = page.locator(image).bounding_box()
        assert box["y"] + box["height"] < 800
    page.click("[data-check=placebo] > a")
    assert 0 <= page.locator("#placebo").bounding_box()["y"] < 50


def test_the_slider_shows_the_stored_curve(visit, plain):
    page, table = visit(plain), plain["sensitivity"]
    widths = []
    for spec, key, factor in (("robust", "Home", 0.25), ("robust", "End", 4), ("honest", "", 1)):
        page.select_option("#slider-curve", spec)
        if key:
            page.press("#slider-stop", key)
        row = table[(table["spec"] == spec) & (table["factor"] == factor)].iloc[0]
        assert page.inner_text("[data-text=estimate]") == f"{row.estimate:.3f}"
        interval = f"[{row.conf_low:.3f}, {row.conf_high:.3f}]".replace("-", "−")
        assert page.inner_text("[data-text=interval]") == interval
        assert page.inner_text("[data-text=bandwidth]") == f"{row.h_left:.3g}"
        widths.append(page.locator("#slider-window").bounding_box()["width"])
    assert widths[0] < widths[2] < widths[1]


def test_the_page_is_whole_without_script_and_in_print(visit, plain):
    page = visit(plain, java_script_enabled=False)
    assert not page.is_visible("#slider")
    assert page.is_visible("#figure-bandwidth-y")
    assert not page.is_visible("#table-variations")
    page.emulate_media(media="print")
    assert page.is_visible("#table-variations")
    assert not page.is_visible("nav")
