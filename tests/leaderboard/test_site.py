"""The site, opened from its files in a real browser."""

import shutil
from xml.etree import ElementTree

import pytest

import cdnbench
from tests.leaderboard.support import NAMES


@pytest.fixture(scope="module")
def front(evaluated, tmp_path_factory):
    board = cdnbench.load_leaderboard(evaluated / "board", suites=[evaluated / "suite"])
    return cdnbench.write_site(board, tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def page():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page(viewport={"width": 360, "height": 700}, offline=True)
        browser.close()


def test_every_link_opens_a_page_that_fits_a_phone_and_needs_no_network(front, page):
    faults, fetched = [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("request", lambda request: fetched.append(request.url))
    waiting, seen, titles = [front.as_uri()], set(), set()
    while waiting:
        if (address := waiting.pop()) in seen:
            continue
        assert address.startswith(front.parent.as_uri())
        seen.add(address)
        page.goto(address)
        titles.add(page.inner_text("h1"))
        assert "#" not in address or page.locator(":target").count() == 1
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, address
        assert page.locator("script").count() == 1
        waiting += page.evaluate("[...document.links].map(link => link.href)")
    assert not faults and all(url.startswith("file:") for url in fetched)
    assert titles >= {*NAMES, "fails", "latency", "traffic", "small", "line"}
    assert len(titles) == len(list(front.parent.rglob("*.html")))


def test_a_click_sorts_a_table_by_value_and_another_reverses_it(front, page):
    page.goto(front.as_uri())
    heading = page.locator(".matrix thead th", has_text="latency")

    def column():
        heading.click()
        cells = page.locator(".matrix tbody td:nth-child(2)").all_inner_texts()
        return [float(cell.strip("★ ")) for cell in cells]

    rising, falling = column(), column()
    assert rising == sorted(rising) == falling[::-1] and rising[0] == 0 < rising[-1]


def test_names_stay_text_in_the_plots(front):
    plots = [ElementTree.parse(path).getroot() for path in front.parent.glob("figures/*.svg")]
    texts = {text.strip("\u200b") for plot in plots for text in plot.itertext()}
    assert texts > set(NAMES)


def test_another_sites_front_page_is_not_overwritten(evaluated, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(cdnbench.InputError, match="another site"):
        cdnbench.write_site(cdnbench.load_leaderboard(evaluated / "board"), tmp_path)
